//! Leaves out executions in which threads with the same code have merely changed places.
//!
//! Twins make their first access at the same location. Any execution can be renamed so that they
//! first write to it in the order of their spawns. So a twin's update need not go back to before
//! the first write of the twin spawned before it.
//!
//! A choice can be left out only if no graph below it is wanted, and SPORE (Kokologiannakis, Marmanis
//! and Vafeiadis, PLDI 2024) changes what is maximal to that end. Here nothing changes, so only what
//! no revisit undoes is left out: an update that takes an old write, with nothing but updates before
//! that. All of those are its causes for good, and no write can come between them.

use super::search::Search;
use crate::graph::{CLONE, EventId, Graph, Kind, LocationId};

fn first_location(graph: &Graph, thread: usize) -> Option<LocationId> {
    let mut events = graph.thread(thread).iter().map(|&id| &graph[id]);
    let first = events.find(|event| {
        !matches!(event.kind, Kind::Start | Kind::Fence) && !std::ptr::eq(event.op.rule, &CLONE)
    })?;
    Some(first.location)
}

impl Search {
    /// Whether the update `read`, were it to take the write at `rank`, would overtake its elder twin.
    #[inline]
    pub(super) fn overtakes_twin(&self, read: EventId, rank: u32) -> bool {
        let graph = self.graph();
        let (thread, location) = (graph[read].thread(), graph[read].location);
        graph.elder_twin(thread).is_some_and(|elder| {
            let mut earlier = graph.slots(location)[1..=rank as usize].iter();
            rank < graph.top(location)
                && [thread, elder].map(|it| first_location(graph, it)) == [Some(location); 2]
                && earlier
                    .all(|slot| graph[slot.write].paired && graph[slot.write].thread() != elder)
        })
    }
}
