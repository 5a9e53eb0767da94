//! The states that have been searched, by their hashes.
//!
//! What can follow an event depends on the graph so far, the order of its `SeqCst` fences and the
//! scheduler's state, and not on the schedule that led there. So a run that comes to a known state
//! with no more preemptions left has no choices from there on.
//!
//! The runs that this saves would have shown races with the events before. Those races were found
//! the first time, so they are kept under names that are the same in every schedule.

use super::reads::is_seq_cst_fence;
use crate::base::{FastMap, mix};
use crate::graph::{Event, EventId, Graph, Kind, Slot};
use std::collections::hash_map::Entry;

/// The states and races after which all are forgotten, which costs only time.
const MAX_ENTRIES: usize = 3_000_000;

/// Values from here on may be addresses, which differ between runs.
const ADDRESSES: u64 = 1 << 16;

/// For each thread, the position of its last event that conflicts with some step. Threads beyond the
/// fourth share a place with others.
type Rivals = [u32; 4];

#[derive(Clone, Copy, Default)]
struct Node {
    /// A hash of the event and its causes.
    name: u64,
    /// Its place in its thread, from 1. A `Parked` event takes none, and has no name of its own.
    position: u32,
    /// A hash of the graph up to here, in which the order of events makes no difference.
    graph: u64,
    /// The name of the last `SeqCst` fence so far.
    fence: u64,
    rivals: Rivals,
    /// Whether a preemption before it has been seen to matter.
    is_contested: bool,
}

/// What a schedule may still spend, and the strays that it has made.
pub(super) type Budget = (u8, u8);

#[derive(Clone, Default)]
struct Tables {
    known: FastMap<u64, Budget>,
    /// By the name of the event before the step.
    races: FastMap<u64, Rivals>,
}

#[derive(Clone, Default)]
pub(super) struct States {
    /// One for each event that has been looked at.
    nodes: Vec<Node>,
    /// At least the known states that are still being searched, each with its number of events.
    open: Vec<(usize, u64)>,
    tables: Tables,
}

fn link(from: u64, to: u64) -> u64 {
    mix(mix(mix(0, from), to), 0)
}

fn merge(rivals: &mut Rivals, more: Rivals) {
    *rivals = std::array::from_fn(|lane| rivals[lane].max(more[lane]));
}

impl States {
    pub fn end(&self) -> EventId {
        EventId(self.nodes.len() as u32)
    }

    pub fn name(&self, id: EventId) -> u64 {
        if id.is_event() { self.nodes[id.index()].name } else { 1 }
    }

    fn before(&self, graph: &Graph, id: EventId) -> Node {
        if graph[id].index == 0 { Node::default() } else { self.nodes[graph.previous(id).index()] }
    }

    /// Hashes the next event, or the last one again after it has been given another choice.
    pub fn add(&mut self, graph: &Graph, id: EventId) {
        let Node { rivals, is_contested, .. } =
            self.nodes.get(id.index()).copied().unwrap_or_default();
        self.nodes.truncate(id.index());
        let (event, before) = (&graph[id], self.before(graph, id));
        let last = self.nodes.last().copied().unwrap_or_default();
        let mut node =
            Node { rivals, is_contested, graph: last.graph, fence: last.fence, ..before };
        if event.kind != Kind::Parked {
            node.name = self.name_after(before.name, event);
            node.position += 1;
            node.graph = node.graph.wrapping_add(node.name);
        }
        if is_seq_cst_fence(event) {
            node.graph = node.graph.wrapping_add(link(last.fence, node.name));
            node.fence = node.name;
        }
        if event.kind == Kind::Write {
            node.graph = node.graph.wrapping_add(self.coherence(graph, id, node.name));
        }
        self.nodes.push(node);
    }

    fn name_after(&self, before: u64, event: &Event) -> u64 {
        // These follow from the sources, unless the test depends on something that cannot be seen.
        let value = if event.value < ADDRESSES { event.value } else { 0 };
        let line = u64::from(event.site.place().line as u16);
        let own = (event.kind as u64) << 56 | line << 40 | value << 24 | u64::from(event.variant);
        mix(mix(mix(before, own), self.name(event.source)), event.thread.into())
    }

    /// What the write `id` changes in the sum over all neighbours in coherence order.
    fn coherence(&self, graph: &Graph, id: EventId, name: u64) -> u64 {
        let (earlier, later) = graph.slots(graph[id].location).split_at(graph.rank(id) as usize);
        let is_there = |slot: &&Slot| slot.write < id;
        let below = self.name(earlier.iter().rfind(is_there).map_or(EventId::INIT, |it| it.write));
        let above = later.iter().find(is_there).map(|slot| self.name(slot.write));
        let change = |above| link(name, above).wrapping_sub(link(below, above));
        link(below, name).wrapping_add(above.map_or(0, change))
    }

    /// The hash of the state after the events so far, with the rest of it hashed in `key`.
    pub fn hash(&self, key: u64) -> u64 {
        link(self.nodes.last().map_or(0, |node| node.graph), key)
    }

    /// Whether that state is new.
    pub fn visit(&mut self, key: u64, (left, strays): Budget) -> bool {
        let (hash, events) = (self.hash(key), self.nodes.len());
        match self.tables.known.entry(hash) {
            Entry::Occupied(it) if it.get().0 >= left && it.get().1 <= strays => false,
            entry => {
                entry.insert_entry((left, strays));
                while self.open.pop_if(|last| last.0 > events).is_some() {}
                self.open.push((events, hash));
                true
            }
        }
    }

    /// Forgets the states that are still being searched, since their races will not all be seen.
    pub fn forget_open(&mut self) {
        self.open.drain(..).for_each(|(_, hash)| _ = self.tables.known.remove(&hash));
    }

    /// Takes over the tables of `other`, if it has none of its own.
    pub fn adopt(&mut self, other: &mut States) {
        if self.tables.known.is_empty() && self.tables.races.is_empty() {
            self.tables = std::mem::take(&mut other.tables);
        }
    }

    /// Notes that `late` conflicts with the step that begins with `step`.
    pub fn note(&mut self, step: EventId, graph: &Graph, late: EventId) {
        let position = self.before(graph, late).position + 1;
        let rivals = &mut self.nodes[step.index()].rivals;
        let lane = &mut rivals[graph[late].thread() % rivals.len()];
        *lane = position.max(*lane);
    }

    pub fn note_always(&mut self, step: EventId) {
        self.nodes[step.index()].rivals.fill(u32::MAX);
        self.contest(step);
    }

    pub fn contest(&mut self, step: EventId) {
        self.nodes[step.index()].is_contested = true;
    }

    pub fn is_contested(&self, step: EventId) -> bool {
        self.nodes[step.index()].is_contested
    }

    /// Leaves the last event.
    pub fn pop(&mut self, graph: &Graph) {
        let name = self.before(graph, self.end() - 1).name;
        if let Some(node) = self.nodes.pop().filter(|node| node.rivals != Rivals::default()) {
            merge(self.tables.races.entry(name).or_default(), node.rivals);
        }
    }

    /// Whether `id`, which has just been left, conflicts with an event that was then yet to come.
    pub fn has_race(&self, graph: &Graph, id: EventId) -> bool {
        let Some(rivals) = self.tables.races.get(&self.before(graph, id).name) else {
            return false;
        };
        let done = |thread| {
            graph.thread(thread).last().map_or(0, |it: &EventId| self.nodes[it.index()].position)
        };
        let mut others = (0..graph.thread_count()).filter(|&thread| thread != graph[id].thread());
        others.any(|thread| done(thread) < rivals[thread % rivals.len()])
    }

    /// Whether `id` has ever had a race.
    pub fn has_had_race(&self, graph: &Graph, id: EventId) -> bool {
        self.nodes[id.index()].rivals != Rivals::default()
            || self.tables.races.contains_key(&self.before(graph, id).name)
    }

    /// Keeps the tables within their size.
    pub fn make_room(&mut self, graph: &Graph) {
        if self.tables.known.len() + self.tables.races.len() < MAX_ENTRIES {
            return;
        }
        for id in EventId::FIRST.until(self.end()) {
            let rivals =
                self.tables.races.get(&self.before(graph, id).name).copied().unwrap_or_default();
            merge(&mut self.nodes[id.index()].rivals, rivals);
        }
        self.tables.known.clear();
        self.tables.races.clear();
    }
}
