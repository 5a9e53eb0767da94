//! AArch64, after Arm's axiomatic model (`aarch64.cat` in herdtools7).
//!
//! | Rust | Instruction |
//! |---|---|
//! | load `Acquire`, `SeqCst` | LDAPR, LDAR |
//! | store `Release` or `SeqCst` | STLR |
//! | read-modify-write | one LSE instruction, with A and L as it acquires and releases |
//! | fence `Acquire` | DMB ISHLD |
//! | any other fence, a spawn | DMB ISH |
//!
//! No dependency between accesses is assumed unless it is declared, as Rust promises none; that
//! allows more than the hardware does. An access before a write of the same location needs no rule
//! here, since coherence and from-reads order the two.

use super::hardware::Machine;
use crate::graph::{Declared, Event, EventId, Graph, Kind};

#[derive(Default)]
pub(super) struct Arm;

/// The tag of an event that stays before all that follows it.
const BARRIER: usize = 0;
/// The tag of an event that stays after all that precedes it.
const RELEASE: usize = 1;

fn releases(event: &Event) -> bool {
    match event.kind {
        Kind::Write | Kind::Fence => event.op.instruction().releases(),
        Kind::Spawn | Kind::Finish => true,
        _ => false,
    }
}

fn is_load_barrier(event: &Event) -> bool {
    event.kind == Kind::Fence && event.order.acquires()
}

/// The write that `read` takes, if its own thread made that.
#[inline]
fn own_source(graph: &Graph, read: EventId) -> Option<EventId> {
    let source = graph[read].source;
    (source.is_event() && graph[source].thread == graph[read].thread).then_some(source)
}

/// Visits `read`, and the reads of its thread's own updates that its value was computed from.
fn with_updates_behind(graph: &Graph, mut read: EventId, visit: &mut dyn FnMut(EventId)) {
    loop {
        visit(read);
        let is_computed = |&id: &EventId| graph[id].paired && !graph[id].op.rule.overwrites;
        let Some(source) = own_source(graph, read).filter(is_computed) else { return };
        read = graph.previous(source);
    }
}

/// Visits what `id` waits for by declaration. A branch or an address stands for its read, and for
/// the branches and addresses before it: stores and control fences wait for all of those.
#[cold]
fn dependencies(graph: &Graph, id: EventId, visit: &mut dyn FnMut(EventId)) {
    let event = &graph[id];
    let is_guarded = match event.declared() {
        Some(Declared::Branch | Declared::Address) => {
            with_updates_behind(graph, graph.declared_source(id), visit);
            true
        }
        declared => declared == Some(Declared::ControlFence) || event.kind == Kind::Write,
    };
    if is_guarded && let Some(guard) = graph.last_guard(id) {
        visit(guard);
    }
    match event.kind {
        Kind::Write => graph.operand_sources(id, |read| with_updates_behind(graph, read, visit)),
        Kind::Read => graph.operand_sources(id, &mut *visit),
        _ => {}
    }
    // A store cannot be forwarded before its address and value are known.
    if let (Kind::Read, Some(source)) = (event.kind, own_source(graph, id)) {
        graph.operand_sources(source, visit);
    }
}

impl Machine for Arm {
    fn tags(event: &Event) -> [bool; 2] {
        let order = event.op.instruction();
        let barrier = match event.kind {
            Kind::Read => order.acquires(),
            Kind::Write => event.paired && order.acquires() && order.releases(),
            Kind::Fence => matches!(event.declared(), None | Some(Declared::ControlFence)),
            _ => !event.is_bookkeeping(),
        };
        [barrier, releases(event)]
    }

    #[inline]
    fn preserved(graph: &Graph, id: EventId, mut visit: impl FnMut(EventId)) {
        let event = &graph[id];
        if event.is_bookkeeping() {
            return;
        }
        graph.last_tagged(id, BARRIER).map(&mut visit);
        if graph.has_declarations() {
            dependencies(graph, id, &mut visit);
        }
        let earlier = graph.thread(event.thread())[..event.index as usize].iter().rev();
        let order = event.op.instruction();
        if releases(event) {
            for &other in earlier {
                visit(other);
                if releases(&graph[other]) {
                    break;
                }
            }
        } else if is_load_barrier(event) {
            earlier
                .take_while(|&&other| !is_load_barrier(&graph[other]))
                .filter(|&&other| graph[other].kind == Kind::Read)
                .for_each(|&read| visit(read));
        } else if event.kind == Kind::Read && order.acquires() {
            // LDAPR, unlike LDAR, may pass an earlier STLR.
            if order.is_seq_cst() || event.op.rule.locked {
                graph.last_tagged(id, RELEASE).map(&mut visit);
            }
            if let Some(source) = own_source(graph, id).filter(|&it| graph[it].paired) {
                visit(graph.previous(source));
            }
        }
    }
}
