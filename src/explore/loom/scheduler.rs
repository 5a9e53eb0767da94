//! loom's scheduler: which threads may go next, and at what price.
//!
//! A switch is free where a thread blocks, ends or yields, and after a yield it is a must. A hint is
//! no event here, so one pick may stand for several of loom's switches, through threads that only
//! yield again or block. Two rules allow more than loom does, so that `races.rs` can put off
//! any preemption:
//!
//! - A thread that must give way may go on instead, for the price of a preemption.
//! - A preempted thread whose lock has been taken may be chosen once, only to block.

use crate::base::{FastMap, mix};
use crate::explore::strategy::Waiting;
use crate::graph::{Graph, Kind};

/// What the scheduler knows of one thread.
#[derive(Clone, Copy, Default, PartialEq)]
struct Seat {
    yields: u32,
    /// Those of its yields that come after its last event.
    passed: u32,
}

/// The state of the scheduler while `thread` runs.
#[derive(Clone, Default)]
pub(super) struct Turn {
    pub thread: usize,
    pub preemptions: usize,
    /// The picks so far that passed over a thread for one that had yielded more, or owed it a turn.
    pub strays: u32,
    /// Whether its yield found nobody to give way to, so that it must give way to one that it wakes.
    pub owes: bool,
    /// The threads that have blocked since their last events.
    blocked: u64,
    seats: Vec<Seat>,
}

impl Turn {
    pub fn of(thread: usize) -> Turn {
        Turn { thread, ..Turn::default() }
    }

    /// Hashes what the graph does not tell, but for the counts of preemptions and strays.
    pub fn key(&self) -> u64 {
        let own = mix(mix(0, (self.thread as u64) << 1 | u64::from(self.owes)), self.blocked);
        let seats = (0u64..).zip(&self.seats).filter(|(_, seat)| seat.passed > 0);
        seats.fold(own, |key, (thread, seat)| mix(key, thread << 32 | u64::from(seat.passed)))
    }

    /// Whether every schedule that can follow `other` can follow this one.
    fn covers(&self, other: &Turn) -> bool {
        (self.thread, &self.seats) == (other.thread, &other.seats)
            && self.preemptions <= other.preemptions
            && self.strays <= other.strays
            && self.blocked & !other.blocked == 0
            && self.owes == other.owes
    }
}

pub(super) fn can_go(thread: &Waiting) -> bool {
    thread.enabled || thread.may_wake_early
}

#[derive(Clone, Copy, PartialEq)]
enum Switch {
    Yield,
    /// For a thread that [owes](Turn::owes) one.
    Overdue,
    Block,
    Preemption,
}

/// A moment at which a thread is picked.
pub(super) struct Scheduler<'a> {
    pub graph: &'a Graph,
    pub threads: &'a [Waiting],
    /// The thread that ran last.
    pub current: usize,
    pub bound: usize,
    /// Whether anything but loom's first choice is wanted.
    pub explores: bool,
    /// Set if a choice is left out.
    pub cut: &'a mut bool,
}

/// Turns whose threads are yet to be resumed, the next one last.
type Resumed = Vec<Turn>;

impl Scheduler<'_> {
    /// The turns that can follow `before`, with loom's first choice first.
    pub fn turns(mut self, before: &Turn, preempts: bool) -> Vec<Turn> {
        let mut first = Turn { thread: self.current, ..before.clone() };
        first.seats.resize(self.threads.len(), Seat::default());
        let (mut left, mut found) = (Resumed::new(), Vec::<Turn>::new());
        if preempts {
            first.preemptions += 1;
            self.switch(first, Switch::Preemption, &mut left);
        } else {
            left.push(first);
        }
        let mut cheapest = FastMap::default();
        while let Some(mut turn) = left.pop() {
            // Only several hints in a row let two ways lead to one state.
            if turn.seats.iter().any(|seat| seat.passed > 1) {
                let least = cheapest.entry(turn.key()).or_insert(usize::MAX);
                if *least <= turn.preemptions {
                    continue;
                }
                *least = turn.preemptions;
            }
            turn.strays = turn.strays.min(before.strays + 1);
            let Some(turn) = self.resume(turn, &mut left) else { continue };
            let is_undone = preempts && turn.thread == self.current;
            if !is_undone && !found.iter().any(|it| it.covers(&turn)) {
                found.retain(|it| !turn.covers(it));
                found.push(turn);
            }
        }
        found.sort_by_key(|turn| (turn.preemptions, turn.strays));
        found.truncate(if self.explores { usize::MAX } else { 1 });
        found
    }

    /// Runs the thread of `turn` to its next event, or else to its next switch.
    fn resume(&mut self, mut turn: Turn, left: &mut Resumed) -> Option<Turn> {
        let (thread, bit) = (turn.thread, 1 << turn.thread);
        let waiting = &self.threads[thread];
        if self.has_hint(&turn, thread) {
            turn.seats[thread].passed += 1;
            turn.seats[thread].yields += 1;
            self.switch(turn, Switch::Yield, left);
            return None;
        }
        let blocks = !can_go(waiting) || waiting.is_timed && turn.blocked & bit == 0;
        if blocks {
            self.switch(Turn { blocked: turn.blocked | bit, ..turn.clone() }, Switch::Block, left);
        } else if turn.owes && waiting.is_preemptible && self.first_choice(&turn).is_some() {
            self.switch(turn.clone(), Switch::Overdue, left);
            // wmlin's locks and channels have other steps than loom's, so only an atomic is sure to be
            // the place.
            if waiting.is_atomic {
                (turn.owes, turn.preemptions) = (false, turn.preemptions + 1);
            } else {
                turn.strays += 1;
            }
            if turn.preemptions > self.bound {
                *self.cut = true;
                return None;
            }
        }
        (turn.seats[thread].passed, turn.blocked) = (0, turn.blocked & !bit);
        (can_go(waiting) && (self.explores || left.is_empty())).then_some(turn)
    }

    fn has_hint(&self, turn: &Turn, thread: usize) -> bool {
        turn.seats[thread].passed < self.threads[thread].hints
    }

    /// Whether the thread would get anywhere, if only to where it blocks.
    fn may_run(&self, turn: &Turn, thread: usize) -> bool {
        let waiting = &self.threads[thread];
        let may_block = waiting.may_block || waiting.joins.is_some();
        self.has_hint(turn, thread)
            || can_go(waiting)
            || may_block && turn.blocked >> thread & 1 == 0
    }

    /// Whether loom too can run it. loom blocks one that is about to try a lock which is taken
    /// meanwhile, and never ends a timed wait.
    fn must_run(&self, turn: &Turn, thread: usize) -> bool {
        let (waiting, has_blocked) = (&self.threads[thread], turn.blocked >> thread & 1 == 1);
        let is_held_up = waiting.tries_in_vain || waiting.is_timed && has_blocked;
        self.has_hint(turn, thread)
            || can_go(waiting) && !is_held_up
            || turn.seats[thread].passed > 0
                && !has_blocked
                && !is_held_up
                && self.may_run(turn, thread)
    }

    fn others(&self, turn: &Turn) -> impl DoubleEndedIterator<Item = usize> + use<> {
        let thread = turn.thread;
        (0..self.threads.len()).filter(move |&other| other != thread)
    }

    /// The thread that loom would switch to.
    fn first_choice(&self, turn: &Turn) -> Option<usize> {
        let rivals = self.others(turn).filter(|&other| self.must_run(turn, other));
        rivals.min_by_key(|&other| turn.seats[other].yields)
    }

    /// Leaves the thread of `turn` for each that may follow it.
    fn switch(&mut self, mut turn: Turn, why: Switch, left: &mut Resumed) {
        let first = self.first_choice(&turn);
        // A thread that has used up its slice may never yield, so only the fairest choice is safe.
        let has_run_long = self.threads[turn.thread].has_run_long;
        let explores = self.explores && !has_run_long;
        let has_budget = turn.preemptions < self.bound;
        // After its last preemption loom tries only its first choice. A thread that was resumed only to
        // block may hand over to any, so that one which has yet to block is as good as one that has.
        let is_open = has_budget
            || why == Switch::Preemption
            || why == Switch::Block && turn.thread != self.current;
        // One that loom would block must still get its turn, for a loop may be waiting for it.
        let rivals =
            self.others(&turn).filter(|&it| Some(it) == first || can_go(&self.threads[it]));
        let least = rivals.map(|it| turn.seats[it].yields).min().unwrap_or(u32::MAX);
        if why == Switch::Yield && first.is_some() {
            let goes_on = explores && has_budget && !self.waits_for_parent(&turn);
            left.extend(goes_on.then(|| Turn {
                preemptions: turn.preemptions + 1,
                owes: false,
                ..turn.clone()
            }));
            *self.cut |= !goes_on;
        }
        for other in self.others(&turn).rev() {
            if Some(other) == first || !self.may_run(&turn, other) {
                continue;
            }
            let is_needed = first.is_none() && why != Switch::Yield
                || has_run_long && can_go(&self.threads[other]) && !self.must_run(&turn, other);
            if is_needed || explores && (is_open || !self.must_run(&turn, other)) {
                let strays = turn.strays + u32::from(turn.seats[other].yields > least);
                left.push(Turn { thread: other, strays, owes: false, ..turn.clone() });
            } else {
                *self.cut = true;
            }
        }
        if first.is_some() || why == Switch::Yield {
            turn.strays += u32::from(first.map_or(u32::MAX, |it| turn.seats[it].yields) > least);
            (turn.thread, turn.owes) = (first.unwrap_or(turn.thread), first.is_none());
            left.push(turn);
        }
    }

    /// Whether the only other thread has done nothing since it spawned this one. Going on after a
    /// yield stands for a step that another makes meanwhile, and tests rely on its not being that.
    fn waits_for_parent(&self, turn: &Turn) -> bool {
        let is_parent = |other: usize| {
            let last = self.graph.last_of(other).filter(|last| last.kind == Kind::Spawn);
            last.is_some_and(|spawn| spawn.variant as usize == turn.thread)
                && self.threads[other].hints == 0
        };
        self.others(turn).filter(|&other| self.graph.is_spawned(other)).all(is_parent)
    }
}
