//! Puts an execution in one order, as close to a plain interleaving as its constraints allow.
//!
//! A thread runs in program order for as long as it can. When none can, the threads wait for each
//! other in a cycle, and one step of that cycle gives way: a store stays buffered, or an access
//! goes early. So an execution that is an interleaving is told as one.

use super::constraints::{Constrained, Constraints};
use crate::base::FastMap;
use crate::graph::{EventId, Kind, NONE};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Moment {
    Invoke(usize),
    Respond(usize),
    /// Any event but a store.
    Perform(EventId),
    Issue(EventId),
    /// Every thread can see the store.
    Flush(EventId),
    /// The first or the second access of a data race, if it is no event.
    Race(usize),
}

#[derive(Default)]
pub(super) struct Sequence {
    pub moments: Vec<Moment>,
    /// Each access that went early, with the access that it passed.
    pub early: Vec<(EventId, EventId)>,
    /// False if the constraints had a cycle, so that one was broken.
    pub is_faithful: bool,
}

/// A way out of a cycle; the earlier, the more natural.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Relief {
    /// A store runs although others will still see what it overwrites.
    Unseen,
    Buffer,
    Early,
    /// The halves of a read-modify-write go apart.
    Split,
    Force,
}

/// For each node, its neighbours on one side.
struct Links {
    starts: Vec<u32>,
    nodes: Vec<u32>,
}

impl Links {
    fn new(count: usize, mut pairs: Vec<(u32, u32)>) -> Links {
        pairs.sort_unstable();
        let start = |node| pairs.partition_point(|pair| pair.0 < node) as u32;
        let starts = (0..=count as u32).map(start).collect();
        Links { starts, nodes: pairs.into_iter().map(|pair| pair.1).collect() }
    }

    fn of(&self, node: u32) -> &[u32] {
        &self.nodes[self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize]
    }
}

struct Teller<'a> {
    all: &'a Constraints<'a>,
    before: Links,
    after: Links,
    /// How many of each node's predecessors are not done.
    waits: Vec<u32>,
    done: Vec<bool>,
    issued: Vec<bool>,
    /// The thread and position of a node that waits for its turn; the others go when they can.
    turns: Vec<Option<(usize, usize)>>,
    heads: Vec<usize>,
    ready: Vec<u32>,
    told: Sequence,
}

pub(super) fn sequence(all: &Constraints<'_>) -> Sequence {
    let ran = |&(a, b): &(u32, u32)| a != b && all.has_run(a) && all.has_run(b);
    let edges: Vec<_> = all.edges.iter().copied().filter(ran).collect();
    let before = Links::new(all.len(), edges.iter().map(|&(a, b)| (b, a)).collect());
    let nodes = 0..all.len() as u32;
    let mut teller = Teller {
        all,
        waits: nodes.clone().map(|node| before.of(node).len() as u32).collect(),
        before,
        after: Links::new(all.len(), edges),
        done: nodes.clone().map(|node| !all.has_run(node)).collect(),
        issued: vec![false; all.graph.len() as usize],
        turns: vec![None; all.len()],
        heads: vec![0; all.chains.len()],
        ready: Vec::new(),
        told: Sequence { is_faithful: true, ..Sequence::default() },
    };
    for (thread, chain) in all.chains.iter().enumerate() {
        for (position, &node) in chain.iter().enumerate() {
            teller.turns[node as usize] = Some((thread, position));
        }
    }
    let is_moment =
        |&node: &u32| matches!(all.node(node), Constrained::Hidden | Constrained::Settled(_));
    teller.ready = nodes.filter(is_moment).filter(|&n| teller.waits[n as usize] == 0).collect();
    teller.tell();
    teller.told
}

impl Teller<'_> {
    fn tell(&mut self) {
        let (threads, mut current) = (0..self.heads.len(), 0);
        loop {
            self.drain();
            let heads = [current].into_iter().chain(threads.clone());
            let able = heads.filter_map(|thread| self.head(thread)).filter(|&node| {
                self.waits[node as usize] == 0
                    && self.holds_up_write(node).or_else(|| self.wish(node)).is_none()
            });
            // A join tells nothing, so it interrupts nobody.
            let (mut others, mut joins) = (able.clone(), able);
            let is_join = |node| self.kind(node) == Some(Kind::Join);
            if let Some(node) = others.find(|&node| !is_join(node)).or_else(|| joins.next()) {
                current = self.turns[node as usize].map_or(current, |turn| turn.0);
                self.perform(node);
            } else if let Some(node) = threads.clone().find_map(|thread| self.head(thread)) {
                current = self.relieve(node).unwrap_or(current);
            } else {
                self.told.is_faithful &= self.all.chains.iter().flatten().all(|&n| self.is_done(n));
                return;
            }
        }
    }

    fn is_done(&self, node: u32) -> bool {
        self.done[node as usize]
    }

    fn head(&self, thread: usize) -> Option<u32> {
        self.all.chains.get(thread)?.get(self.heads[thread]).copied()
    }

    fn kind(&self, node: u32) -> Option<Kind> {
        matches!(self.all.node(node), Constrained::Event(_))
            .then(|| self.all.graph[EventId(node)].kind)
    }

    /// The write half of the read-modify-write that `node` begins.
    fn write_half(&self, node: u32) -> Option<EventId> {
        let graph = self.all.graph;
        let read =
            (self.kind(node)? == Kind::Read).then(|| &graph[EventId(node)]).filter(|e| e.paired)?;
        let write = graph.thread(read.thread()).get(read.index as usize + 1).copied();
        write.filter(|&write| self.all.has_run(write.0))
    }

    fn holds_up_write(&self, node: u32) -> Option<u32> {
        let write = self.write_half(node).filter(|_| self.all.settled == 0)?;
        self.first_undone(self.before.of(write.0).iter().copied().filter(|&other| other != node))
    }

    fn first_undone(&self, nodes: impl Iterator<Item = u32>) -> Option<u32> {
        nodes.filter(|&node| !self.is_done(node)).min_by_key(|&node| self.all.tie_break(node))
    }

    /// An access that `node`, if it writes, would rather wait for.
    fn wish(&self, node: u32) -> Option<u32> {
        let store = Some(EventId(node)).filter(|_| self.kind(node) == Some(Kind::Write));
        let write = store.filter(|&id| !self.all.graph[id].paired).or(self.write_half(node))?;
        self.first_undone(self.all.overwritten_by(write).filter(|&other| other != node))
    }

    fn drain(&mut self) {
        while !self.ready.is_empty() {
            let mut batch = std::mem::take(&mut self.ready);
            batch.sort_by_key(|&node| self.all.tie_break(node));
            batch.into_iter().for_each(|node| self.perform(node));
        }
    }

    fn issue(&mut self, store: EventId) {
        if !std::mem::replace(&mut self.issued[store.index()], true) {
            self.told.moments.push(Moment::Issue(store));
        }
    }

    fn perform(&mut self, node: u32) {
        if std::mem::replace(&mut self.done[node as usize], true) {
            return;
        }
        let graph = self.all.graph;
        let moment = match self.all.node(node) {
            Constrained::Invoke(call) => Some(Moment::Invoke(call)),
            Constrained::Respond(call) => Some(Moment::Respond(call)),
            Constrained::Event(id) if graph[id].kind == Kind::Write => {
                self.issue(id);
                (self.all.settled == 0).then_some(Moment::Flush(id))
            }
            Constrained::Event(id) => {
                // An early load may take its own thread's store, which must then be under way.
                if graph[id].kind == Kind::Read && graph[id].source.is_event() {
                    self.issue(graph[id].source);
                }
                Some(Moment::Perform(id))
            }
            Constrained::Settled(id) if graph[id].kind == Kind::Write => Some(Moment::Flush(id)),
            Constrained::Settled(_) | Constrained::Hidden => None,
        };
        self.told.moments.extend(moment);
        for &later in self.after.of(node) {
            self.waits[later as usize] -= 1;
            if self.waits[later as usize] == 0 && self.turns[later as usize].is_none() {
                self.ready.push(later);
            }
        }
        if let Some((thread, _)) = self.turns[node as usize] {
            self.advance(thread);
        }
        if let Some(write) = self.write_half(node).filter(|&id| self.waits[id.index()] == 0) {
            self.perform(write.0);
        }
    }

    fn advance(&mut self, thread: usize) {
        let is_past = |node: u32| self.done[node as usize] || self.turns[node as usize].is_none();
        let rest = &self.all.chains[thread][self.heads[thread]..];
        self.heads[thread] += rest.iter().take_while(|&&node| is_past(node)).count();
    }

    /// The first load that `node` would pass if it went now.
    fn load_before(&self, node: u32) -> Option<u32> {
        let (thread, position) = self.turns[node as usize]?;
        let passed = self.all.chains[thread][self.heads[thread]..position].iter().copied();
        passed.filter(|&other| !self.is_done(other)).find(|&n| self.kind(n) == Some(Kind::Read))
    }

    /// What `node` waits for, and how it could do without.
    fn obstacle(&self, node: u32) -> (u32, Relief) {
        if let Some(earlier) = self.first_undone(self.before.of(node).iter().copied()) {
            return (earlier, Relief::Force);
        }
        if let Some(earlier) = self.holds_up_write(node) {
            return (earlier, Relief::Split);
        }
        let head = self.turns[node as usize].and_then(|(thread, _)| self.head(thread));
        match head.filter(|&head| head != node) {
            None => (self.wish(node).unwrap_or(node), Relief::Unseen),
            Some(head) if !self.all.timed => (head, Relief::Early),
            Some(head) => {
                match self.kind(head) == Some(Kind::Write) && self.load_before(node).is_none() {
                    true => (head, Relief::Buffer),
                    false => (head, Relief::Early),
                }
            }
        }
    }

    /// Breaks the cycle that holds `node` up, and tells which thread moved.
    fn relieve(&mut self, mut node: u32) -> Option<usize> {
        let (mut path, mut seen) = (Vec::new(), FastMap::default());
        let start = loop {
            if let Some(start) = seen.insert(node, path.len()) {
                break start;
            }
            let (next, relief) = self.obstacle(node);
            path.push((relief, self.all.tie_break(node), node));
            node = next;
        };
        let &(relief, _, node) = path[start..].iter().min()?;
        let thread = self.turns[node as usize].map(|turn| turn.0);
        match (relief, thread.and_then(|thread| self.head(thread))) {
            (Relief::Buffer, Some(store)) => {
                self.issue(EventId(store));
                self.turns[store as usize] = None;
                self.advance(thread?);
                return thread;
            }
            (Relief::Early | Relief::Split, Some(head)) if head != node => {
                let passed = self.load_before(node).unwrap_or(head);
                if self.kind(node).is_some() && self.kind(passed).is_some() {
                    self.told.early.push((EventId(node), EventId(passed)));
                }
            }
            _ => self.told.is_faithful &= relief != Relief::Force,
        }
        self.perform(node);
        thread
    }
}

/// Where each event and call lies among the moments; `NONE` if it is not there.
pub(super) struct Positions {
    /// Of a store, its issue.
    pub performed: Vec<u32>,
    pub flushed: Vec<u32>,
    pub invoked: Vec<u32>,
    pub responded: Vec<u32>,
    pub raced: [u32; 2],
}

impl Sequence {
    pub fn positions(&self, events: u32, calls: usize) -> Positions {
        let [mut performed, mut flushed] = [(); 2].map(|()| vec![NONE; events as usize]);
        let [mut invoked, mut responded] = [(); 2].map(|()| vec![NONE; calls]);
        let mut raced = [NONE; 2];
        for (position, moment) in (0..).zip(&self.moments) {
            *match *moment {
                Moment::Race(which) => &mut raced[which],
                Moment::Invoke(call) => &mut invoked[call],
                Moment::Respond(call) => &mut responded[call],
                Moment::Perform(id) | Moment::Issue(id) => &mut performed[id.index()],
                Moment::Flush(id) => &mut flushed[id.index()],
            } = position;
        }
        Positions { performed, flushed, invoked, responded, raced }
    }
}
