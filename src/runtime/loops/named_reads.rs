//! The reads that declared dependencies come from.

use crate::graph::{Graph, Kind};
use crate::runtime::threads::Threads;

/// The thread and index of each named read. An index changes if its turn of a spin loop is left out.
#[derive(Default)]
pub(crate) struct NamedReads(pub Vec<(usize, u32)>);

impl NamedReads {
    /// Names the current thread's latest read, or its twin in the turn that the graph keeps.
    pub fn name_latest(&mut self, graph: &Graph, threads: &Threads) -> Option<usize> {
        let (number, thread) = (threads.current, threads.running());
        let turn = if thread.skipped > 0 { graph.turn_of(number, thread.cursor) } else { &[] };
        let into_turn = &turn[..thread.skipped as usize % turn.len().max(1)];
        let done = &graph.thread(number)[..thread.cursor as usize];
        let mut events = done.iter().chain(into_turn).map(|&id| &graph[id]);
        self.0.push((number, events.rfind(|event| event.kind == Kind::Read)?.index));
        Some(self.0.len() - 1)
    }

    /// Moves the reads of `thread` out of the turns that its `Spin` event at `index` replaces.
    pub fn collapse(&mut self, graph: &Graph, thread: usize, index: u32) {
        for (_, place) in self.0.iter_mut().filter(|read| read.0 == thread && read.1 >= index) {
            let turn = graph.turn_of(thread, index);
            *place = graph[turn[(*place - index) as usize % turn.len()]].index;
        }
    }
}
