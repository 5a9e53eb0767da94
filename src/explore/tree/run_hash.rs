//! What can be told of a run from the graph that it starts with.

use crate::base::mix;
use crate::graph::{EventId, Graph, Kind, join_into};

/// Tells a run from its siblings, alike in every process. Checkpoints store hashes, so the way in
/// which they are computed is part of that format.
pub(crate) type RunHash = u64;

fn pair(high: u32, low: u32) -> u64 {
    u64::from(high) << 32 | u64::from(low)
}

/// The hash of the events before `length`. Values are left out, since they may be addresses.
pub(in crate::explore) fn run_hash_of(graph: &Graph, length: EventId) -> RunHash {
    let mut run_hash = u64::from(length.0);
    for event in EventId::FIRST.until(length).map(|id| &graph[id]) {
        let (writes, waits) = (event.kind == Kind::Write, event.kind == Kind::Parked);
        let form = u8::from(writes) | u8::from(waits) << 1 | u8::from(event.paired) << 2;
        let shape = u32::from_le_bytes([event.thread, event.order.bits(), form, 0]);
        run_hash = mix(mix(run_hash, shape.into()), pair(event.source.0, event.variant));
    }
    // A sum, since the numbers of locations mean nothing.
    for location in graph.location_ids() {
        let mut before = EventId::INIT;
        for slot in graph.slots(location).iter().filter(|slot| slot.write < length) {
            run_hash = run_hash.wrapping_add(mix(mix(0, pair(before.0, slot.write.0)), 0));
            before = slot.write;
        }
    }
    run_hash
}

/// Whether `id` differs from the choice that it would take if it were added afresh.
fn deviates(graph: &Graph, id: EventId) -> bool {
    let event = &graph[id];
    let is_overtaken = || graph.slots_after(id).iter().any(|slot| slot.write < id);
    match event.kind {
        Kind::Read => {
            event.variant > 0 || (id..EventId::INIT).contains(&event.source) || is_overtaken()
        }
        Kind::Write => is_overtaken(),
        Kind::Choice => event.variant > 0,
        _ => false,
    }
}

/// How many events no revisit can change any more: the deviations and their causes.
pub(super) fn settled_events(graph: &Graph) -> u32 {
    let mut settled = [0; crate::graph::MAX_THREADS];
    for id in graph.ids().rev() {
        if !graph[id].is_in(&settled) && deviates(graph, id) {
            join_into(&mut settled, graph.causes(id));
        }
    }
    settled.iter().sum()
}
