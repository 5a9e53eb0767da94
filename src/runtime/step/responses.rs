//! Turns from which a thread learns that a call has returned.
//!
//! Under `HappensBefore`, more order makes the verdict stricter, so such a turn is not idle. With
//!  A: push; x = 1   B: x = 2   C: while x != 2 {}; pop  the `pop` must see the `push` only if a
//! turn has acquired the 1. A relaxed read counts only if a fence follows, and that none matters is
//! a premise.

use super::Execution;
use crate::graph::{Event, EventId, Kind, NONE};
use crate::linearize::Criterion;
use crate::runtime::premises::Retreat;

impl Execution {
    fn orders_calls_by_views(&self) -> bool {
        self.exploration.settings.semantics.criterion == Some(Criterion::HappensBefore)
            && !self.exploration.histories.log.calls.is_empty()
    }

    /// Whether the current thread's events from `start` on tell it of a response that is new to it.
    pub(super) fn learns_of_response(&self, start: u32) -> bool {
        if !self.orders_calls_by_views() {
            return false;
        }
        let (graph, thread) = (self.graph(), self.current());
        let events = self.since(thread, 0);
        let (before, turn) = events.split_at(events.len().min(start as usize));
        let known = graph.happens_before(before[before.len() - 1]);
        let is_new = |read: &Event| {
            let has_source = |&id: &EventId| graph[id].source == read.source;
            read.order.acquires()
                || self.exploration.premises.fences_order_calls() && !before.iter().any(has_source)
        };
        let tells = |read: &Event| {
            let released = graph.released_by(read.source);
            self.exploration.histories.log.calls.iter().any(|call| {
                call.thread != thread
                    && (known[call.thread]..released[call.thread]).contains(&call.end)
            })
        };
        let reads = turn.iter().map(|&id| &graph[id]).filter(|it| it.kind == Kind::Read);
        reads.filter(|it| it.source != EventId::INIT).any(|it| is_new(it) && tells(it))
    }

    /// At the end of a run: retreats if a fence could have put one more pair of calls in order.
    pub fn check_fences(&mut self) {
        if !self.orders_calls_by_views() || self.exploration.premises.fences_order_calls() {
            return;
        }
        let (graph, calls) = (self.graph(), &self.exploration.histories.log.calls);
        let events = graph.ids().map(|id| &graph[id]);
        let matters = |fence: &Event| {
            calls.iter().any(|call| {
                let view = graph.happens_before(graph.thread(call.thread)[call.start as usize - 1]);
                let mut others =
                    calls.iter().filter(|it| it.thread != call.thread && it.ret != NONE);
                fence.index < view[fence.thread()] && others.any(|it| it.end >= view[it.thread])
            })
        };
        if events.filter(|it| it.kind == Kind::Fence && it.order.acquires()).any(matters) {
            self.retreat(Retreat::OF_FENCES);
        }
    }
}
