//! The moments of an execution, and which must precede which.
//!
//! An event's id is the moment at which it is performed. Where a store reaches all threads at once,
//! that is also when it becomes visible; otherwise it has a further moment for each thread.

use super::is_call;
use crate::graph::{EventId, Graph, Kind, NONE};
use crate::memory::{MemoryModel, Model};
use std::ops::Range;

/// The further moments that belong to an event.
#[derive(Clone, Copy)]
pub(super) enum Slot {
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
enum State {
    Unvisited,
    Open,
    Done,
}

#[derive(Default)]
pub(super) struct Moments {
    events: u32,
    /// The threads to which a store becomes visible one by one; 0 if it reaches all at once.
    observers: usize,
    /// For each moment, the head of the list of its predecessors in `edges`.
    heads: Vec<u32>,
    edges: Vec<(u32, u32)>,
    states: Vec<State>,
}

/// The events of `thread` that mean something to a memory model. A read that is being revisited
/// has no source yet.
pub(super) fn events_of(graph: &Graph, thread: usize) -> impl Iterator<Item = EventId> {
    graph.thread(thread).iter().copied().filter(|&id| {
        let event = &graph[id];
        !event.is_bookkeeping() && (event.kind != Kind::Read || event.source != NONE)
    })
}

impl Moments {
    /// Starts afresh, with the order that `model` gives to the accesses of `graph`.
    pub fn build(&mut self, graph: &Graph, model: MemoryModel, rules: &dyn Model) {
        let at_once = matches!(model, MemoryModel::Sc | MemoryModel::Tso | MemoryModel::Arm);
        self.events = graph.len();
        self.observers = if at_once { 0 } else { graph.thread_count() };
        self.edges.clear();
        self.heads.clear();
        self.heads.resize(self.events as usize * (4 + 2 * self.observers), NONE);
        let mut earlier = Vec::new();
        for thread in 0..graph.thread_count() {
            if !at_once {
                self.scatter(graph, thread);
                continue;
            }
            for id in events_of(graph, thread) {
                // The write half of a call is no store, and waits for none.
                if !(is_call(&graph[id]) && graph[id].kind == Kind::Write) {
                    rules.performed_before(graph, id, &mut earlier);
                    self.add(earlier.drain(..), id);
                }
            }
        }
    }

    pub fn of(&self, slot: Slot, event: EventId) -> u32 {
        let threads = self.observers as u32;
        let (base, width, offset) = match slot {
            Slot::Resumed => (1, 1, 0),
            Slot::Stored => (2, 1, 0),
            Slot::Loaded => (3, 1, 0),
            Slot::Visible(thread) => (4, threads, thread as u32),
            Slot::Shared(thread) => (4 + threads, threads, thread as u32),
        };
        base * self.events + event * width + offset
    }

    /// The moments at which `write` becomes visible to the threads.
    pub fn visible_to_all(&self, graph: &Graph, write: EventId) -> Range<u32> {
        if self.observers == 0 || graph[write].order.is_seq_cst() {
            return write..write + 1;
        }
        self.of(Slot::Visible(0), write)..self.of(Slot::Visible(self.observers), write)
    }

    pub fn add(&mut self, earlier: impl IntoIterator<Item = u32>, later: u32) {
        for earlier in earlier.into_iter().filter(|&earlier| earlier != later) {
            let head = &mut self.heads[later as usize];
            self.edges.push((earlier, *head));
            *head = self.edges.len() as u32 - 1;
        }
    }

    /// For each moment, whether it must precede one of `moments`.
    pub fn before(&self, moments: Range<u32>) -> Vec<bool> {
        let mut reached = vec![false; self.heads.len()];
        let mut stack: Vec<u32> = moments.collect();
        while let Some(moment) = stack.pop() {
            let mut link = self.heads[moment as usize];
            while let Some(&(earlier, next)) = self.edges.get(link as usize) {
                if !std::mem::replace(&mut reached[earlier as usize], true) {
                    stack.push(earlier);
                }
                link = next;
            }
        }
        reached
    }

    /// Whether one of `moments` lies on a cycle. Rc11 allows cycles among the others.
    pub fn any_precedes_itself(&mut self, moments: &[u32]) -> bool {
        self.follows_a_cycle(moments)
            && moments.iter().any(|&moment| self.before(moment..moment + 1)[moment as usize])
    }

    fn follows_a_cycle(&mut self, moments: &[u32]) -> bool {
        self.states.clear();
        self.states.resize(self.heads.len(), State::Unvisited);
        let mut stack = Vec::new();
        for &root in moments {
            stack.push((root, self.heads[root as usize]));
            while let Some((moment, link)) = stack.pop() {
                let Some(&(earlier, next)) = self.edges.get(link as usize) else {
                    self.states[moment as usize] = State::Done;
                    continue;
                };
                self.states[moment as usize] = State::Open;
                stack.push((moment, next));
                match self.states[earlier as usize] {
                    State::Unvisited => stack.push((earlier, self.heads[earlier as usize])),
                    State::Open => return true,
                    State::Done => {}
                }
            }
        }
        false
    }
}
