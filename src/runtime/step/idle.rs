//! Idle turns, which `cargo wmlin` can tell since it sees all that a thread holds and writes.
//!
//! Take a turn that only reads, and after which the thread is as it was before. Any execution
//! has the same outcome without that turn. So the thread stops there, the others go on, and a write
//! of theirs revisits the turn's reads (as spin loops are treated in Kokologiannakis, Ren and
//! Vafeiadis, FMCAD 2021). If the turn has missed a write, the run itself is of no use.

use super::Execution;
use crate::base::Site;
use crate::graph::{Event, EventId, Kind};
use crate::runtime::loops::{Cycle, Endless, Locals, is_quiet};
use crate::runtime::threads::Status;
use crate::runtime::threads::turns::{Counted, Turns};

/// A turn of a loop, from one visit of its head to the next.
#[cfg_attr(not(wmlin_object), allow(dead_code))]
pub(crate) struct Turn {
    pub start: u32,
    pub site: Site,
    /// Hashes of the thread's state before and after it, which no other loop's has.
    pub states: [u64; 2],
    /// Whether it has written to atomics, and undone that.
    pub is_undone: bool,
    /// Whether nothing has changed but, perhaps, what the next two say.
    pub is_confined: bool,
    pub counts: Option<Counting>,
    /// The new value of a local that the event before the turn had loaded.
    pub reloaded: Option<u64>,
    /// The position of its last plain access to what another thread may reach.
    pub touched: u32,
}

/// What a loop's counters can do, besides deciding how many hints it makes.
#[derive(Clone, Copy, PartialEq)]
#[cfg_attr(not(wmlin_object), allow(dead_code))]
pub(crate) enum Counting {
    BacksOff,
    MayOverflow,
    GivesUp,
}

#[cfg_attr(not(wmlin_object), allow(dead_code))]
impl Execution {
    /// The events of `thread` from the position `start` on, as far as the graph holds them.
    pub(super) fn since(&self, thread: usize, start: u32) -> &[EventId] {
        let end = self.run.threads[thread].cursor;
        &self.graph().thread(thread)[start.min(end) as usize..end as usize]
    }

    /// Whether the current thread has written nothing new to an atomic since the position `start`.
    #[inline]
    pub fn is_quiet_since(&self, start: u32) -> bool {
        let graph = self.graph();
        let changes_nothing = |&id: &EventId| is_quiet(graph, id) || graph[id].is_spurious();
        self.since(self.current(), start).iter().rev().all(changes_nothing)
    }

    /// Whether `thread` could now do better than in its events from `start` on.
    fn has_missed_something(&self, thread: usize, start: u32) -> bool {
        let graph = self.graph();
        // The writes of a stopped turn have been undone.
        let is_news = |write: &Event, id| write.origin == id && !self.is_in_stopped_turn(write);
        self.since(thread, start).iter().filter(|&&id| graph[id].kind == Kind::Read).any(|&read| {
            let mut later = graph.slots_after(read).iter();
            graph[read].variant > 0 || later.any(|slot| is_news(&graph[slot.write], slot.write))
        })
    }

    /// Whether the load before `start` could have taken `value` where a read of the turn did.
    fn could_have_loaded(&self, start: u32, value: u64) -> bool {
        let (graph, thread) = (self.graph(), self.current());
        let Some(&load) = self.since(thread, start - 1).first() else { return false };
        let load = &graph[load];
        self.since(thread, start).iter().map(|&id| &graph[id]).any(|read| {
            (read.kind, read.location, read.value) == (load.kind, load.location, value)
                && read.kind == Kind::Read
                && load.order.bits() & !read.order.bits() == 0
        })
    }

    /// Whether no later write can revisit the current thread's turn from `start` on, since its last
    /// read has passed one over, or has failed spuriously. What the others go on to do then matters
    /// only if it can race with a plain access that the turn has made after that read.
    fn is_dead_end(&self, start: u32, touched: u32) -> bool {
        let graph = self.graph();
        let last =
            self.since(self.current(), start).iter().rfind(|&&id| graph[id].kind == Kind::Read);
        last.is_some_and(|&read| {
            let is_stale = graph.slots_after(read).iter().any(|slot| slot.write < read);
            touched <= graph[read].index && (is_stale || graph[read].variant > 0)
        })
    }

    /// The current thread has ended `turn`, which was quiet or undone.
    pub fn end_turn(&mut self, turn: Turn) {
        let Turn { start, site, states: [before, after], counts, reloaded, .. } = turn;
        let from = start - u32::from(reloaded.is_some());
        let is_confined = turn.is_confined && !self.learns_of_response(from);
        let (thread, end) = (self.current(), self.running().position());
        let reductions = self.exploration.settings.reductions;
        if turn.is_undone {
            // Only quiet turns can go on the trial that would find an overflow.
            let backs_off = counts.is_none_or(|it| it == Counting::BacksOff && reductions.back_off);
            if is_confined && backs_off && reloaded.is_none() {
                self.end_undone_turn(start, site);
            }
            return;
        }
        self.run.states.entry(before).or_insert(start);
        let earlier = self.run.states.insert(after, end);
        let Turns { repeat, counted, .. } = &mut self.run.threads.running_mut().turns;
        if let Some(earlier) = earlier {
            let goes_on = repeat
                .filter(|&(_, round, last)| round == end - earlier && last + round >= earlier);
            *repeat = Some((goes_on.map_or(earlier, |(from, ..)| from), end - earlier, earlier));
        }
        if !is_confined {
            return;
        }
        let period = end - start;
        let goes_on = counted.filter(|it| (it.to, it.period, it.site) == (start, period, site));
        // Back-off that has reached its longest is still back-off, and its trial has yet to end.
        let backs_off = goes_on.filter(|it| reductions.back_off && !it.gives_up);
        let counts = counts.or(backs_off.map(|_| Counting::MayOverflow));
        if let (Some(counting), None) = (counts, reloaded) {
            let (from, gives_up) =
                (goes_on.map_or(start, |it| it.from), counting == Counting::GivesUp);
            *counted = Some(Counted { from, to: end, period, gives_up, site });
        }
        let counters_are_idle = match counts {
            None => reductions.idle || reloaded.is_some(),
            Some(Counting::GivesUp) => false,
            Some(Counting::BacksOff) => reductions.back_off,
            // The first time that the loop waits, it goes on trial.
            Some(Counting::MayOverflow) => {
                reductions.back_off
                    && (self.exploration.loops.knows(Endless::BacksOff, site)
                        || self.has_missed_something(thread, from))
            }
        };
        if counters_are_idle
            && reloaded
                .is_none_or(|value| reductions.retries && self.could_have_loaded(start, value))
            && self.running().skipped == 0
            && self.upcoming(thread).is_none()
            && self.may_stop()
        {
            self.run.threads.running_mut().turns.idle_from = Some(from);
            self.run.is_redundant |= self.is_dead_end(start, turn.touched);
        }
    }
}

impl Execution {
    #[inline]
    pub(super) fn is_idle(&self, thread: usize) -> bool {
        cfg!(wmlin_object) && self.run.threads[thread].turns.idle_from.is_some()
    }

    /// Whether the current thread may stop after an idle turn, and count on being revisited.
    pub(super) fn may_stop(&self) -> bool {
        !self.running().turns.waits_on && !self.exploration.search.is_finishing()
    }

    /// When no thread can go on: ends the run if it is of no use, or lets the idle threads wait on,
    /// for a timer or for ever. False if none is idle.
    pub(super) fn release_idle(&mut self) -> bool {
        let threads = 0..self.run.threads.len();
        let is_idle =
            |&it: &usize| self.is_idle(it) && self.run.threads[it].status == Status::Started;
        let idle = threads.filter(is_idle).map(|it| (it, self.run.threads[it].turns.idle_from));
        let missed = idle.map(|(it, from)| self.has_missed_something(it, from.unwrap_or(0)));
        let Some(has_missed) = missed.max() else { return false };
        self.check_undone_turns();
        self.run.is_redundant |= has_missed;
        if !self.run.is_redundant {
            for turns in self.run.threads.iter_mut().map(|thread| &mut thread.turns) {
                turns.waits_on |= turns.idle_from.take().is_some();
            }
            self.schedule();
        }
        true
    }

    /// The current thread's counted turns, if the last turns of `cycle` are among them and only back
    /// off, and so need not be followed.
    pub(super) fn back_off_in(&self, cycle: Cycle) -> Option<Counted> {
        let counted = self.running().turns.counted?;
        let is_current = counted.to + cycle.period > self.running().position();
        let backs_off = self.exploration.settings.reductions.back_off && !counted.gives_up;
        (backs_off
            && is_current
            && counted.period == cycle.period
            && counted.to > counted.from + cycle.period)
            .then_some(Counted { from: counted.from.max(cycle.start), ..counted })
    }

    pub(super) fn judge_turns(&self, cycle: Cycle) -> Locals {
        match (self.back_off_in(cycle), self.running().turns.repeat) {
            (Some(Counted { from, .. }), _) => Locals::Repeat { from, turns: 1 },
            (_, Some((from, round, last)))
                if last >= cycle.start && round.is_multiple_of(cycle.period) =>
            {
                Locals::Repeat { from: from.max(cycle.start), turns: round / cycle.period }
            }
            _ => Locals::Change,
        }
    }
}
