//! The picks that make a schedule.

use super::endless::{Endless, LONGEST_LOOP};
use super::holds::Holds;
use super::reads::Fences;
use super::regions::Regions;
use super::scheduler::{Scheduler, Turn, can_go};
use super::states::States;
use crate::explore::division::Division;
use crate::explore::strategy::Waiting;
use crate::graph::{EventId, Format, Graph};

/// The strays that a run may make to threads whose loops are endless.
///
/// With  A, B: while !x { yield }   C: x = 1  A and B can yield to each other for ever. Loops that
/// give up must be followed, though. So after these strays a run makes as many as it can, and if they
/// do not end, it is given up.
const FREE_STRAYS: u32 = 3;

/// The choice of the thread that runs the next segment.
#[derive(Clone)]
pub(super) struct Pick {
    /// The segment's first event.
    pub at: EventId,
    pub turn: Turn,
    pub key: u64,
    /// The turns that are yet to be tried, the next one last.
    pub left: Vec<Turn>,
    /// Whether another thread can run.
    pub has_rivals: bool,
    /// The threads that are blocked, but not in a join.
    pub waiters: u64,
    /// The segment's events before this were its thread's latest when a known state was met, so any
    /// race that they have ever had may count.
    pub met_until: EventId,
}

#[derive(Clone, Default)]
pub(in crate::explore) struct LoomBound {
    pub(super) bound: usize,
    pub(super) division: Division,
    pub(super) picks: Vec<Pick>,
    /// The event before which this run is to preempt, until it gets there.
    pub(super) preempts_at: Option<EventId>,
    /// The pick after which this run has nothing new.
    pub(super) futile_at: Option<EventId>,
    endless: Endless,
    pub(super) states: States,
    pub(super) holds: Holds,
    pub(super) fences: Fences,
    pub(super) regions: Regions,
    /// Whether the bound has left out an execution.
    pub(super) cut: bool,
    /// Whether a run is ready; `None` if the search must advance to know.
    pub(super) ready: Option<bool>,
}

impl LoomBound {
    /// For a run in which `thread` is about to add the event `at`.
    pub fn new(bound: usize, at: EventId, thread: usize) -> LoomBound {
        let turn = Turn::of(thread);
        let first = Pick {
            at,
            key: turn.key(),
            turn,
            left: Vec::new(),
            has_rivals: false,
            waiters: 0,
            met_until: at,
        };
        LoomBound { bound, picks: vec![first], ready: Some(true), ..LoomBound::default() }
    }

    pub(super) fn top(&self) -> &Pick {
        self.picks.last().expect("every run has a first segment")
    }

    /// Whether the thread of `step` has begun no later segment before `now`.
    pub(super) fn is_in_last_segment(&self, graph: &Graph, step: EventId, now: EventId) -> bool {
        let later = self.picks[self.picks.partition_point(|pick| pick.at <= step)..].iter();
        later.take_while(|pick| pick.at < now).all(|pick| pick.turn.thread != graph[step].thread())
    }

    pub(super) fn running(&self) -> usize {
        self.top().turn.thread
    }

    /// Those of the schedule so far, with a hold as one.
    pub(super) fn preemptions(&self) -> usize {
        self.top().turn.preemptions + usize::from(self.holds.current.is_some())
    }

    pub(super) fn can_preempt(&self) -> bool {
        self.preemptions() < self.bound
    }

    /// Whether `thread` may add the next event without a new pick.
    #[inline]
    pub(super) fn goes_on(&self, graph: &Graph, thread: usize, is_timed: bool) -> bool {
        let Pick { at, turn, .. } = self.top();
        let may_switch = || {
            graph.last_of(thread).is_some_and(|last| {
                let may_wake = last.op.format == Format::Hidden;
                is_timed || last.hint.is_some() || last.woke_early() || turn.owes && may_wake
            })
        };
        self.preempts_at.is_none() && turn.thread == thread && (*at == graph.end() || !may_switch())
    }

    /// Chooses who runs next, with `current` suspended. `None` if this run can only repeat others.
    pub(super) fn pick_thread(
        &mut self,
        graph: &Graph,
        threads: &[Waiting],
        current: usize,
    ) -> Option<usize> {
        let at = graph.end();
        if self.top().at < at {
            let preempts = self.preempts_at.take().is_some();
            let bound = self.bound - usize::from(self.holds.current.is_some());
            let (explores, cut) = (self.regions.explores(at), &mut self.cut);
            let scheduler = Scheduler { graph, threads, current, bound, explores, cut };
            let before = &self.picks.last()?.turn;
            let mut left = scheduler.turns(before, preempts);
            left.reverse();
            let strays = before.strays;
            left.retain(|turn| self.may_stray(graph, strays, turn));
            left.sort_by_key(|turn| turn.strays.max(FREE_STRAYS));
            if left.is_empty() && preempts {
                // Nobody else gets anywhere, and the run repeats one that has been made.
                self.futile_at.get_or_insert(at);
                left.push(self.top().turn.clone());
            }
            let turn = left.pop()?;
            let has_rivals = threads.iter().filter(|thread| can_go(thread)).count() > 1;
            let waits = |&it: &usize| threads[it].may_block && !threads[it].enabled;
            let waiters = (0..threads.len()).filter(waits).fold(0, |set, it| set | 1 << it);
            self.picks.push(Pick {
                at,
                key: turn.key(),
                turn,
                left,
                has_rivals,
                waiters,
                met_until: at,
            });
        }
        if self.top().turn.strays > LONGEST_LOOP {
            self.give_up_straying(graph);
            return None;
        }
        // Only a test that is not deterministic can have changed that.
        Some(self.top().turn.thread).filter(|&thread| threads.get(thread).is_some_and(can_go))
    }

    pub(super) fn may_stray(&mut self, graph: &Graph, strays: u32, turn: &Turn) -> bool {
        let is_endless = |last| self.endless.has(last, turn.preemptions);
        let refuses = turn.strays > strays.max(FREE_STRAYS)
            && graph.last_of(turn.thread).is_some_and(is_endless);
        self.cut |= refuses;
        !refuses
    }

    fn give_up_straying(&mut self, graph: &Graph) {
        let first = self.picks.partition_point(|pick| pick.turn.strays <= FREE_STRAYS);
        let Pick { at, turn: Turn { preemptions, .. }, .. } = self.picks[first];
        for pick in &self.picks[first..] {
            if let Some(&last) = graph.thread(pick.turn.thread).iter().rfind(|&&id| id < pick.at) {
                self.endless.learn(&graph[last], preemptions);
            }
        }
        (self.futile_at, self.cut) = (Some(at), true);
    }

    /// The events from `length` on are gone.
    pub(super) fn forget_from(&mut self, length: EventId) {
        self.picks.truncate(self.picks.partition_point(|pick| pick.at <= length));
        self.fences.0.truncate(self.fences.0.partition_point(|&fence| fence < length));
        self.holds.current.take_if(|&mut (first, _)| first >= length);
    }
}
