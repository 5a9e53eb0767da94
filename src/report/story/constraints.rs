//! What must come first when an execution is told one step after another.
//!
//! The nodes are the events at the moment they are performed, POWER's further moments, and the
//! invocations and responses of calls. Program order is only a wish here; `sequence` breaks it
//! where these constraints leave no choice.

use crate::graph::{EventId, Graph, Kind, NONE};
use crate::linearize::{LoggedCall, Unbuffered};
use crate::memory::MemoryModel;
use crate::runtime::{CallMode, Finished};

/// A longer execution is told without real time, which takes no search.
const MAX_TIMED_EVENTS: u32 = 20_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Constrained {
    Event(EventId),
    /// On POWER, the moment when a store has reached every thread.
    Settled(EventId),
    Invoke(usize),
    Respond(usize),
    Hidden,
}

#[derive(Clone)]
pub(super) struct Constraints<'a> {
    pub graph: &'a Graph,
    calls: &'a [LoggedCall],
    /// Whether the hardware's order is among them, so that the steps are in real time.
    pub timed: bool,
    /// Pairs of an earlier and a later node.
    pub edges: Vec<(u32, u32)>,
    /// The nodes of each thread that ran, in program order.
    pub chains: Vec<Vec<u32>>,
    /// Whether each event ran. After a fault, the graph may hold more.
    ran: Vec<bool>,
    /// Added to a store, gives the node at which every thread sees it.
    pub settled: u32,
    first_point: u32,
}

impl<'a> Constraints<'a> {
    /// With real time if it is `wanted` and the model has it.
    pub fn new(execution: &'a Finished<'a>, wanted: bool) -> Self {
        let (graph, semantics) = (execution.graph, execution.settings.semantics);
        let is_placed = |id| graph[id].kind != Kind::Write || graph.rank(id) != NONE;
        let has_run = |id: EventId| {
            let thread = execution.threads.get(graph[id].thread());
            thread.is_some_and(|thread| graph[id].index < thread.cursor)
                && graph[id].kind != Kind::Parked
                && is_placed(id)
        };
        let mut all = Constraints {
            graph,
            calls: &execution.histories.log.calls,
            timed: wanted
                && semantics.model != MemoryModel::Rc11
                && execution.settings.calls != CallMode::Atomic
                && graph.len() <= MAX_TIMED_EVENTS
                && graph.ids().all(is_placed),
            edges: Vec::new(),
            chains: Vec::new(),
            ran: graph.ids().map(has_run).collect(),
            settled: 0,
            first_point: graph.len(),
        };
        if all.timed {
            all.add_hardware(execution);
        }
        for id in graph.ids() {
            let takes = matches!(graph[id].kind, Kind::Read | Kind::Start | Kind::Join);
            all.edges.extend(graph.external_source(id).filter(|_| takes).map(|it| (it.0, id.0)));
        }
        all.chains = (0..graph.thread_count()).map(|thread| all.chain(execution, thread)).collect();
        all
    }

    fn add_hardware(&mut self, execution: &Finished<'_>) {
        let (model, mut earlier) = (execution.model, Vec::new());
        let exact = execution.settings.semantics.unbuffered() == Unbuffered::None;
        let spread = model.spread(self.graph, exact);
        if let Some(spread) = &spread {
            (self.settled, self.first_point) = (spread.settled_offset(), spread.moments());
        }
        for node in 0..self.first_point {
            match &spread {
                Some(spread) => spread.before(node, &mut earlier),
                None => model.performed_before(self.graph, EventId(node), &mut earlier),
            }
            self.edges.extend(earlier.drain(..).map(|earlier| (earlier, node)));
        }
    }

    fn chain(&self, execution: &Finished<'_>, thread: usize) -> Vec<u32> {
        let mut points = (0u32..)
            .zip(&execution.histories.log.points)
            .map(|(point, &call)| (point, call as usize, &self.calls[call as usize]))
            .filter(|(_, _, call)| call.thread == thread && !call.dropped)
            .map(|(point, number, call)| match call.invoked == point {
                true => (call.start, self.invoke(number)),
                false => (call.end, self.respond(number)),
            })
            .peekable();
        let mut chain = Vec::new();
        for &id in self.graph.thread(thread).iter().filter(|&&id| self.ran[id.index()]) {
            while let Some((_, point)) = points.next_if(|next| next.0 <= self.graph[id].index) {
                chain.push(point);
            }
            chain.push(id.0);
        }
        chain.extend(points.map(|(_, point)| point));
        chain
    }

    /// Keeps the accesses of each call that is `counted` within it, as the verdict's timeline does.
    pub fn hold_calls(&mut self, counted: &[bool], unbuffered: Unbuffered) {
        let awaited = if unbuffered == Unbuffered::None { 0 } else { self.settled };
        let mut edges = Vec::new();
        for chain in &self.chains {
            let (mut last_point, mut awaits) = (None, Vec::new());
            for &node in chain {
                match self.node(node) {
                    Constrained::Event(id) => {
                        edges.extend(last_point.map(|point| (point, node)));
                        if unbuffered.precedes_response(&self.graph[id]) {
                            awaits.push(id.0 + awaited);
                        }
                    }
                    Constrained::Invoke(call) | Constrained::Respond(call) if counted[call] => {
                        edges.extend(awaits.drain(..).map(|event| (event, node)));
                        edges.extend(last_point.replace(node).map(|last| (last, node)));
                    }
                    _ => {}
                }
            }
        }
        self.edges.append(&mut edges);
    }

    /// Makes call `earlier` respond, and if `flushed` its stores visible, before `later` is invoked.
    pub fn order_calls(&mut self, earlier: usize, later: usize, flushed: bool) {
        let (call, invocation) = (&self.calls[earlier], self.invoke(later));
        self.edges.push((self.respond(earlier), invocation));
        if flushed {
            let body = &self.graph.thread(call.thread)[call.start as usize..call.end as usize];
            let stores = body.iter().filter(|&&id| self.graph[id].kind == Kind::Write);
            self.edges.extend(stores.map(|id| (id.0 + self.settled, invocation)));
        }
    }

    /// Makes `stores` visible in turn.
    pub fn order_stores(&mut self, stores: &[EventId]) {
        let pairs =
            stores.windows(2).map(|pair| (pair[0].0 + self.settled, pair[1].0 + self.settled));
        self.edges.extend(pairs);
    }

    /// The accesses that `write` follows in coherence order. Only the hardware must keep to that.
    pub fn overwritten_by(&self, write: EventId) -> impl Iterator<Item = u32> {
        let graph = self.graph;
        let slot = graph.slots(graph[write].location)[graph.rank(write) as usize - 1];
        graph.accesses(slot).map(u32::from)
    }

    pub fn len(&self) -> usize {
        self.first_point as usize + 2 * self.calls.len()
    }

    fn invoke(&self, call: usize) -> u32 {
        self.first_point + 2 * call as u32
    }

    fn respond(&self, call: usize) -> u32 {
        self.invoke(call) + 1
    }

    pub fn node(&self, node: u32) -> Constrained {
        let id = node % self.graph.len().max(1);
        match node.checked_sub(self.first_point) {
            Some(point) if point % 2 == 0 => Constrained::Invoke(point as usize / 2),
            Some(point) => Constrained::Respond(point as usize / 2),
            None if node == id => Constrained::Event(EventId(id)),
            None if node == id + self.settled => Constrained::Settled(EventId(id)),
            None => Constrained::Hidden,
        }
    }

    pub fn has_run(&self, node: u32) -> bool {
        node >= self.first_point || self.ran[(node % self.graph.len()) as usize]
    }

    /// Breaks ties in a way that a replay repeats: ids depend on the search.
    pub fn tie_break(&self, node: u32) -> (usize, u32, u32) {
        match self.node(node) {
            Constrained::Invoke(call) => (self.calls[call].thread, self.calls[call].start, NONE),
            Constrained::Respond(call) => (self.calls[call].thread, self.calls[call].end, NONE - 1),
            _ => {
                let event = &self.graph[EventId(node % self.graph.len())];
                (event.thread(), event.index, node / self.graph.len())
            }
        }
    }
}
