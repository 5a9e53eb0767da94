//! Happens-before through the calls of an atomic specification, which have `MemOrder::CALL`.
//!
//! Only a call that changes the state publishes its thread's stores, so only that one releases in
//! the graph's views. For data races, every call counts.

use super::views::Which::{HappensBefore, Message};
use super::{EventId, Graph, Kind, MemOrder, join_into};

impl Graph {
    /// Sets what a later call acquires from `write`, the second half of a call that read `source`.
    #[cold]
    pub(super) fn compute_call_message(&mut self, write: EventId, source: EventId) {
        if self[write].origin == write {
            self.views.assign(write, Message, write, HappensBefore);
        } else if source == EventId::INIT {
            self.views.clear(write, Message);
        } else {
            self.views.assign(write, Message, source, Message);
        }
    }

    /// Whether `view` would hold event `index` of `thread` if every call released.
    #[cold]
    pub fn is_ordered_by_calls(&self, view: &[u32], thread: usize, index: u32) -> bool {
        let (mut view, mut expanded) = (view.to_vec(), vec![0; self.thread_count()]);
        while let Some(behind) = (0..expanded.len()).find(|&t| expanded[t] < view[t]) {
            let event = self.at(behind, expanded[behind]);
            expanded[behind] += 1;
            let is_call = event.kind == Kind::Read && event.order == MemOrder::CALL;
            if is_call && event.source != EventId::INIT {
                join_into(&mut view, self.happens_before(event.source));
            }
        }
        index < view[thread]
    }
}
