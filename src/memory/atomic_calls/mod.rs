//! A memory model with the calls of atomic specifications added to it.
//!
//! A call is a read-modify-write of its object's state, with the ordering `MemOrder::CALL`, so
//! coherence orders the calls on one object. The model beneath must not take it for a barrier.
//! What a call does order is added to the model's own order of moments, in which no call may
//! then precede itself. The calls on all objects therefore fit in one order.

mod effects;
mod moments;
mod scattered;

pub(crate) use effects::effect_orders;

use super::hardware::Machine;
use super::tso::Tso;
use super::{MemoryModel, Model};
use crate::graph::{Event, EventId, Graph, Kind, LocationId, MemOrder, ModelTags, NONE};
use moments::{Moments, Row, events_of};

pub(crate) struct AtomicCalls {
    model: MemoryModel,
    rules: Box<dyn Model>,
    moments: Moments,
    /// The moments that calls add.
    added: Vec<u32>,
}

fn is_call(event: &Event) -> bool {
    event.order == MemOrder::CALL
}

/// Whether `access` is the load before it once more, which orders nothing new. Spin loops make
/// thousands of these.
fn repeats_a_load(graph: &Graph, access: EventId) -> bool {
    let (event, previous) = (&graph[access], &graph[graph.previous(access)]);
    (event.kind, previous.kind, event.paired) == (Kind::Read, Kind::Read, false)
        && (event.location, event.source) == (previous.location, previous.source)
        && event.op.same_instruction(&previous.op)
        && event.order == previous.order
        && event.site == previous.site
}

impl AtomicCalls {
    pub fn new(model: MemoryModel) -> AtomicCalls {
        AtomicCalls { model, rules: model.rules(), moments: Moments::default(), added: Vec::new() }
    }

    fn order_thread(&mut self, graph: &Graph, thread: usize) {
        let moments = &mut self.moments;
        // What the thread has done since its last call: what the next one follows, and the stores.
        let (mut finished, mut stores) = (Vec::new(), Vec::new());
        let mut resumed = None;
        for id in events_of(graph, thread) {
            let event = &graph[id];
            moments.add(resumed, id);
            if !is_call(event) {
                if event.kind == Kind::Write {
                    stores.extend(moments.visible_to_all(graph, id));
                }
                if event.kind != Kind::Write || event.paired || event.order.is_seq_cst() {
                    finished.push(id);
                }
            } else if event.kind == Kind::Read {
                moments.add(finished.drain(..), id);
                moments.add((event.source != EventId::INIT).then_some(event.source), id);
            } else {
                let (stored, after) = (moments.of(Row::Stored, id), moments.of(Row::Resumed, id));
                moments.add([graph.previous(id)], id);
                moments.add(stores.drain(..), stored);
                stores.push(stored);
                moments.add([id], after);
                resumed = Some(after);
                self.added.push(after);
            }
        }
    }

    /// Puts a thread's stores before what others do after later calls, if its call changed the state.
    fn order_object(&mut self, graph: &Graph, location: LocationId) {
        let calls = &graph.slots(location)[1..];
        if !calls.first().is_some_and(|slot| is_call(&graph[slot.write])) {
            return;
        }
        let mut published = vec![NONE; graph.thread_count()];
        for call in calls.iter().map(|slot| slot.write) {
            let thread = graph[call].thread();
            let others =
                (0..).zip(&published).filter(|&(t, &stored)| t != thread && stored != NONE);
            let after = self.moments.of(Row::Resumed, call);
            self.moments.add(others.map(|(_, &stored)| stored), after);
            if graph[call].origin == call {
                published[thread] = self.moments.of(Row::Stored, call);
            }
        }
    }

    /// Whether no call precedes itself.
    fn orders_calls(&mut self, graph: &Graph) -> bool {
        self.build(graph);
        !self.moments.any_precedes_itself(&self.added)
    }

    fn build(&mut self, graph: &Graph) {
        self.moments.build(graph, self.model, &*self.rules);
        self.added.clear();
        (0..graph.thread_count()).for_each(|thread| self.order_thread(graph, thread));
        graph.location_ids().for_each(|location| self.order_object(graph, location));
    }
}

impl Model for AtomicCalls {
    fn tags(&self) -> ModelTags {
        match self.model {
            // x86 makes a full barrier of any read-modify-write.
            MemoryModel::Tso => |event| if is_call(event) { [false; 2] } else { Tso::tags(event) },
            _ => self.rules.tags(),
        }
    }

    fn allows(&mut self, graph: &Graph, access: EventId) -> bool {
        // A call that is not the last on its object is never run: it only goes on to revisit the
        // call that it displaces.
        if is_call(&graph[access]) {
            return true;
        }
        self.rules.allows(graph, access)
            && (repeats_a_load(graph, access) || self.orders_calls(graph))
    }

    fn allows_whole(&mut self, graph: &Graph) -> bool {
        self.rules.allows_whole(graph) && self.orders_calls(graph)
    }

    fn finds_kept_before(
        &mut self,
        graph: &Graph,
        event: EventId,
        unlinked: EventId,
        wanted: &mut dyn FnMut(EventId) -> bool,
    ) -> bool {
        self.rules.finds_kept_before(graph, event, unlinked, wanted)
    }
}
