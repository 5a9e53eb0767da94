//! POWER's `order`: preserved program order, barriers, and reads-from between threads.
//!
//! As in `ppc.cat`, an instruction is first *initiated* (a load is satisfied, a store can be
//! forwarded) and later *committed*. The barrier that leads it is a third stage.
//!
//! `lwsync` here holds back every later access. That orders a store's commit before a load, which
//! no other thread can tell: only `sync` waits for the store to spread.

use crate::graph::{Declared, Event, EventId, Graph, Kind, MemOrder};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stage {
    Barrier,
    Initiate,
    Commit,
}

pub(super) const STAGES: [Stage; 3] = [Stage::Barrier, Stage::Initiate, Stage::Commit];

pub(super) type StageOf = (EventId, Stage);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Barrier {
    Lwsync,
    Sync,
}

/// The tag of an event that is, or is led by, a barrier.
const BARRIER: usize = 0;
/// The tag of an event whose commit all later events wait for: it is, or ends in, an `isync`.
const ISYNC: usize = 1;

pub(super) fn barrier(event: &Event) -> Option<Barrier> {
    let order = event.op.instruction();
    let needed = match event.kind {
        Kind::Spawn | Kind::Finish => return Some(Barrier::Sync),
        Kind::Fence => order != MemOrder::RELAXED,
        Kind::Read => order.releases(),
        Kind::Write => !event.paired && order.releases(),
        _ => false,
    };
    needed.then(|| if order.is_seq_cst() { Barrier::Sync } else { Barrier::Lwsync })
}

pub(super) fn tags(event: &Event) -> [bool; 2] {
    let isync = match event.kind {
        Kind::Read => event.op.instruction().acquires() && event.order != MemOrder::CALL,
        Kind::Start | Kind::Join => true,
        _ => event.declared() == Some(Declared::ControlFence),
    };
    [barrier(event).is_some(), isync]
}

/// The stage at which an event counts as performed.
pub(super) fn performed(graph: &Graph, id: EventId) -> StageOf {
    (id, if graph[id].kind == Kind::Read { Stage::Initiate } else { Stage::Commit })
}

/// The events before `id` in its thread, back to the last with a barrier, which is included.
pub(super) fn since_barrier(graph: &Graph, id: EventId) -> impl Iterator<Item = EventId> + '_ {
    let start = graph.last_tagged(id, BARRIER).map_or(0, |last| graph[last].index);
    let since = graph.earlier(id).take((graph[id].index - start) as usize);
    // The call of an atomic specification is no access, and must carry no barrier to other threads.
    since.filter(|&other| graph[other].order != MemOrder::CALL)
}

/// Visits enough nodes to reach all that stay before `node`.
pub(super) fn before(graph: &Graph, (id, stage): StageOf, mut visit: impl FnMut(StageOf)) {
    if graph[id].is_bookkeeping() {
        return;
    }
    match stage {
        Stage::Barrier if barrier(&graph[id]).is_some() => {
            since_barrier(graph, id).for_each(|other| visit(performed(graph, other)));
        }
        Stage::Barrier => {}
        Stage::Initiate => before_initiation(graph, id, visit),
        Stage::Commit => before_commit(graph, id, visit),
    }
}

fn before_initiation(graph: &Graph, id: EventId, mut visit: impl FnMut(StageOf)) {
    let event = &graph[id];
    if let Some(led) = barrier(event).map(|_| id).or_else(|| graph.last_tagged(id, BARRIER)) {
        visit((led, Stage::Barrier));
    }
    if let Some(isync) = graph.last_tagged(id, ISYNC) {
        visit((isync, Stage::Commit));
    }
    if event.is_access() && graph.has_declarations() {
        graph.operand_sources(id, |read| visit((read, Stage::Initiate)));
    }
    match event.kind {
        Kind::Start | Kind::Join if event.source != EventId::NONE => {
            visit((event.source, Stage::Commit))
        }
        Kind::Read if event.source != EventId::INIT => match graph.external_source(id) {
            Some(source) => {
                visit((source, Stage::Commit));
                overtaken(graph, id, visit);
            }
            None => visit((event.source, Stage::Initiate)),
        },
        _ if event.declared() == Some(Declared::ControlFence) => {
            for other in graph.earlier(id) {
                match graph[other].declared() {
                    Some(Declared::Branch) => visit((graph.declared_source(other), Stage::Commit)),
                    Some(Declared::ControlFence) => break,
                    _ => {}
                }
            }
        }
        _ => {}
    }
}

/// `rdw` and `detour`: the thread's earlier accesses that saw older values than `read`, which
/// reads from another thread.
fn overtaken(graph: &Graph, read: EventId, mut visit: impl FnMut(StageOf)) {
    let event = &graph[read];
    for &slot in graph.slots(event.location)[..graph.rank(read) as usize].iter().rev() {
        let own = |&other: &EventId| graph[other].thread == event.thread;
        graph.accesses(slot).filter(own).for_each(|other| visit(performed(graph, other)));
        if slot.write != EventId::INIT && own(&slot.write) {
            break;
        }
    }
}

fn before_commit(graph: &Graph, id: EventId, mut visit: impl FnMut(StageOf)) {
    let event = &graph[id];
    visit((id, Stage::Initiate));
    let is_guard = matches!(event.declared(), Some(Declared::Branch | Declared::Address));
    if is_guard {
        visit((graph.declared_source(id), Stage::Commit));
    }
    if event.is_access() {
        let same_location =
            |&other: &EventId| graph[other].is_access() && graph[other].location == event.location;
        if let Some(other) = since_barrier(graph, id).find(same_location) {
            visit((other, Stage::Commit));
        }
    }
    if graph.has_declarations() && (is_guard || event.is_access()) {
        if let Some(guard) = graph.last_guard(id) {
            visit((guard, Stage::Commit));
        }
        if event.is_access() {
            graph.operand_sources(id, |read| visit((read, Stage::Commit)));
        }
    }
}
