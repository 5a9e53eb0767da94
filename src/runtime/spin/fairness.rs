//! The fairness bound on loops that write on each turn.

use super::{Visit, has_news, holds, last_visit, learn};
use crate::graph::Event;
use crate::runtime::execution::{Execution, Request};
use crate::runtime::schedule::SLICE;

/// Turns that make a writing loop endless, with a hint and without, and the turns left free then.
const ENDLESS_HINTED: u32 = 128;
const ENDLESS_UNHINTED: u32 = 1_500;
const FAIR_TURNS: u32 = 3;

impl Execution {
    /// If the suspended `thread` must let the others go first, for how many turns it has polled.
    pub(in crate::runtime) fn polls(&self, thread: usize, location: u32) -> u32 {
        let (graph, state) = (self.graph(), &self.threads[thread]);
        if thread == self.current && self.slice >= SLICE {
            return u32::MAX;
        }
        let yields = state.hint.is_some() && self.yields_at_hints();
        if !yields && !holds(&self.loops.endless, state.request.site) {
            return 0;
        }
        let Request { kind, op, site, .. } = state.request;
        let mut next = Event::new(kind, thread, op, site);
        next.location = location;
        let polls = last_visit(graph, graph.thread(thread), &next)
            .map_or(0, |visit| graph[visit.id].streak + 1);
        if yields || polls > FAIR_TURNS { polls } else { 0 }
    }

    /// Whether the loop changes the location of `read` itself, and no other thread has a part in
    /// that. It then has no choices for the bound to cut, and the others get their turn in the end.
    fn counts_alone(&self, read: &Event, visit: &Visit) -> bool {
        let graph = self.graph();
        let last = graph.write_at(read.location, graph.top(read.location));
        self.loops.limit.is_none()
            && !graph.others_read(read.location, self.current)
            && has_news(graph, &graph[visit.id])
            && graph[last].thread() == self.current
    }

    /// Applies the fairness bound to a read in a loop that writes.
    pub(super) fn keep_fair(&mut self, event: &mut Event, visit: &Visit) {
        let endless = self.loops.limit.unwrap_or(if visit.hinted {
            ENDLESS_HINTED
        } else {
            ENDLESS_UNHINTED
        });
        if event.streak <= FAIR_TURNS {
            return;
        }
        if !holds(&self.loops.endless, event.site) {
            if event.streak < endless || !visit.hinted && self.counts_alone(event, visit) {
                return;
            }
            let graph = self.search.graph_mut();
            let turn = &graph.thread(self.current)[graph[visit.id].index as usize..];
            learn(&mut self.loops.endless, graph, turn);
            for id in 0..graph.len() {
                graph[id].frozen |=
                    graph[id].streak > FAIR_TURNS && holds(&self.loops.endless, graph[id].site);
            }
        }
        event.frozen = true;
        // Yielding on every turn for ever would only make the seed long.
        if event.streak < endless + 256 || event.streak.is_multiple_of(1024) {
            // Two threads that back off and retry would defeat each other for ever if they always
            // changed over at the same point of their turns.
            let period = self.threads[self.current].cursor - self.graph()[visit.id].index;
            let scattered = self.graph().len().wrapping_mul(0x9e37_79b9) >> 16;
            self.slice = self.slice.max(SLICE - 1 - scattered % (2 * period));
        }
    }
}
