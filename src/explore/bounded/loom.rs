//! How a preemption bound counts through the loom facade.
//!
//! Suites written for loom have the largest bound that loom can afford, and with free stale reads
//! a search at that bound is exponential in the length of a thread. So here:
//!
//! - After a hint the other threads go first, and a poll does not repeat a stale value.
//! - A read-modify-write that fails does so on the last write.
//! - No schedule is tried only so that a thread blocks, queues or wakes early.
//! - An execution has only so many stale loads: one at first, and more while that stays cheap.
//!
//! A stale read then no longer stands in for every preemption before a write, so such a
//! preemption is tried too, wherever it would let another thread look first.

use super::races::unordered_before;
use super::schedules::{Bounded, TO_LET_LOOK};
use crate::graph::{Event, EventId, Graph, Kind, LocationId, Step};
use std::ops::Range;

/// A pass of at most this many runs is made again, with twice the stale loads.
const CHEAP_PASS: u64 = 100;

pub(super) struct LoomBound {
    stale_loads: usize,
    /// Of this pass: its runs, and whether `stale_loads` has left one out.
    runs: u64,
    limited: bool,
}

/// Whether one of `events` came before a write to `location` without the write's reading from it:
/// any access before a plain store, or one that only looked before an update.
pub(super) fn has_look_among(
    graph: &Graph,
    location: LocationId,
    is_store: bool,
    events: Range<EventId>,
) -> bool {
    let looks = |event: &Event| {
        is_store || (event.kind == Kind::Read && !event.paired && !event.op.rule.blocks)
    };
    events.start.until(events.end).any(|id| graph[id].location == location && looks(&graph[id]))
}

/// Whether `id` is a read that writes nothing and passed over a write that was there to be read.
fn is_stale(graph: &Graph, id: EventId) -> bool {
    let event = &graph[id];
    event.kind == Kind::Read
        && !event.paired
        && graph.slots_after(id).iter().any(|slot| slot.write < id)
}

impl LoomBound {
    pub fn new() -> LoomBound {
        LoomBound { stale_loads: 1, runs: 0, limited: false }
    }

    /// Whether the choice that `read`, the last event, has been given is left out.
    pub fn refuses(&mut self, graph: &Graph, read: EventId) -> bool {
        if !is_stale(graph, read) {
            return false;
        }
        if graph[read].op.rule.locked {
            return true;
        }
        let over = EventId::FIRST.until(read).filter(|&id| is_stale(graph, id)).count()
            >= self.stale_loads;
        self.limited |= over;
        over
    }

    /// Counts a run. Unless `more` are left, tells whether a wider pass begins.
    pub fn starts_over(&mut self, more: bool) -> bool {
        self.runs += 1;
        let again = !more && self.limited && self.runs <= CHEAP_PASS;
        if again {
            *self = LoomBound { stale_loads: self.stale_loads * 2, ..LoomBound::new() };
        }
        again
    }
}

impl Bounded {
    /// Whether after a hint the other threads go first, and a poll does not repeat a stale value.
    pub fn yields_at_hints(&self) -> bool {
        self.loom.is_some()
    }

    /// Whether a schedule is tried only so that a thread blocks, queues or wakes early.
    pub fn tries_waits(&self) -> bool {
        self.loom.is_none()
    }

    /// Whether `write` was worth putting off, because one of `events` looked first.
    pub fn follows_look(&self, graph: &Graph, write: &Event, events: Range<EventId>) -> bool {
        self.loom.is_some() && has_look_among(graph, write.location, !write.paired, events)
    }

    /// Notes the earlier writes that `id` could have gone before: stores, and updates before which
    /// it would only have looked.
    pub fn race_with_writes(&mut self, graph: &Graph, id: EventId) {
        let late = &graph[id];
        let is_write_half = late.kind == Kind::Write && late.paired;
        if self.loom.is_none() || !late.is_access() || late.op.rule.blocks || is_write_half {
            return;
        }
        let causes = graph.causes(graph.previous(id));
        let only_looks_at = |value| late.kind == Kind::Read && late.op.step(value, 0) == Step::Read;
        for write in unordered_before(graph, id).filter(|&other| graph[other].kind == Kind::Write) {
            let early = &graph[write];
            let before = graph.value_at(late.location, graph.rank(write) - 1);
            if !early.paired || early.value != before && only_looks_at(before) {
                self.note(graph, write - u32::from(early.paired), TO_LET_LOOK, causes);
            }
        }
    }
}
