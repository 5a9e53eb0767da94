//! What multi-copy atomic machines share: one global order of accesses, which must have no cycle.
//!
//! It is made of the program order that the machine preserves, reads-from between threads,
//! coherence and from-reads.

use super::Model;
use super::depth_first::DepthFirst;
use crate::graph::{Event, EventId, Graph, Kind, ModelTags};
use std::marker::PhantomData;

/// The part of program order that a machine keeps.
pub(super) trait Machine: Default {
    fn tags(event: &Event) -> [bool; 2];

    /// Visits enough earlier events of the thread to reach all that stay before `id`.
    fn preserved(graph: &Graph, id: EventId, visit: impl FnMut(EventId));
}

#[derive(Default)]
pub(super) struct GlobalOrder<M> {
    /// The number of the latest search that reached each event.
    reached: Vec<u64>,
    searches: u64,
    stack: Vec<EventId>,
    depth_first: DepthFirst,
    machine: PhantomData<M>,
}

#[inline]
fn predecessors<M: Machine>(graph: &Graph, id: EventId, mut visit: impl FnMut(EventId)) {
    M::preserved(graph, id, &mut visit);
    let event = &graph[id];
    match event.kind {
        Kind::Read => graph.external_source(id).into_iter().for_each(visit),
        Kind::Start | Kind::Join if event.source != EventId::NONE => visit(event.source),
        Kind::Write => {
            let earlier = graph.slots(event.location)[graph.rank(id) as usize - 1];
            if earlier.write != EventId::INIT {
                visit(earlier.write);
            }
            graph.readers(earlier).filter(|&read| graph[read].kind == Kind::Read).for_each(visit);
        }
        _ => {}
    }
}

impl<M: Machine> Model for GlobalOrder<M> {
    fn tags(&self) -> ModelTags {
        M::tags
    }

    /// The only edges out of `access` lead to later writes of its location, so there is a cycle
    /// exactly if one of those reaches it through its own thread.
    fn allows(&mut self, graph: &Graph, access: EventId) -> bool {
        let (location, rank) = (graph[access].location, graph.rank(access));
        self.searches += 1;
        if self.reached.len() < graph.len() as usize {
            self.reached.resize(graph.len() as usize, 0);
        }
        self.stack.clear();
        M::preserved(graph, access, |id| self.stack.push(id));
        while let Some(id) = self.stack.pop() {
            let event = &graph[id];
            if event.location == location && event.kind == Kind::Write && graph.rank(id) > rank {
                return false;
            }
            predecessors::<M>(graph, id, |earlier| {
                let reached = &mut self.reached[earlier.index()];
                if *reached != self.searches {
                    *reached = self.searches;
                    self.stack.push(earlier);
                }
            });
        }
        true
    }

    fn allows_whole(&mut self, graph: &Graph) -> bool {
        let before =
            |id, out: &mut Vec<_>| predecessors::<M>(graph, EventId(id), |it| out.push(it.0));
        !self.depth_first.finds_cycle(graph.len(), 0..graph.len(), before)
    }

    fn finds_kept_before(
        &mut self,
        graph: &Graph,
        event: EventId,
        unlinked: EventId,
        wanted: &mut dyn FnMut(EventId) -> bool,
    ) -> bool {
        let before = |id, out: &mut Vec<_>| {
            let id = EventId(id);
            M::preserved(graph, id, |other| out.push(other.0));
            let Event { kind, location, .. } = graph[id];
            if kind == Kind::Write {
                for other in graph.earlier(id).filter(|&other| graph[other].location == location) {
                    out.push(other.0);
                    if graph[other].kind == Kind::Write {
                        break;
                    }
                }
            } else if let Some(source) = graph.external_source(id).filter(|_| id != unlinked) {
                out.push(source.0);
            }
        };
        self.depth_first.finds(graph.len(), event.0, before, |id| wanted(EventId(id)))
    }

    fn has_global_order(&self) -> bool {
        true
    }

    fn performed_before(&self, graph: &Graph, event: EventId, out: &mut Vec<u32>) {
        predecessors::<M>(graph, event, |earlier| out.push(earlier.0));
    }
}
