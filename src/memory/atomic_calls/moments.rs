//! The moments of an execution, and which must precede which.
//!
//! An event's id is the moment at which it is performed. Where a store reaches all threads at once,
//! that is also when it becomes visible; otherwise it has a further moment for each thread.

use super::is_call;
use crate::graph::{EventId, Graph, Kind, NONE};
use crate::memory::{MemoryModel, Model, Spread};

/// The further moments that belong to an event.
#[derive(Clone, Copy)]
pub(super) enum Row {
    /// Its thread goes on after this call.
    Resumed,
    /// Its thread's earlier stores are visible to all.
    Stored,
    /// Its thread's loads so far are performed.
    Loaded,
    /// This store is visible to the given thread.
    Visible(usize),
    /// All that its thread has stored or read so far is visible to the given thread.
    Shared(usize),
}

#[derive(Clone, Copy, PartialEq)]
enum Visited {
    No,
    Partly,
    Fully,
}

#[derive(Default)]
pub(super) struct Moments {
    events: u32,
    /// The moments below this are the model's own.
    first_row: u32,
    /// On POWER, what leads from a store to the moment by which it has reached every thread.
    settled: Option<u32>,
    /// The threads that have a [`Row::Visible`] for each store: all under `Rc11`, else none.
    observers: usize,
    /// For each moment, the head of the list of its predecessors in `edges`.
    heads: Vec<u32>,
    edges: Vec<(u32, u32)>,
    states: Vec<Visited>,
}

/// The events of `thread` that mean something to a memory model. A read that is being revisited
/// has no source yet.
pub(super) fn events_of(graph: &Graph, thread: usize) -> impl Iterator<Item = EventId> {
    graph.thread(thread).iter().copied().filter(|&id| {
        let event = &graph[id];
        !event.is_bookkeeping() && (event.kind != Kind::Read || event.source != EventId::NONE)
    })
}

impl Moments {
    /// Starts afresh, with the order that `model` gives to the accesses of `graph`.
    pub fn build(&mut self, graph: &Graph, model: MemoryModel, rules: &dyn Model) {
        let spread = rules.spread(graph, false);
        self.events = graph.len();
        self.first_row = spread.as_ref().map_or(self.events, Spread::moments);
        self.settled = spread.as_ref().map(Spread::settled_offset);
        self.observers = if model == MemoryModel::Rc11 { graph.thread_count() } else { 0 };
        self.edges.clear();
        self.heads.clear();
        self.heads.resize(self.of(Row::Shared(0), graph.end()) as usize, NONE);
        let mut earlier = Vec::new();
        for thread in 0..graph.thread_count() {
            if model == MemoryModel::Rc11 {
                self.scatter(graph, thread);
                continue;
            }
            for id in events_of(graph, thread) {
                match (&spread, is_call(&graph[id]), graph[id].kind) {
                    (Some(spread), false, _) => {
                        for moment in spread.moments_of(id) {
                            spread.before(moment, &mut earlier);
                            self.add(earlier.drain(..), moment);
                        }
                    }
                    // A call is no store. Under `Sc`, its read half carries program order on.
                    (Some(_), true, _) | (None, true, Kind::Write) => {}
                    (None, ..) => {
                        rules.performed_before(graph, id, &mut earlier);
                        self.add(earlier.drain(..), id);
                    }
                }
            }
        }
    }

    pub fn of(&self, row: Row, event: EventId) -> u32 {
        let threads = self.observers as u32;
        let (base, width, offset) = match row {
            Row::Resumed => (0, 1, 0),
            Row::Stored => (1, 1, 0),
            Row::Loaded => (2, 1, 0),
            Row::Visible(thread) => (3, threads, thread as u32),
            Row::Shared(thread) => (3 + threads, threads, thread as u32),
        };
        self.first_row + base * self.events + event.0 * width + offset
    }

    /// The moments at which `write` becomes visible to the threads.
    pub fn visible_to_all(&self, graph: &Graph, write: EventId) -> Vec<u32> {
        match self.settled {
            Some(offset) => self.predecessors(write.0 + offset).collect(),
            None if self.observers == 0 || graph[write].order.is_seq_cst() => vec![write.0],
            None => (0..self.observers).map(|t| self.of(Row::Visible(t), write)).collect(),
        }
    }

    fn predecessors(&self, moment: u32) -> impl Iterator<Item = u32> {
        let edge = |link: u32| self.edges.get(link as usize);
        std::iter::successors(edge(self.heads[moment as usize]), move |&&(_, next)| edge(next))
            .map(|&(earlier, _)| earlier)
    }

    pub fn add(&mut self, earlier: impl IntoIterator<Item: Into<u32>>, later: impl Into<u32>) {
        let later = later.into();
        for earlier in earlier.into_iter().map(Into::into).filter(|&earlier| earlier != later) {
            let head = &mut self.heads[later as usize];
            self.edges.push((earlier, *head));
            *head = self.edges.len() as u32 - 1;
        }
    }

    /// For each moment, whether it must precede one of `moments`.
    pub fn before(&self, moments: &[u32]) -> Vec<bool> {
        let mut reached = vec![false; self.heads.len()];
        let mut stack = moments.to_vec();
        while let Some(moment) = stack.pop() {
            for earlier in self.predecessors(moment) {
                if !std::mem::replace(&mut reached[earlier as usize], true) {
                    stack.push(earlier);
                }
            }
        }
        reached
    }

    /// Whether one of `moments` lies on a cycle. Rc11 allows cycles among the others.
    pub fn any_precedes_itself(&mut self, moments: &[u32]) -> bool {
        self.follows_a_cycle(moments)
            && moments.iter().any(|&moment| self.before(&[moment])[moment as usize])
    }

    fn follows_a_cycle(&mut self, moments: &[u32]) -> bool {
        self.states.clear();
        self.states.resize(self.heads.len(), Visited::No);
        let mut stack = Vec::new();
        for &root in moments {
            stack.push((root, self.heads[root as usize]));
            while let Some((moment, link)) = stack.pop() {
                let Some(&(earlier, next)) = self.edges.get(link as usize) else {
                    self.states[moment as usize] = Visited::Fully;
                    continue;
                };
                self.states[moment as usize] = Visited::Partly;
                stack.push((moment, next));
                match self.states[earlier as usize] {
                    Visited::No => stack.push((earlier, self.heads[earlier as usize])),
                    Visited::Partly => return true,
                    Visited::Fully => {}
                }
            }
        }
        false
    }
}
