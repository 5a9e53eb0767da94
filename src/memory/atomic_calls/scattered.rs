//! An order of moments for `Rc11`, which has none of its own. It serves only to say what calls
//! order. A store becomes visible to each thread at its own time.
//!
//! Only what Rust's orderings promise is kept: an acquire stays before what follows it, a release
//! reaches each thread after all that its own thread has stored or read, and a `SeqCst` fence or
//! store waits until all of that has reached every thread.

use super::is_call;
use super::moments::{Moments, Row, events_of};
use crate::graph::{EventId, Graph, Kind};

impl Moments {
    fn visible(&self, graph: &Graph, write: EventId, thread: usize) -> u32 {
        match graph[write].order.is_seq_cst() {
            true => write.0,
            false => self.of(Row::Visible(thread), write),
        }
    }

    pub(super) fn scatter(&mut self, graph: &Graph, thread: usize) {
        // The thread's latest event of each sort.
        let (mut previous, mut acquire, mut release_fence, mut seq_cst_store) =
            (None, None, None, None);
        for id in events_of(graph, thread).filter(|&id| !is_call(&graph[id])) {
            let event = &graph[id];
            let is_marker = !event.is_access() && event.kind != Kind::Fence;
            let loaded = previous.map(|previous| self.of(Row::Loaded, previous));
            self.add(acquire, id);
            self.add(loaded, self.of(Row::Loaded, id));
            for observer in 0..graph.thread_count() {
                let shared = previous.map(|previous| self.of(Row::Shared(observer), previous));
                self.add(shared, self.of(Row::Shared(observer), id));
                let is_full = event.kind == Kind::Fence && event.order.is_seq_cst();
                if is_full || matches!(event.kind, Kind::Spawn | Kind::Finish) {
                    self.add(shared, id);
                }
            }
            match event.kind {
                Kind::Read => {
                    self.add(seq_cst_store.filter(|_| event.order.is_seq_cst()), id);
                    self.scatter_read(graph, id);
                }
                Kind::Write => {
                    let released = if event.order.releases() { previous } else { release_fence };
                    self.add(released.map(|last| self.of(Row::Loaded, last)), id);
                    self.scatter_write(graph, id, released);
                    seq_cst_store = event.order.is_seq_cst().then_some(id).or(seq_cst_store);
                }
                Kind::Start | Kind::Join => {
                    self.add((event.source != EventId::NONE).then_some(event.source), id)
                }
                _ => self.add(loaded, id),
            }
            if is_marker || (event.kind != Kind::Write && event.order.acquires()) {
                acquire = Some(id);
            }
            if event.kind == Kind::Fence && event.order.releases() {
                release_fence = Some(id);
            }
            previous = Some(id);
        }
    }

    fn scatter_read(&mut self, graph: &Graph, read: EventId) {
        let (source, thread) = (graph[read].source, graph[read].thread());
        self.add([read], self.of(Row::Loaded, read));
        if let Some(next) = graph.slots_after(read).first() {
            self.add([read], self.visible(graph, next.write, thread));
        }
        if source == EventId::INIT {
            return;
        }
        if graph[source].thread() != thread {
            self.add([self.visible(graph, source, thread)], read);
        }
        for observer in 0..graph.thread_count() {
            self.add([self.visible(graph, source, observer)], self.of(Row::Shared(observer), read));
        }
    }

    /// `released` is the last event whose share `write` carries with it.
    fn scatter_write(&mut self, graph: &Graph, write: EventId, released: Option<EventId>) {
        let overwritten = graph.write_at(graph[write].location, graph.rank(write) - 1);
        self.add(graph[write].paired.then(|| graph.previous(write)), write);
        for observer in 0..graph.thread_count() {
            let visible = self.visible(graph, write, observer);
            self.add([write], visible);
            self.add(released.map(|last| self.of(Row::Shared(observer), last)), visible);
            if overwritten != EventId::INIT {
                self.add([self.visible(graph, overwritten, observer)], visible);
            }
            self.add([visible], self.of(Row::Shared(observer), write));
        }
    }
}
