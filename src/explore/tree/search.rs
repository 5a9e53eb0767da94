//! Optimal DPOR (TruSt: Kokologiannakis, Marmanis, Gladstein and Vafeiadis, POPL 2022).
//!
//! This file grows a graph. Each new event takes the choice that is always consistent, the last
//! write in coherence order; its other choices are worked out only when the search comes back.

use super::revisit::Pivot;
use crate::graph::{Event, EventId, Graph, Kind, NONE, Op, Step, Variants};
use crate::memory::Model;

/// How far the search has gone through the choices of one event.
#[derive(Clone, Copy)]
pub(super) struct Branch {
    /// The rank taken when the event was added.
    pub first: u32,
    /// The latest rank tried since; `NONE` before the first.
    pub rank: u32,
    pub variant: u32,
    /// For a write that has had all its ranks: the reads added before this are yet to be revisited.
    pub revisit_below: EventId,
}

impl Branch {
    fn starting_at(first: u32) -> Branch {
        Branch { first, rank: NONE, variant: 0, revisit_below: EventId::NONE }
    }
}

/// A graph and the choices left in it. Each backward revisit opens a frame.
#[derive(Clone)]
pub(in crate::explore) struct Frame {
    pub graph: Graph,
    /// The frame began with the events before this. Their choices belong to outer frames.
    pub floor: EventId,
    /// One for each event above the floor.
    pub(super) branches: Vec<Branch>,
    pub(super) pivot: Option<Pivot>,
    /// Events before this cannot be revisited, because a retrace departed from its graph after them.
    pub pinned: EventId,
}

impl Frame {
    pub fn new(model: &dyn Model) -> Frame {
        let (floor, branches, pivot, pinned) = Default::default();
        Frame { graph: Graph::new(model.tags()), floor, branches, pivot, pinned }
    }
}

pub(crate) struct Search {
    pub(in crate::explore) frame: Frame,
    /// The enclosing frames, and beyond `depth` spare ones, kept for their buffers.
    pub(super) outer: Vec<Frame>,
    pub(super) depth: usize,
    pub(in crate::explore) model: Box<dyn Model>,
    pub(super) spurious_limit: u32,
    /// Events from here on only finish the run: they have no other choices.
    pub(super) finishing_from: EventId,
    pub(super) new_ids: Vec<EventId>,
    /// Whether the fairness bound has left out an execution.
    pub(super) unfair_cut: bool,
    pub(super) lost_runs: bool,
}

impl Search {
    pub fn new(model: Box<dyn Model>, spurious_limit: u32) -> Search {
        Search {
            frame: Frame::new(&*model),
            outer: Vec::new(),
            depth: 0,
            model,
            spurious_limit,
            finishing_from: EventId::NONE,
            new_ids: Vec::new(),
            unfair_cut: false,
            lost_runs: false,
        }
    }

    #[inline]
    pub fn graph(&self) -> &Graph {
        &self.frame.graph
    }

    #[inline]
    pub fn graph_mut(&mut self) -> &mut Graph {
        &mut self.frame.graph
    }

    pub fn model(&self) -> &dyn Model {
        &*self.model
    }

    #[inline]
    pub fn graph_and_model(&mut self) -> (&Graph, &mut dyn Model) {
        (&self.frame.graph, &mut *self.model)
    }

    pub fn is_cut_by_fairness(&self) -> bool {
        self.unfair_cut
    }

    /// Only for a search that makes no revisits.
    pub(in crate::explore) fn go_on_from(&mut self, frame: Frame) {
        (self.frame, self.depth, self.finishing_from) = (frame, 0, EventId::NONE);
    }

    /// Gives the events that this run has yet to add no other choices.
    pub fn finish_without_branching(&mut self) {
        self.finishing_from = self.finishing_from.min(self.graph().end());
    }

    /// Removes the events that only finished the last run.
    pub(in crate::explore) fn drop_finishing_events(&mut self) {
        let finishing_from = std::mem::replace(&mut self.finishing_from, EventId::NONE);
        self.truncate(finishing_from);
    }

    /// Goes back to the graph from which the last run departed, if it did. Only for a search
    /// that makes no revisits.
    pub(in crate::explore) fn undo_departure(&mut self) -> bool {
        let departed = self.depth > 0;
        if departed {
            std::mem::swap(&mut self.frame, &mut self.outer[0]);
            (self.depth, self.finishing_from) = (0, EventId::NONE);
        }
        departed
    }

    #[inline]
    pub fn is_finishing(&self) -> bool {
        self.finishing_from != EventId::NONE
    }

    #[inline]
    fn push(&mut self, event: Event, first: u32) -> EventId {
        self.frame.branches.push(Branch::starting_at(first));
        self.frame.graph.push(event)
    }

    #[inline]
    pub(super) fn pop(&mut self) {
        self.frame.branches.pop();
        self.frame.graph.pop();
    }

    /// Forgets the latest events, all added in this run, with their choices.
    pub fn truncate(&mut self, length: EventId) {
        while self.graph().end() > length {
            self.pop();
        }
        if self.is_finishing() {
            self.finish_without_branching();
        }
    }

    /// Adds an event with its first choice. A read that cannot take the last write is parked.
    #[inline]
    pub fn add(&mut self, event: Event) -> EventId {
        if !event.is_access() {
            return self.push(event, 0);
        }
        let top = self.graph().top(event.location);
        let id = self.push(event, top + u32::from(event.kind == Kind::Write));
        let graph = &mut self.frame.graph;
        if event.kind == Kind::Write {
            graph.place(id, top + 1);
            return id;
        }
        let step = event.op.step(graph.value_at(event.location, top), 0);
        graph.attach(id, top, 0, step);
        self.add_write_half(id, step);
        id
    }

    /// Adds an access that reads the write at `rank`, or that takes `rank` itself, if the
    /// result is consistent.
    pub fn add_at(&mut self, event: Event, rank: u32, variant: u32) -> Option<EventId> {
        let length = self.graph().end();
        let id = self.push(event, rank);
        let graph = self.graph();
        let (slots, previous) = (graph.slots(event.location), graph.previous(id));
        let is_write = event.kind == Kind::Write;
        let later = slots.get(rank as usize + usize::from(!is_write)..);
        let coherent = later.is_some_and(|it| it.iter().all(|&slot| !graph.hides(previous, slot)));
        let added = match is_write {
            true => coherent && self.try_place(id, rank),
            false => coherent && self.try_read(id, rank, variant),
        };
        if !added {
            self.truncate(length);
        }
        added.then_some(id)
    }

    /// Puts `write` at a coherent `rank`, unless that splits a read-modify-write or the model objects.
    #[inline]
    pub(super) fn try_place(&mut self, write: EventId, rank: u32) -> bool {
        let graph = &mut self.frame.graph;
        let location = graph[write].location;
        if graph.taker(location, rank - 1).is_some() {
            return false;
        }
        graph.place(write, rank);
        let allowed = rank == graph.top(location) || self.model.allows(graph, write);
        if !allowed {
            graph.unplace(write);
        }
        allowed
    }

    /// What `read` would do with the write at `rank`.
    #[inline]
    pub(super) fn step(&self, read: EventId, rank: u32, variant: u32) -> Step {
        let graph = self.graph();
        let event = &graph[read];
        if variant > 0 && !self.allows_variants(&event.op) {
            return Step::Wait;
        }
        event.op.step(graph.value_at(event.location, rank), variant)
    }

    /// Whether `op` may now take a variant other than 0.
    #[inline]
    pub fn allows_variants(&self, op: &Op) -> bool {
        match op.rule.variants {
            Variants::One => false,
            Variants::Many => true,
            Variants::Spurious => self.graph().spurious_events() < self.spurious_limit,
        }
    }

    /// Lets `read` take the write at a coherent `rank`, unless it would wait or the model objects.
    #[inline]
    fn try_read(&mut self, read: EventId, rank: u32, variant: u32) -> bool {
        let step = self.step(read, rank, variant);
        step != Step::Wait
            && self.try_attach(read, rank, variant, step)
            && self.add_write_half(read, step)
    }

    #[inline]
    pub(super) fn try_attach(
        &mut self,
        read: EventId,
        rank: u32,
        variant: u32,
        step: Step,
    ) -> bool {
        let graph = &mut self.frame.graph;
        graph.attach(read, rank, variant, step);
        let allowed = rank == graph.top(graph[read].location) || self.model.allows(graph, read);
        if !allowed {
            graph.detach(read);
        }
        allowed
    }

    /// Completes a read-modify-write, and tells whether the graph is consistent. If not, the write
    /// stays out of coherence order, but can still revisit the read that took its source.
    #[inline]
    pub(super) fn add_write_half(&mut self, read: EventId, step: Step) -> bool {
        let Step::Write(value) = step else { return true };
        let rank = self.graph().rank(read) + 1;
        self.frame.branches.push(Branch::starting_at(rank));
        let write = self.frame.graph.push_write_half(read, value);
        self.try_place(write, rank)
    }

    /// Goes on from the events in `ran` alone, after a retrace has departed from its graph.
    pub fn continue_from(&mut self, ran: &[u32]) {
        let departed_before = self.frame.pinned > EventId::FIRST;
        self.open_frame(EventId::FIRST, Some(ran), EventId::NONE);
        self.frame.pinned = self.frame.floor;
        // Exploring below each new departure might never end.
        if departed_before {
            self.finish_without_branching();
        }
    }

    /// Makes a restriction of the current graph the current graph. Without `view`, it keeps the
    /// causes of the last event.
    pub(super) fn open_frame(&mut self, whole: EventId, view: Option<&[u32]>, unread: EventId) {
        if self.depth == self.outer.len() {
            self.outer.push(Frame::new(&*self.model));
        }
        let (parent, child) = (&self.frame, &mut self.outer[self.depth]);
        let view = view.unwrap_or_else(|| parent.graph.causes(parent.graph.end() - 1));
        child.graph.restrict(&parent.graph, whole, view, unread, &mut self.new_ids);
        child.floor = child.graph.end();
        child.branches.clear();
        child.pivot = None;
        child.pinned = parent.pinned;
        std::mem::swap(&mut self.frame, child);
        self.depth += 1;
    }
}
