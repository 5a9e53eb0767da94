//! Derives an event's views from those of its predecessors: Rust's happens-before, with C++20
//! release sequences.

use super::views::Which::{Causes, HappensBefore, Message};
use super::{EventId, Graph, Kind, MemOrder, ModelTags};

impl Graph {
    #[inline]
    pub(super) fn compute_clocks(&mut self, id: EventId) {
        let event = &self[id];
        let (kind, order, source) = (event.kind, event.order, event.source);
        let (thread, count) = (event.thread(), event.index + 1);
        let tags = (self.tags)(event);

        let previous = if kind == Kind::Start { source } else { self.previous(id) };
        let (mut tagged, mut release_fence) = ([0; 2], 0);
        if previous == EventId::NONE {
            self.views.clear(id, Causes);
            self.views.clear(id, HappensBefore);
        } else {
            self.views.assign(id, Causes, previous, Causes);
            self.views.assign(id, HappensBefore, previous, HappensBefore);
            if kind != Kind::Start {
                (tagged, release_fence) = (self[previous].tagged, self[previous].release_fence);
            }
        }

        match kind {
            Kind::Read | Kind::Parked if source != EventId::INIT => {
                self.views.join(id, Causes, source, Causes);
                if order.acquires() {
                    self.views.join(id, HappensBefore, source, Message);
                }
            }
            Kind::Join if self[id].is_timer() => self.views.join(id, Causes, source, Causes),
            Kind::Join => {
                self.views.join(id, Causes, source, Causes);
                self.views.join(id, HappensBefore, source, HappensBefore);
            }
            Kind::Fence => {
                if order.acquires() {
                    self.acquire_earlier_reads(id);
                }
                if order.releases() {
                    release_fence = count;
                }
            }
            _ => {}
        }
        self.views.set(id, Causes, thread, count);
        self.views.set(id, HappensBefore, thread, count);

        let event = &mut self[id];
        event.release_fence = release_fence;
        event.tagged = [0, 1].map(|tag| if tags[tag] { count } else { tagged[tag] });
        if kind == Kind::Write {
            self.compute_message(id, previous);
        }
    }

    /// Gives every event the tags of another model, and returns those of the last.
    pub fn retag(&mut self, tags: ModelTags) -> ModelTags {
        for thread in &self.threads {
            let mut tagged = [0; 2];
            for (id, count) in thread.iter().zip(1..) {
                let event = &mut self.events[id.index()];
                let own = tags(event);
                tagged = [0, 1].map(|tag| if own[tag] { count } else { tagged[tag] });
                event.tagged = tagged;
            }
        }
        std::mem::replace(&mut self.tags, tags)
    }

    fn acquire_earlier_reads(&mut self, fence: EventId) {
        let thread = self[fence].thread();
        for index in (0..self[fence].index).rev() {
            let event = self.at(thread, index);
            match event.kind {
                Kind::Fence if event.order.acquires() => break,
                Kind::Read if event.source != EventId::INIT => {
                    let source = event.source;
                    self.views.join(fence, HappensBefore, source, Message);
                }
                _ => {}
            }
        }
    }

    #[inline]
    fn compute_message(&mut self, write: EventId, previous: EventId) {
        let event = &self[write];
        if event.order.releases() {
            self.views.assign(write, Message, write, HappensBefore);
        } else if let Some(index) = event.release_fence.checked_sub(1) {
            let fence = self.thread(event.thread())[index as usize];
            self.views.assign(write, Message, fence, HappensBefore);
        } else {
            self.views.clear(write, Message);
        }
        self[write].origin = write;
        if self[write].paired {
            let source = self[previous].source;
            if source != EventId::INIT {
                self.views.join(write, Message, source, Message);
            }
            if self[write].value == self[previous].value {
                self[write].origin = self.origin_of(source);
            }
            if self[write].order == MemOrder::CALL {
                self.compute_call_message(write, source);
            }
        }
    }
}
