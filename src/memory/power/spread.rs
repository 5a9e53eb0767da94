//! How stores spread in time, by the rules of Sarkar, Sewell, Alglave, Maranget and Williams,
//! *Understanding POWER multiprocessors* (PLDI 2011).
//!
//! - A load takes the last store that has reached its thread.
//! - A barrier reaches a thread only after the stores that had reached its own, or later stores to
//!   the same locations.
//! - A store reaches a thread only after the barriers that had reached its own.
//! - A `sync` ends when it has reached every thread.
//!
//! A store that is overwritten may never reach some thread. So its moment there is that at which
//! it or a later one arrives, and only a thread that reads it is known to have got the store itself.

use super::order::{self, Barrier, STAGES, Stage, StageOf, barrier, performed, since_barrier};
use crate::graph::{EventId, Graph, Kind};

/// The moments of one graph, by number. An event's id is the moment when it is performed: for a
/// store, when its own thread commits it.
pub(crate) struct Spread<'g> {
    graph: &'g Graph,
    /// Whether `SeqCst` stores spread like any other, instead of in one moment.
    exact: bool,
}

#[derive(Clone, Copy)]
enum SpreadMoment {
    Local(StageOf),
    /// The event is over: a store has reached every thread.
    Settled(EventId),
    /// A store, or a later one of its location, has reached a thread.
    Arrived(EventId, usize),
    /// All the barriers that stay before a node have reached a thread.
    Pushed(StageOf, usize),
}

use SpreadMoment::{Arrived, Local, Pushed, Settled};

/// The moments of an event that concern no other thread, and those for each thread.
const LAYERS: usize = STAGES.len() + 1;

impl<'g> Spread<'g> {
    pub(super) fn new(graph: &'g Graph, exact: bool) -> Self {
        Spread { graph, exact }
    }

    pub fn moments(&self) -> u32 {
        self.graph.len() * (LAYERS * (self.graph.thread_count() + 1)) as u32
    }

    /// The moments that belong to the event `id`.
    pub fn moments_of(&self, id: EventId) -> impl Iterator<Item = u32> {
        (id.0..self.moments()).step_by(self.graph.len() as usize)
    }

    /// The moment at which `write`, or a later one of its location, reaches each thread.
    pub fn arrivals(&self, write: EventId) -> impl Iterator<Item = u32> {
        (0..self.graph.thread_count()).map(move |thread| {
            match self.arrives_at_once(write, thread) {
                true => write.0,
                false => self.number(Arrived(write, thread)),
            }
        })
    }

    /// Added to an event's id, gives the moment by which every thread can see it.
    pub fn settled_offset(&self) -> u32 {
        self.number(Settled(EventId::FIRST))
    }

    /// Turns the stages round, so that the one at which `id` is performed comes first.
    fn turn(&self, id: EventId) -> usize {
        performed(self.graph, id).1 as usize
    }

    fn number(&self, moment: SpreadMoment) -> u32 {
        let place = |(id, stage): StageOf| (stage as usize + STAGES.len() - self.turn(id)) % 3;
        let (id, layer) = match moment {
            Local(node) => (node.0, place(node)),
            Settled(id) => (id, STAGES.len()),
            Pushed(node, thread) => (node.0, (thread + 1) * LAYERS + place(node)),
            Arrived(id, thread) => (id, (thread + 1) * LAYERS + STAGES.len()),
        };
        layer as u32 * self.graph.len() + id.0
    }

    fn moment(&self, number: u32) -> SpreadMoment {
        let (id, layer) =
            (EventId(number % self.graph.len()), (number / self.graph.len()) as usize);
        let place = layer % LAYERS;
        let node = (place < STAGES.len()).then(|| (id, STAGES[(place + self.turn(id)) % 3]));
        match (node, (layer / LAYERS).checked_sub(1)) {
            (Some(node), None) => Local(node),
            (None, None) => Settled(id),
            (Some(node), Some(thread)) => Pushed(node, thread),
            (None, Some(thread)) => Arrived(id, thread),
        }
    }

    /// Whether `write` reaches `thread` in the moment of its commit.
    fn arrives_at_once(&self, write: EventId, thread: usize) -> bool {
        let event = &self.graph[write];
        event.thread() == thread || (event.order.is_seq_cst() && !self.exact)
    }

    /// Visits what must happen before `thread` can see `write` or a later one.
    fn before_arrival(&self, write: EventId, thread: usize, visit: &mut impl FnMut(SpreadMoment)) {
        let graph = self.graph;
        let overwritten = graph.slots(graph[write].location)[graph.rank(write) as usize - 1];
        if overwritten.write != EventId::INIT {
            visit(Arrived(overwritten.write, thread));
        }
        for read in graph.readers(overwritten) {
            if graph[read].kind == Kind::Read && graph[read].thread() == thread {
                visit(Local(performed(graph, read)));
            }
        }
    }

    fn before_local(&self, node @ (id, stage): StageOf, visit: &mut impl FnMut(SpreadMoment)) {
        let (graph, threads) = (self.graph, 0..self.graph.thread_count());
        let event = &graph[id];
        order::before(graph, node, |earlier| visit(Local(earlier)));
        visit(Pushed(node, event.thread()));
        match (stage, event.kind) {
            (Stage::Barrier, _) if barrier(event) == Some(Barrier::Sync) => {
                threads.for_each(|thread| visit(Pushed(node, thread)));
            }
            (Stage::Initiate, Kind::Read) => {
                if let Some(source) = graph.external_source(id) {
                    visit(Arrived(source, event.thread()));
                }
            }
            (Stage::Commit, Kind::Write) => threads
                .filter(|&thread| self.arrives_at_once(id, thread))
                .for_each(|thread| self.before_arrival(id, thread, visit)),
            _ => {}
        }
    }

    /// Appends moments that precede the one numbered `number`. Their closure is all that do.
    pub fn before(&self, number: u32, out: &mut Vec<u32>) {
        let graph = self.graph;
        let mut visit = |moment: SpreadMoment| out.push(self.number(moment));
        match self.moment(number) {
            Local(node) => self.before_local(node, &mut visit),
            Settled(id) => {
                let node = performed(graph, id);
                visit(Local(node));
                if graph[id].kind == Kind::Write {
                    for thread in 0..graph.thread_count() {
                        visit(Arrived(id, thread));
                        visit(Pushed(node, thread));
                    }
                }
            }
            Arrived(id, _) if graph[id].kind != Kind::Write => {}
            Arrived(id, thread) if self.arrives_at_once(id, thread) => {
                visit(Local(performed(graph, id)));
            }
            Arrived(id, thread) => self.before_arrival(id, thread, &mut visit),
            Pushed(node @ (id, stage), thread) => {
                order::before(graph, node, |earlier| visit(Pushed(earlier, thread)));
                if stage != Stage::Barrier || barrier(&graph[id]).is_none() {
                    return;
                }
                for other in since_barrier(graph, id) {
                    match graph[other].kind {
                        Kind::Write => visit(Arrived(other, thread)),
                        Kind::Read if graph[other].source != EventId::INIT => {
                            visit(Arrived(graph[other].source, thread));
                        }
                        _ => {}
                    }
                }
            }
        }
    }
}
