//! x86-TSO: only a store and a later load may swap.
//!
//! A read-modify-write (failed or not), a `SeqCst` store and a `SeqCst` fence drain the store
//! buffer, and so do a spawn and the end of a thread. Weaker fences are no instruction.

use super::hardware::Machine;
use crate::graph::{Event, EventId, Graph, Kind};

#[derive(Default)]
pub(super) struct Tso;

/// The tag of an event that stays before all that follows it.
const BARRIER: usize = 0;
const STORE: usize = 1;

impl Machine for Tso {
    fn tags(event: &Event) -> [bool; 2] {
        let barrier = match event.kind {
            Kind::Write => event.paired || event.order.is_seq_cst(),
            Kind::Fence => event.order.is_seq_cst(),
            _ => !event.is_bookkeeping(),
        };
        [barrier, event.kind == Kind::Write]
    }

    #[inline]
    fn preserved(graph: &Graph, id: EventId, mut visit: impl FnMut(EventId)) {
        let event = &graph[id];
        let follows_stores = match event.kind {
            Kind::Read => event.op.rule.locked,
            Kind::Write | Kind::Spawn | Kind::Finish => true,
            Kind::Fence if event.order.is_seq_cst() => true,
            Kind::Join => false,
            _ => return,
        };
        let barrier = graph.last_tagged(id, BARRIER);
        barrier.map(&mut visit);
        if follows_stores {
            graph.last_tagged(id, STORE).filter(|&store| Some(store) != barrier).map(visit);
        }
    }
}
