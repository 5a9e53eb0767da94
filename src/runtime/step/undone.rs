//! Turns that undo their own writes, as one does that polls under a lock, or backs out of a count.
//!
//! Such a turn matters only if it is *observed*: another thread reads or writes the word in between.
//! With  A: loop { x += 2; x -= 2 }   B: r(x); r(x)  it takes two turns for B to see two different
//! writes of 2. So a wait may go on after one more of these turns than any wait has had observed,
//! and its thread then stops as after an idle turn. That number is a premise.

use super::Execution;
use crate::base::Site;
use crate::graph::{Event, EventId, Kind};
use crate::runtime::loops::{MAX_PERIOD, UndoneTurn};
use crate::runtime::premises::Retreat;

/// At this level a loop is left to the fairness bound.
const UNREDUCED: u32 = 8;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Observed {
    Never,
    ByKeptEvent,
    /// Two loops that observe each other can do so for ever.
    ByUndoneTurn,
}

#[cfg_attr(not(wmlin_object), allow(dead_code))]
impl Execution {
    /// Whether the current thread has undone all that it wrote to atomics since the position `start`.
    pub fn has_undone_since(&self, start: u32) -> bool {
        let (graph, turn) = (self.graph(), self.since(self.current(), start));
        let events = || turn.iter().map(|&id| &graph[id]);
        let is_plain = |it: &Event| match it.kind {
            Kind::Read => it.variant == 0 || !it.paired && !it.op.rule.blocks,
            kind => matches!(kind, Kind::Write | Kind::Fence | Kind::Parked),
        };
        let is_undone = |write: &Event| {
            let (mut change, mut known, mut acquires) = (0u64, None, false);
            for it in events().filter(|it| it.is_access() && it.location == write.location) {
                match (it.kind, known) {
                    (Kind::Read, _) if !it.paired => {}
                    (Kind::Read, _) => (known, acquires) = (Some(it.value), it.order.acquires()),
                    // A store must hand on what the write before the turn has released.
                    (_, Some(old)) if it.paired || acquires && it.order.releases() => {
                        change = change.wrapping_add(it.value.wrapping_sub(old));
                        known = Some(it.value);
                    }
                    _ => return false,
                }
            }
            change == 0
        };
        self.exploration.settings.reductions.undone
            && turn.len() <= MAX_PERIOD as usize
            && events().all(is_plain)
            && events().filter(|it| it.kind == Kind::Write).all(is_undone)
    }

    /// The current thread has ended such a turn of the loop at `site`, and is as it was at `start`.
    pub(super) fn end_undone_turn(&mut self, start: u32, site: Site) {
        let (thread, end) = (self.current(), self.running().position());
        let level = self.exploration.premises.loop_level(site);
        if level >= UNREDUCED || self.running().turns.waits_on {
            return;
        }
        let before = self.run.undone.iter().rfind(|it| it.thread == thread);
        let before = before.filter(|it| (it.end, it.site) == (start, site));
        let (wait, earlier) = before.map_or((start, 0), |it| (it.wait, it.earlier + 1));
        if earlier > level + 1 {
            // The graph is that of a run in which the thread has waited on.
            self.run.threads.running_mut().turns.waits_on = true;
            return;
        }
        self.run.undone.push(UndoneTurn { thread, start, end, site, wait, earlier });
        if earlier > level && self.upcoming(thread).is_none() && self.may_stop() {
            self.run.threads.running_mut().turns.idle_from = Some(start);
        }
    }
}

impl Execution {
    pub(super) fn is_in_stopped_turn(&self, event: &Event) -> bool {
        self.run.threads[event.thread()].turns.idle_from.is_some_and(|from| event.index >= from)
    }

    /// After any earlier read, the turn might have gone on to observe more, and then not been idle.
    fn ends_stopped_turn(&self, event: &Event) -> bool {
        let mut later = self.since(event.thread(), event.index + 1).iter();
        self.is_in_stopped_turn(event) && later.all(|&id| self.graph()[id].kind != Kind::Read)
    }

    fn observed(&self, turn: &UndoneTurn) -> Observed {
        let graph = self.graph();
        let events = &graph.thread(turn.thread)[turn.start as usize..turn.end as usize];
        let writes = || events.iter().copied().filter(|&id| graph[id].kind == Kind::Write);
        let inside = |first: EventId| {
            let location = graph[first].location;
            let last = writes().rfind(|&id| graph[id].location == location).unwrap_or(first);
            &graph.slots(location)[graph.rank(first) as usize..graph.rank(last) as usize]
        };
        let by = |event: &Event| {
            let holds = |it: &UndoneTurn| {
                it.thread == event.thread() && (it.start..it.end).contains(&event.index)
            };
            if event.thread() == turn.thread || event.kind == Kind::Parked {
                Observed::Never
            } else if self.run.undone.iter().any(holds) {
                Observed::ByUndoneTurn
            } else if self.ends_stopped_turn(event) {
                Observed::Never
            } else {
                Observed::ByKeptEvent
            }
        };
        let observers = writes().flat_map(inside).flat_map(|&slot| graph.accesses(slot));
        observers.map(|id| by(&graph[id])).max().unwrap_or(Observed::Never)
    }

    /// When no thread can go on: retreats if some wait has had too many turns observed.
    pub fn check_undone_turns(&mut self) {
        let retreat = |last: &UndoneTurn| {
            let level = self.exploration.premises.loop_level(last.site);
            let is_of_wait = |it: &&UndoneTurn| (it.thread, it.wait) == (last.thread, last.wait);
            let turns = self.run.undone.iter().filter(is_of_wait).map(|it| self.observed(it));
            let observed = turns.clone().filter(|&it| it != Observed::Never).count() as u32;
            let is_mutual = || turns.clone().any(|it| it == Observed::ByUndoneTurn);
            (observed > level).then(|| {
                Retreat::of_loop(last.site, if is_mutual() { UNREDUCED } else { observed })
            })
        };
        if let Some(retreat) = self.run.undone.iter().find_map(retreat) {
            self.retreat(retreat);
        }
    }

    /// Ends the run, and with it the search.
    pub fn retreat(&mut self, retreat: Retreat) {
        (self.run.is_redundant, self.run.threads.next) = (true, None);
        self.run.retreat.get_or_insert(retreat);
    }
}
