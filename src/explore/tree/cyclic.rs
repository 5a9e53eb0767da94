//! What the search offers for graphs with a cycle of program order and reads-from.

use super::search::{Frame, Search};
use crate::graph::{Event, EventId, Graph, Kind, Step};

impl Search {
    /// Begins a new search, of all that can follow `core`.
    pub fn restart_from(&mut self, core: Graph) {
        let floor = core.end();
        self.frame = Frame { graph: core, floor, pinned: floor, ..Frame::new(&*self.model) };
        (self.depth, self.finishing_from) = (0, EventId::NONE);
    }

    /// As [`add_at`](Self::add_at), with no check. A read may be given `guess` instead of the
    /// value at `rank`, until it is redirected. Only for a search that never goes back.
    pub fn add_unchecked(
        &mut self,
        event: Event,
        rank: u32,
        variant: u32,
        guess: Option<u64>,
    ) -> Option<EventId> {
        let graph = &mut self.frame.graph;
        if event.kind == Kind::Write {
            let write = graph.push(event);
            graph.place(write, rank);
            return Some(write);
        }
        let found = graph.value_at(event.location, rank);
        let value = guess.unwrap_or(found);
        let step = Some(event.op.step(value, variant)).filter(|&step| step != Step::Wait)?;
        let read = graph.push(event);
        graph.attach(read, rank, variant, step);
        graph[read].value = value;
        if let Step::Write(value) = step {
            let write = graph.push_write_half(read, value);
            graph.place(write, rank + 1);
        }
        Some(read)
    }

    /// Whether the whole graph is consistent, cycles and all.
    pub fn is_consistent(&mut self) -> bool {
        self.frame.graph.is_coherent() && self.model.allows_whole(&self.frame.graph)
    }
}
