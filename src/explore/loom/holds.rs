//! A thread that keeps a stale value through its hints.
//!
//! After a hint loom gives a load a newer value if there is one, and so never sees a loop give up
//! and park while the store that it waits for is on its way. Trying each number of stale turns would
//! cost too much. So once in an execution, for the price of a preemption, a thread *holds* a value
//! for as long as it can.

use super::endless::{Endless, LONGEST_LOOP};
use crate::explore::tree::Search;
use crate::graph::{Event, EventId, Graph};

#[derive(Clone, Default)]
pub(super) struct Holds {
    /// The load with which the hold of this run begins, and the preemptions before it.
    pub current: Option<(EventId, usize)>,
    /// Whether its loop went on, so that the run only repeats others.
    pub is_given_up: bool,
    endless: Endless,
}

impl Holds {
    /// Begins a hold with the load `id`, if it repeats its thread's last access to the location.
    pub fn begin(&mut self, graph: &Graph, id: EventId, preemptions: usize) -> bool {
        let load = &graph[id];
        let earlier = graph.thread(load.thread())[..load.index as usize].iter();
        let before = earlier.map(|&id| &graph[id]).rfind(|it| it.location == load.location);
        let begins = self.current.is_none()
            && !load.op.rule.locked
            && before.is_some_and(|before| before.source == load.source)
            && !self.endless.has(load, preemptions);
        if begins {
            self.current = Some((id, preemptions));
        }
        begins
    }

    /// Whether `read` is by the holder, and may still take the value that it holds.
    pub fn covers(&self, graph: &Graph, read: &Event, previous: EventId) -> bool {
        self.current.is_some_and(|(first, _)| {
            let hides = |&slot| graph.hides(previous, slot);
            (graph[first].thread, graph[first].location) == (read.thread, read.location)
                && !read.op.rule.locked
                && !graph.slots_after(first).iter().any(hides)
        })
    }

    /// Adds `read` with the value that is held, if it can have that.
    pub fn keep(&mut self, search: &mut Search, read: Event) -> Option<EventId> {
        let (graph, (first, preemptions)) = (search.graph(), self.current?);
        if !self.covers(graph, &read, *graph.thread(read.thread()).last()?) {
            return None;
        }
        let rank = graph.rank(first);
        let reads = graph.readers(graph.slots(read.location)[rank as usize]).count();
        // A loop that is known to spin is made to read something new.
        if reads < LONGEST_LOOP as usize && read.differs_from == 0 {
            return search.add_at(read, rank, 0);
        }
        self.endless.learn(&graph[first], preemptions);
        self.is_given_up = true;
        search.finish_without_branching();
        None
    }
}
