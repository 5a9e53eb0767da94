//! RC11 (Lahav, Vafeiadis, Kang, Hur and Dreyer, PLDI 2017).
//!
//! Beyond coherence, RC11 asks only that `psc`, its order on `SeqCst` events, has no cycle:
//!
//! ```text
//! scb = po ∪ po≠ ; hb ; po≠ ∪ (hb on one location) ∪ co ∪ fr
//! psc = ([SC] ∪ [Fsc] ; hb) ; scb ; ([SC] ∪ hb ; [Fsc])  ∪  [Fsc] ; (hb ∪ hb ; eco ; hb) ; [Fsc]
//! ```
//!
//! A new access adds edges from itself, and from the fences that happen before it, towards the
//! later writes of its location. So the check walks `psc` backwards from those sources and looks
//! for those writes. Since `psc` includes program order, what it has reached is a view.

use super::Model;
use crate::graph::{Event, EventId, Graph, Kind, ModelTags, join_into};

#[derive(Default)]
pub(super) struct Rc11 {
    /// The `SeqCst` events in this view are reached.
    reached: Reached,
    /// What happens before a reached fence.
    under_fences: Reached,
    /// The `SeqCst` fences in this view are reached.
    fences: Vec<u32>,
    /// For each location, the accesses handled as `eco`-before and as `scb`-before something
    /// reached. A write of rank `k` counts as `2k`, its readers as `2k + 1`.
    handled: Vec<[u32; 2]>,
}

/// A view that grows, with the part of it that has been expanded.
#[derive(Default)]
struct Reached {
    view: Vec<u32>,
    expanded: Vec<u32>,
}

impl Reached {
    fn reset(&mut self, threads: usize) {
        zero(&mut self.view, threads);
        zero(&mut self.expanded, threads);
    }

    fn raise(&mut self, thread: usize, count: u32) {
        self.view[thread] = self.view[thread].max(count);
    }

    fn next(&mut self, graph: &Graph, thread: usize) -> Option<EventId> {
        let index = self.expanded[thread];
        (index < self.view[thread]).then(|| {
            self.expanded[thread] += 1;
            graph.thread(thread)[index as usize]
        })
    }
}

fn zero<T: Clone + Default>(items: &mut Vec<T>, length: usize) {
    items.clear();
    items.resize(length, T::default());
}

fn is_sc(event: &Event) -> bool {
    event.order.is_seq_cst()
}

/// One past the index of the last `SeqCst` fence among the first `count` events of `thread`.
fn last_fence(graph: &Graph, thread: usize, count: u32) -> u32 {
    count.checked_sub(1).map_or(0, |last| graph.at(thread, last).tagged[0])
}

/// The index at which the run of accesses to one location that ends in `event` begins.
fn start_of_run(graph: &Graph, event: &Event) -> u32 {
    let in_run = |other: &Event| other.is_bookkeeping() || other.location == event.location;
    let mut index = event.index;
    while event.is_access() && in_run(graph.at(event.thread(), index - 1)) {
        index -= 1;
    }
    index
}

impl Model for Rc11 {
    fn tags(&self) -> ModelTags {
        |event| [event.kind == Kind::Fence && is_sc(event), false]
    }

    fn allows(&mut self, graph: &Graph, access: EventId) -> bool {
        let (event, view) = (&graph[access], graph.happens_before(access));
        let threads = graph.thread_count();
        if !is_sc(event) && (0..threads).all(|t| last_fence(graph, t, view[t]) == 0) {
            return true;
        }
        self.reached.reset(threads);
        self.under_fences.reset(threads);
        zero(&mut self.handled, graph.location_count());
        self.fences.clear();
        self.fences.extend_from_slice(&view[..threads]);

        self.close(graph);
        let later = graph.slots_after(access);
        let fenced = &self.under_fences.view;
        if self.reaches_later_write(graph, access)
            || later.iter().any(|&s| graph.has_seen(fenced, s))
        {
            return false;
        }
        if is_sc(event) {
            self.reached.raise(event.thread(), event.index + 1);
            self.close(graph);
            return !self.reaches_later_write(graph, access);
        }
        true
    }
}

impl Rc11 {
    fn reaches_later_write(&self, graph: &Graph, access: EventId) -> bool {
        graph.slots_after(access).iter().any(|slot| {
            let write = &graph[slot.write];
            write.is_in(&self.under_fences.view)
                || (is_sc(write) && write.is_in(&self.reached.view))
        })
    }

    fn close(&mut self, graph: &Graph) {
        let mut grew = true;
        while std::mem::take(&mut grew) {
            for thread in 0..graph.thread_count() {
                self.reached.raise(thread, last_fence(graph, thread, self.fences[thread]));
                while let Some(id) = self.reached.next(graph, thread) {
                    if is_sc(&graph[id]) {
                        grew = true;
                        match graph[id].kind {
                            Kind::Fence => self.expand_fence(graph, id),
                            _ => self.expand_access(graph, id),
                        }
                    }
                }
                while let Some(id) = self.under_fences.next(graph, thread) {
                    if graph[id].is_access() {
                        grew |= self.expand_earlier(graph, id);
                    }
                }
            }
        }
    }

    fn expand_fence(&mut self, graph: &Graph, fence: EventId) {
        let view = graph.happens_before(fence);
        join_into(&mut self.under_fences.view, view);
        join_into(&mut self.fences, view);
        for (thread, &count) in view[..graph.thread_count()].iter().enumerate() {
            if count <= self.reached.view[thread] {
                continue;
            }
            // All but the last have a successor in program order that happens before the fence.
            let last = graph.at(thread, count - 1);
            let follows_last = |other: EventId| {
                graph[other].thread() != thread
                    && graph[other].is_in(view)
                    && last.is_in(graph.happens_before(other))
            };
            let last_too = is_sc(last)
                && last.is_access()
                && graph.all_accesses(last.location).any(follows_last);
            self.reached.raise(thread, count - u32::from(!last_too));
        }
    }

    fn expand_access(&mut self, graph: &Graph, access: EventId) {
        let event = &graph[access];
        if event.kind == Kind::Write {
            self.expand_earlier(graph, access);
        }
        // A later access of this thread to this location reaches all that the rest would. Without
        // this, the turns of a `SeqCst` spin loop would cost cubic time.
        let reached = &graph.thread(event.thread())[..self.reached.view[event.thread()] as usize];
        let mut later = reached[event.index as usize + 1..].iter().map(|&id| &graph[id]);
        if later.any(|other| other.is_access() && is_sc(other) && other.location == event.location)
        {
            return;
        }
        join_into(&mut self.fences, graph.happens_before(graph.previous(access)));

        let elsewhere = graph.thread(event.thread())[start_of_run(graph, event) as usize - 1];
        let view = &graph.happens_before(elsewhere)[..graph.thread_count()];
        for (thread, &count) in view.iter().enumerate() {
            if count > self.reached.view[thread] {
                self.reached.raise(thread, start_of_run(graph, graph.at(thread, count - 1)));
            }
        }

        let view = graph.happens_before(access);
        for other in graph.all_accesses(event.location) {
            if other != access && graph[other].is_in(view) {
                self.reach_source(graph, other, true);
            }
        }
    }

    /// Handles the accesses that are `eco`-before `access`; for a write they are `scb`-before too.
    fn expand_earlier(&mut self, graph: &Graph, access: EventId) -> bool {
        let (location, is_write) = (graph[access].location, graph[access].kind == Kind::Write);
        let end = 2 * graph.rank(access) + u32::from(!is_write);
        let handled = &mut self.handled[location.index()];
        let start = handled[usize::from(is_write)];
        if start >= end {
            return false;
        }
        handled[usize::from(is_write)] = end;
        handled[0] = handled[0].max(end);
        for position in start.max(1)..end {
            let slot = graph.slots(location)[position as usize / 2];
            if position % 2 == 0 {
                self.reach_source(graph, slot.write, is_write);
            } else {
                graph.readers(slot).for_each(|read| self.reach_source(graph, read, is_write));
            }
        }
        true
    }

    /// Reaches the fences that happen before `access` and, over an `scb` edge, `access` itself.
    #[inline]
    fn reach_source(&mut self, graph: &Graph, access: EventId, scb: bool) {
        let event = &graph[access];
        if event.is_access() {
            join_into(&mut self.fences, graph.happens_before(access));
            if scb && is_sc(event) {
                self.reached.raise(event.thread(), event.index + 1);
            }
        }
    }
}
