//! What a volatile read that races tells its thread, under `cargo wmlin`.
//!
//! It finds whatever memory holds, by the order in which the threads happen to run. With
//! A: lock; fence; data = 1   B: volatile read of data; fence; load of the lock  that may be 1 in a
//! graph in which B's load finds the lock free. No processor does that, so the run is abandoned.

use super::Execution;
use crate::graph::{Event, EventId, Kind};
use crate::memory::MemoryModel;
use crate::runtime::threads::turns::Glimpse;

impl Execution {
    /// Whether `read`, of the current thread, misses a write that its last such glimpse has shown it.
    #[inline]
    pub(super) fn contradicts_glimpse(&self, read: EventId) -> bool {
        self.running().turns.glimpse.is_some_and(|glimpse| self.misses(read, glimpse))
    }

    #[cold]
    fn misses(&self, read: EventId, Glimpse { writer, written_at, read_at }: Glimpse) -> bool {
        let graph = self.graph();
        let keeps_order = matches!(self.model(), MemoryModel::Sc | MemoryModel::Tso);
        let orders =
            |event: &Event, is_strong| keeps_order || event.kind == Kind::Fence && is_strong;
        let before = graph.thread(writer).iter().take(written_at as usize);
        let release = before.rev().find(|&&id| orders(&graph[id], graph[id].order.releases()));
        let since = graph.thread(self.current()).iter().take(graph[read].index as usize + 1);
        let mut since = since.skip(read_at as usize).map(|&id| &graph[id]);
        graph[read].kind == Kind::Read
            && since.any(|event| orders(event, event.order.acquires()))
            && release.is_some_and(|&release| {
                let known = graph.happens_before(release);
                graph.slots_after(read).iter().any(|slot| graph[slot.write].is_in(known))
            })
    }
}
