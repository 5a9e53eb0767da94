//! Hashes that recognise a core, or a thread's past, in another run, where threads and locations
//! may have other numbers and memory other addresses.

use super::plan::may_be_address;
use crate::graph::{Event, EventId, Graph, Kind};
use std::hash::{DefaultHasher, Hash, Hasher};

fn hash(parts: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    parts.hash(&mut hasher);
    hasher.finish()
}

/// What a thread asked for, apart from the object and the operands.
fn request(event: &Event) -> impl Hash {
    let kind = if event.kind == Kind::Parked { Kind::Read } else { event.kind };
    let op = &event.op;
    (kind as u8, std::ptr::from_ref(op.rule).addr(), op.success.bits(), op.failure.bits())
}

/// What it was answered, apart from the value.
fn answer(event: &Event) -> impl Hash {
    (event.paired, if event.kind == Kind::Spawn { 0 } else { event.variant })
}

fn plain_value(event: &Event) -> Option<u64> {
    Some(event.value).filter(|&value| !may_be_address(event.op.format, value))
}

pub(super) fn of_core(core: &Graph) -> u64 {
    // An event is named by its place after its thread's spawn, and a location by one of its accesses.
    let mut names = Vec::new();
    let mut locations = vec![u64::MAX; core.location_count()];
    for id in core.ids() {
        let event = &core[id];
        let before = if event.kind == Kind::Start { event.source } else { core.previous(id) };
        let name = hash((names.get(before.index()), event.kind == Kind::Start));
        names.push(name);
        if let Some(location) = locations.get_mut(event.location.index()) {
            *location = name.min(*location);
        }
    }
    let describe = |id: EventId| {
        let event = &core[id];
        let is_write = event.kind == Kind::Write;
        // Any other value follows from these, and may be out of date.
        let value = plain_value(event).filter(|_| is_write && core.is_read_by_others(id));
        let place = (locations.get(event.location.index()), is_write.then(|| core.rank(id)));
        let source = names.get(event.source.index());
        let dependency = event.declared().map(|_| event.op.args[0]);
        hash((names[id.index()], request(event), answer(event), place, source, dependency, value))
    };
    core.ids().map(describe).fold(0, u64::wrapping_add)
}

/// For each event, all that its thread can know after it: what it has read, and all that happens
/// before it. That decides what the thread does next.
pub(super) struct Pasts(Vec<u64>);

impl Pasts {
    pub fn of(graph: &Graph, plan: &[EventId]) -> Pasts {
        let mut pasts = vec![0; graph.len() as usize];
        for &id in plan {
            let event = &graph[id];
            let mut known = 0u64;
            for (thread, &count) in graph.happens_before(id).iter().enumerate() {
                if let Some(last) = (count - u32::from(thread == event.thread())).checked_sub(1) {
                    let past: u64 = pasts[graph.thread(thread)[last as usize].index()];
                    known = known.wrapping_add(hash((past, thread == event.thread())));
                }
            }
            let read = (event.kind == Kind::Read && event.source != EventId::INIT)
                .then(|| plain_value(event).ok_or(pasts[event.source.index()]));
            pasts[id.index()] = hash((known, request(event), answer(event), read));
        }
        Pasts(pasts)
    }

    /// Names the claim that the thread goes on with the event `id`, and `by_value` with its value.
    pub fn step(&self, graph: &Graph, id: EventId, by_value: bool) -> u64 {
        let event = &graph[id];
        let past = (event.index > 0).then(|| self.0[graph.previous(id).index()]);
        hash((past, request(event), by_value.then(|| plain_value(event))))
    }
}
