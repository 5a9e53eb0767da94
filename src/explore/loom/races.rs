//! Finds the events before which a preemption could matter.
//!
//! A *step* is an event before which a thread can be preempted, with those that follow at once and
//! before which it cannot. Let A be preempted before the step s, and let X be what the others do until
//! A is back. If nothing in X conflicts with s, then s can go before X, in the same graph:
//!
//! - If A simply goes on after s, it is preempted there instead.
//! - If it yields, blocks or ends, the switch to X is free. X may have ended with a yield to A, which
//!   handed the turn straight back; the preemption that was saved now pays for going on.
//! - If its next step takes a lock that X took, it can still be chosen, only to block.
//!
//! So the preemption is needed only if some event of X conflicts with s. X up to the first such event
//! can also follow s. By the time that the search comes back to s, it has thus made a run with that
//! conflict in which A has not been resumed in between.

use super::picks::LoomBound;
use super::reads::{is_seq_cst_fence, must_precede};
use crate::explore::bounded::unordered_before;
use crate::graph::{Event, EventId, Graph, Kind};

/// The first event of the step of `id`.
fn step_of(graph: &Graph, mut id: EventId) -> EventId {
    loop {
        let event = &graph[id];
        if event.index == 0 || event.kind.is_preemptible(&event.op) && !is_write_half(event) {
            return id;
        }
        let previous = graph.previous(id);
        if graph[previous].hint.is_some() || graph[previous].woke_early() {
            return id;
        }
        id = previous;
    }
}

/// Whether a race could call for a preemption before `id`.
pub(super) fn can_be_contested(graph: &Graph, id: EventId) -> bool {
    step_of(graph, id) == id || graph[id].op.rule.unlocks && !is_write_half(&graph[id])
}

fn is_write_half(event: &Event) -> bool {
    event.kind == Kind::Write && event.paired
}

fn writes(event: &Event) -> bool {
    event.kind == Kind::Write || event.paired
}

/// Whether the load `id` could take some write only by coming before `write`.
fn could_precede(graph: &Graph, id: EventId, write: EventId) -> bool {
    let (load, previous) = (&graph[id], graph.previous(id));
    for &slot in graph.slots(load.location)[..graph.rank(write) as usize].iter().rev() {
        if must_precede(graph, load, slot, write) {
            return true;
        }
        if graph.hides(previous, slot) {
            break;
        }
    }
    false
}

/// Whether the access `late` could give another graph by coming before `early`. A store can take
/// any place in coherence order, and most loads any older write, so their order in time says nothing.
fn conflict(graph: &Graph, early: EventId, late: EventId) -> bool {
    let (first, second) = (&graph[early], &graph[late]);
    if first.kind == Kind::Read && writes(second) {
        return true;
    }
    writes(first)
        && second.kind != Kind::Write
        && (second.op.rule.blocks || could_precede(graph, late, graph.write_of(early)))
}

impl LoomBound {
    fn note(&mut self, graph: &Graph, step: EventId, late: EventId) {
        self.states.note(step, graph, late);
        // A thread may block in X, and add its event only later.
        let reached = if graph[late].op.rule.blocks { graph.previous(late) + 1 } else { late };
        if self.is_in_last_segment(graph, step, reached) {
            self.states.contest(step);
        }
    }

    /// Compares `id` with the events before it.
    pub(super) fn find_races(&mut self, graph: &Graph, id: EventId) {
        let (late, explores) = (&graph[id], self.regions.explores(id));
        // What follows a spawn depends on the new thread's number, and a region on all before it.
        if late.kind == Kind::Spawn {
            self.states.note_always(step_of(graph, id));
        }
        if !explores && id > EventId::FIRST && self.regions.explores(id - 1) {
            self.states.note_always(step_of(graph, id - 1));
        }
        if is_seq_cst_fence(late) {
            for fence in unordered_before(graph, id).filter(|&it| is_seq_cst_fence(&graph[it])) {
                self.note(graph, step_of(graph, fence), id);
            }
        }
        let is_access = late.is_access() || late.kind == Kind::Parked;
        if !is_access || is_write_half(late) {
            return;
        }
        let begins_access = |&it: &EventId| graph[it].is_access() && !is_write_half(&graph[it]);
        for early in unordered_before(graph, id).filter(begins_access) {
            // An event that is not explored has one choice, which depends on the order in time.
            if conflict(graph, early, id) || !explores && writes(&graph[early]) {
                self.note(graph, step_of(graph, early), id);
                // Beyond loom, a lock can be found taken even if it guards no other event.
                if graph[early].op.rule.unlocks && !late.op.rule.blocks {
                    self.note(graph, early, id);
                }
            }
        }
    }
}
