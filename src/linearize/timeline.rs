//! The timeline of a graph: what must come first in real time.
//!
//! Its nodes are the graph's events, each at the moment it is performed, and *points*: the
//! invocations and responses of each thread, which form a chain. An event follows the invocation
//! of its call, and precedes the response unless it is a store that may stay buffered. An event
//! outside any call is a nameless call of its own.
//!
//! On POWER a store is performed at another moment for each thread, and those are nodes too.
//!
//! For each node the timeline works out the latest point of each thread that must precede it.

use super::call_log::{CallLog, LoggedCall};
use crate::graph::{Event, EventId, Graph, Kind, Lanes, NONE, higher, join_into};
use crate::memory::Model;

/// Which plain stores are performed before their call responds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Unbuffered {
    All,
    SeqCst,
    None,
}

impl Unbuffered {
    #[inline]
    pub fn precedes_response(self, event: &Event) -> bool {
        event.kind != Kind::Write
            || event.paired
            || self == Self::All
            || (self == Self::SeqCst && event.order.is_seq_cst())
    }
}

#[derive(Clone, Copy, Default)]
struct TimelineNode {
    /// The predecessors that the search has yet to take in, as a range of `edges`.
    next: u32,
    end: u32,
    /// For an invocation, its thread and one more than its position among the points.
    stamp: Option<(u8, u32)>,
    state: NodeState,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum NodeState {
    #[default]
    Unvisited,
    Open,
    Done,
}

/// Buffers that are reused from one execution to the next. Events keep their ids as nodes.
#[derive(Default)]
pub(super) struct Timeline {
    nodes: Vec<TimelineNode>,
    edges: Vec<u32>,
    /// The node of each point.
    points: Vec<u32>,
    stack: Vec<u32>,
    /// For each node, `width` lanes with a stamp for each thread.
    stamps: Vec<Lanes>,
    width: usize,
    /// Added to an event, gives the node at which every thread can see it.
    settled: u32,
}

impl Timeline {
    /// Builds the timeline of the calls that are `counted`, and tells whether it is free of cycles.
    pub fn build(
        &mut self,
        graph: &Graph,
        model: &dyn Model,
        log: &CallLog,
        counted: &[bool],
        unbuffered: Unbuffered,
    ) -> bool {
        self.width = graph.thread_count().div_ceil(4);
        self.nodes.clear();
        self.nodes.resize(graph.len() as usize, TimelineNode::default());
        self.edges.clear();
        self.settled = 0;
        let spread = model.spread(graph, unbuffered == Unbuffered::None);
        if let Some(spread) = &spread {
            self.settled = spread.settled_offset();
            for moment in graph.len()..spread.moments() {
                let first = self.edges.len() as u32;
                spread.before(moment, &mut self.edges);
                self.nodes.push(self.node_from(first, None));
            }
        }
        let before = |id: EventId, out: &mut Vec<u32>| match &spread {
            Some(spread) => spread.before(id.0, out),
            None => model.performed_before(graph, id, out),
        };
        self.points.clear();
        self.points.resize(log.points.len(), NONE);
        for thread in 0..graph.thread_count() {
            let points = (0u32..).zip(&log.points).filter(|&(_, &call)| counted[call as usize]);
            let points = points.map(|(point, &call)| (point, &log.calls[call as usize]));
            let points = points.filter(|(_, call)| call.thread == thread);
            self.add_thread(graph, before, points, unbuffered, thread);
        }
        self.stamps.clear();
        self.stamps.resize(self.nodes.len() * self.width, [0; 4]);
        (0..self.nodes.len() as u32).all(|node| self.settle(node))
    }

    fn add_thread<'a>(
        &mut self,
        graph: &Graph,
        before: impl Fn(EventId, &mut Vec<u32>),
        points: impl Iterator<Item = (u32, &'a LoggedCall)>,
        unbuffered: Unbuffered,
        thread: usize,
    ) {
        let (events, mut points) = (graph.thread(thread), points.peekable());
        let position = |&(point, call): &(u32, &LoggedCall)| {
            if call.invoked == point { call.start } else { call.end }
        };
        let awaited = if unbuffered == Unbuffered::None { 0 } else { self.settled };
        let (mut chain, mut is_in_call) = (NONE, false);
        for (index, &id) in (0..).zip(events) {
            while let Some((point, call)) = points.next_if(|next| position(next) <= index) {
                is_in_call = call.invoked == point;
                if is_in_call {
                    chain = self.add_point(chain, [], Some((thread as u8, point + 1)));
                } else {
                    let body = events[call.start as usize..call.end as usize].iter().copied();
                    let inside = body.filter(|&e| unbuffered.precedes_response(&graph[e]));
                    chain = self.add_point(chain, inside.map(|e| e.0 + awaited), None);
                }
                self.points[point as usize] = chain;
            }

            let first = self.edges.len() as u32;
            // The halves of a read-modify-write are one access, and so one nameless call.
            let event = &graph[id];
            let is_first_half = event.kind == Kind::Read && event.paired;
            self.edges.extend((chain != NONE).then_some(chain));
            before(id, &mut self.edges);
            self.nodes[id.index()] = self.node_from(first, None);
            if !is_in_call && !is_first_half && unbuffered.precedes_response(event) {
                chain = self.add_point(chain, [id.0 + awaited], None);
            }
        }
    }

    fn node_from(&self, first: u32, stamp: Option<(u8, u32)>) -> TimelineNode {
        let end = self.edges.len() as u32;
        TimelineNode { next: first, end, stamp, state: NodeState::Unvisited }
    }

    fn add_point(
        &mut self,
        chain: u32,
        after: impl IntoIterator<Item = u32>,
        stamp: Option<(u8, u32)>,
    ) -> u32 {
        let first = self.edges.len() as u32;
        self.edges.extend((chain != NONE).then_some(chain));
        self.edges.extend(after);
        self.nodes.push(self.node_from(first, stamp));
        self.nodes.len() as u32 - 1
    }

    /// Works out the stamps of `root` and all before it, depth first. False on a cycle.
    fn settle(&mut self, root: u32) -> bool {
        if self.nodes[root as usize].state == NodeState::Done {
            return true;
        }
        let (nodes, stamps, width) = (&mut self.nodes[..], &mut self.stamps[..], self.width);
        self.stack.clear();
        let mut id = root as usize;
        'nodes: loop {
            let TimelineNode { next, end, stamp, .. } = nodes[id];
            for (edge, &earlier) in (next..).zip(&self.edges[next as usize..end as usize]) {
                let earlier = earlier as usize;
                if nodes[earlier].state != NodeState::Done {
                    (nodes[id].next, nodes[id].state) = (edge, NodeState::Open);
                    if nodes[earlier].state == NodeState::Open {
                        return false;
                    }
                    self.stack.push(id as u32);
                    id = earlier;
                    continue 'nodes;
                }
                stamps[id * width] = higher(stamps[id * width], stamps[earlier * width]);
                for lane in 1..width {
                    stamps[id * width + lane] =
                        higher(stamps[id * width + lane], stamps[earlier * width + lane]);
                }
            }
            nodes[id].state = NodeState::Done;
            if let Some((thread, stamp)) = stamp {
                stamps[id * width..].as_flattened_mut()[thread as usize] = stamp;
            }
            match self.stack.pop() {
                Some(waiting) => id = waiting as usize,
                None => return true,
            }
        }
    }

    /// For each thread, one more than the position of its latest invocation that must precede the
    /// response of `call`, or, if `flushed`, the moment when its stores are visible too.
    pub fn before_end(&self, graph: &Graph, call: &LoggedCall, flushed: bool, out: &mut Vec<u32>) {
        let stamps =
            |node: u32| self.stamps[node as usize * self.width..][..self.width].as_flattened();
        out.clear();
        out.extend_from_slice(stamps(self.points[call.responded as usize]));
        if flushed {
            for &id in &graph.thread(call.thread)[call.start as usize..call.end as usize] {
                join_into(out, stamps(id.0 + self.settled));
            }
        }
    }
}
