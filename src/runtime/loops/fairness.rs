//! The fairness bound on loops that write on each turn.

use super::{Endless, KnownLoops, Visit, cycle, has_news, last_visit};
use crate::graph::{Event, Graph, Kind, LocationId};
use crate::runtime::request::Request;
use crate::runtime::threads::{SLICE, Threads};

/// Turns that make a writing loop endless, with a hint and without, and the turns left free then.
const ENDLESS_HINTED: u32 = 128;
const ENDLESS_UNHINTED: u32 = 1_500;
const FAIR_TURNS: u32 = 3;

/// Quiet turns after which a loop must have begun to repeat itself, and how often that is checked.
const AIMLESS: u32 = 1_536;
const AIMLESS_CHECK: u32 = 64;
/// Enough alike turns that they are no chance.
const REGULAR_TURNS: u32 = 8;

impl KnownLoops {
    /// Whether `read` is in a loop that changes nothing and yet never repeats, as when a thief polls
    /// random victims. `before` is the last visit to it.
    #[inline]
    pub fn is_aimless(&self, graph: &Graph, read: &Event, before: &Event) -> bool {
        if read.streak < AIMLESS_CHECK || self.limit.is_some() {
            false
        } else if read.streak.is_multiple_of(AIMLESS_CHECK) {
            (read.streak >= AIMLESS || self.knows(Endless::Writes, read.site))
                && cycle(graph, read, REGULAR_TURNS).is_none()
        } else {
            before.frozen
        }
    }

    /// If the suspended `thread` must let the others go first, for how many turns it has polled.
    pub fn polls(
        &self,
        graph: &Graph,
        threads: &Threads,
        thread: usize,
        location: LocationId,
    ) -> u32 {
        let state = &threads[thread];
        if thread == threads.current && threads.slice >= SLICE {
            return u32::MAX;
        }
        if !self.knows(Endless::Writes, state.request.site) {
            return 0;
        }
        let Request { kind, op, site, .. } = state.request;
        let mut next = Event::new(kind, thread, op, site);
        next.location = location;
        let polls = last_visit(graph, graph.thread(thread), &next)
            .map_or(0, |visit| graph[visit.id].streak + 1);
        if polls > FAIR_TURNS { polls } else { 0 }
    }

    /// Whether the loop changes the location of `read` itself, and no other thread has a part in
    /// that. It then has no choices for the bound to cut, and the others get their turn in the end.
    fn counts_alone(&self, graph: &Graph, read: &Event, visit: &Visit) -> bool {
        let last = graph.last_write(read.location);
        self.limit.is_none()
            && !graph.others_read(read.location, read.thread())
            && has_news(graph, &graph[visit.id])
            && graph[last].thread() == read.thread()
    }

    /// Applies the fairness bound to a read in a loop that writes.
    pub fn keep_fair(
        &mut self,
        graph: &mut Graph,
        threads: &mut Threads,
        event: &mut Event,
        visit: &Visit,
    ) {
        let endless =
            self.limit.unwrap_or(if visit.hinted { ENDLESS_HINTED } else { ENDLESS_UNHINTED });
        if event.streak <= FAIR_TURNS {
            return;
        }
        if !self.knows(Endless::Writes, event.site) {
            if event.streak < endless || !visit.hinted && self.counts_alone(graph, event, visit) {
                return;
            }
            let turn = &graph.thread(threads.current)[graph[visit.id].index as usize..];
            self.learn(Endless::Writes, graph, turn);
            for id in graph.ids() {
                graph[id].frozen |= graph[id].kind == Kind::Read
                    && graph[id].streak > FAIR_TURNS
                    && self.knows(Endless::Writes, graph[id].site);
            }
        }
        event.frozen = true;
        // Yielding on every turn for ever would only make the seed long.
        if event.streak < endless + 256 || event.streak.is_multiple_of(1024) {
            // Two threads that back off and retry would defeat each other for ever if they always
            // changed over at the same point of their turns.
            let period = threads.running().cursor - graph[visit.id].index;
            let scattered = graph.len().wrapping_mul(0x9e37_79b9) >> 16;
            threads.slice = threads.slice.max(SLICE - 1 - scattered % (2 * period));
        }
    }
}
