//! Graphs in which program order and reads-from form a cycle.
//!
//! Such a graph cannot be built in the order of its edges. A read is first given any source, and
//! is redirected once its real one is there.

use super::views::Which::{Causes, HappensBefore, Message};
use super::{EventId, Graph, Kind, LocationState};

impl Graph {
    /// A graph with no events, and the locations and tags of this one.
    pub(super) fn blank(&self) -> Graph {
        let mut blank = Graph::new(self.tags);
        blank.declarations = self.declarations;
        let like = |theirs: &LocationState| LocationState {
            initial: theirs.initial,
            ..LocationState::unused()
        };
        blank.locations.extend(self.locations.iter().map(like));
        blank
    }

    /// Lets `read` take `write` instead. Its value and all views stay as they are.
    pub fn redirect(&mut self, read: EventId, write: EventId) {
        let (location, after) = (self[read].location.index(), self[read].next_reader);
        let (from, to) = (self.rank(read) as usize, self.rank_of(write) as usize);
        let slot = self.locations[location].slots[from];
        let before = self.readers(slot).find(|&other| self[other].next_reader == read);
        match before {
            Some(before) => self[before].next_reader = after,
            None => self.locations[location].slots[from].first_reader = after,
        }
        let first = std::mem::replace(&mut self.locations[location].slots[to].first_reader, read);
        (self[read].source, self[read].next_reader) = (write, first);
    }

    /// Works out all views again, after reads were redirected.
    pub fn settle_views(&mut self) {
        for id in self.ids() {
            for which in [Causes, HappensBefore, Message] {
                self.views.clear(id, which);
            }
        }
        self.repeat_until_stable(Graph::compute_clocks);
        // On a cycle, later events of its own thread are among an event's causes too.
        self.repeat_until_stable(|graph, id| {
            if graph[id].index > 0 {
                graph.views.join(id, Causes, graph.previous(id), Causes);
            }
            if graph[id].source.is_event() {
                graph.views.join(id, Causes, graph[id].source, Causes);
            }
        });
    }

    /// `update` may only raise views.
    fn repeat_until_stable(&mut self, update: impl Fn(&mut Graph, EventId)) {
        let state = |graph: &Graph| -> Vec<(u64, EventId)> {
            let of = |id: EventId| {
                let views = [Causes, HappensBefore, Message].map(|w| graph.views.get(id, w));
                (views.into_iter().flatten().map(|&count| u64::from(count)).sum(), graph[id].origin)
            };
            graph.ids().map(of).collect()
        };
        let mut before = state(self);
        loop {
            self.ids().for_each(|id| update(self, id));
            let after = state(self);
            if after == before {
                return;
            }
            before = after;
        }
    }

    /// Whether each thread meets each location's writes in coherence order, and no write splits a
    /// read-modify-write. The search keeps both as it goes; a graph built otherwise must be asked.
    pub fn is_coherent(&self) -> bool {
        (0..self.thread_count()).all(|thread| {
            let mut seen = vec![0; self.location_count()];
            self.thread(thread).iter().filter(|&&id| self[id].is_access()).all(|&id| {
                let (event, rank) = (&self[id], self.rank(id));
                let before = std::mem::replace(&mut seen[event.location.index()], rank);
                match event.kind {
                    Kind::Write if event.paired => rank == before + 1,
                    Kind::Write => rank > before,
                    _ => rank >= before,
                }
            })
        })
    }

    /// Whether no access misses one that happens before it. Needs settled views.
    pub fn respects_happens_before(&self) -> bool {
        self.ids().filter(|&id| self[id].is_access()).all(|id| {
            let (event, view) = (&self[id], self.happens_before(self.previous(id)));
            let is_early =
                event.source.is_event() && event.is_in(self.happens_before(event.source));
            !is_early && !self.slots_after(id).iter().any(|&slot| self.has_seen(view, slot))
        })
    }

    /// The read half of a read-modify-write, and any other event, `INIT` or `NONE` itself.
    #[inline]
    pub fn instruction_of(&self, id: EventId) -> EventId {
        let is_second_half = id.is_event() && self[id].kind == Kind::Write && self[id].paired;
        if is_second_half { self.previous(id) } else { id }
    }

    /// The write that the instruction `id` makes, or `NONE`.
    #[inline]
    pub fn write_of(&self, id: EventId) -> EventId {
        let event = &self[id];
        match event.kind {
            Kind::Write => id,
            Kind::Read if event.paired => self.thread(event.thread())[event.index as usize + 1],
            _ => EventId::NONE,
        }
    }

    /// Whether a thread other than its own reads `write`.
    pub fn is_read_by_others(&self, write: EventId) -> bool {
        let slot = self.slots(self[write].location)[self.rank(write) as usize];
        self.readers(slot).any(|read| self[read].thread != self[write].thread)
    }
}
