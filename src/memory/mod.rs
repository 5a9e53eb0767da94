//! Memory models. Each says whether a graph is consistent, and nothing else.
//!
//! The search itself keeps coherence (by happens-before) and the atomicity of read-modify-writes,
//! which all the models share, and builds no cycle of program order and reads-from. A graph with
//! such a cycle is made in one piece, and only for ARM and POWER.

mod arm;
mod atomic_calls;
mod depth_first;
mod hardware;
mod power;
mod rc11;
mod sc;
mod tso;

pub(crate) use atomic_calls::{AtomicCalls, effect_orders};
pub(crate) use power::Spread;

use crate::graph::{EventId, Graph, ModelTags};
use hardware::GlobalOrder;
use std::fmt;

/// The rules that decide which values a load may return.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum MemoryModel {
    /// Sequential consistency: plain interleaving.
    Sc,
    /// x86-TSO, with the usual mapping of Rust's orderings to instructions.
    Tso,
    /// AArch64, with the usual mapping. Load buffering is left out unless it is asked for.
    Arm,
    /// Rust's own model: RC11 with C++20 release sequences.
    Rc11,
    /// POWER, with the usual mapping. A store may reach each thread at another moment.
    Power,
}

impl fmt::Display for MemoryModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}

impl MemoryModel {
    /// Every model. A seed stores the position in this list, so only append to it.
    pub(crate) const ALL: &[MemoryModel] =
        &[Self::Sc, Self::Tso, Self::Arm, Self::Rc11, Self::Power];

    /// Whether a load may be performed after later accesses, so that dependencies matter and load
    /// buffering is possible.
    pub(crate) fn is_out_of_order(self) -> bool {
        matches!(self, Self::Arm | Self::Power)
    }

    pub(crate) fn rules(self) -> Box<dyn Model> {
        match self {
            Self::Sc => Box::new(GlobalOrder::<sc::Sc>::default()),
            Self::Tso => Box::new(GlobalOrder::<tso::Tso>::default()),
            Self::Arm => Box::new(GlobalOrder::<arm::Arm>::default()),
            Self::Rc11 => Box::new(rc11::Rc11::default()),
            Self::Power => Box::new(power::Power::default()),
        }
    }
}

pub(crate) trait Model {
    /// The tags that the graph keeps for this model.
    fn tags(&self) -> ModelTags;

    /// Whether `graph` is consistent, given that it is without `access`, which is last in its
    /// thread and read by nothing. Not asked when no write follows `access` in coherence order,
    /// since every model allows that.
    fn allows(&mut self, graph: &Graph, access: EventId) -> bool;

    /// Whether `graph`, which is coherent but has load buffering, is consistent.
    fn allows_whole(&mut self, _graph: &Graph) -> bool {
        false
    }

    /// Whether `event`, or one that preserved program order and reads-from keep before it, is
    /// `wanted`. The source of the read `unlinked` is ignored.
    fn finds_kept_before(
        &mut self,
        graph: &Graph,
        event: EventId,
        _unlinked: EventId,
        wanted: &mut dyn FnMut(EventId) -> bool,
    ) -> bool {
        graph.ids().any(|id| graph[id].is_in(graph.causes(event)) && wanted(id))
    }

    /// Appends the numbers of events that the hardware performs before `event`. The transitive
    /// closure is the whole of that order. A model with no real time appends nothing.
    fn performed_before(&self, _graph: &Graph, _event: EventId, _out: &mut Vec<u32>) {}

    /// Whether `performed_before` includes coherence, from-reads and reads-from between threads.
    /// An access that such a model refuses is then refused earlier in coherence order too.
    fn has_global_order(&self) -> bool {
        false
    }

    /// Takes the place of `performed_before` where a store reaches each thread at its own moment.
    /// Unless it is to be `exact`, a `SeqCst` store still reaches them all at once.
    fn spread<'g>(&self, _graph: &'g Graph, _exact: bool) -> Option<Spread<'g>> {
        None
    }
}
