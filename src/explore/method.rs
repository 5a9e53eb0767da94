//! The choice of search.

use super::bounded::Bounded;
use super::exhaustive::Exhaustive;
use super::load_buffering::LoadBuffering;
use super::loom::LoomBound;
use super::sampled::Sampled;
use super::strategy::Strategy;
use crate::graph::EventId;

/// Which executions to run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Method {
    Exhaustive,
    /// The exhaustive search, and the executions with load buffering too.
    LoadBuffering,
    /// With `as_loom`, the bound counts as it does in the loom facade.
    Bounded {
        preemptions: usize,
        as_loom: bool,
    },
    Sampled {
        samples: u64,
        seed: u64,
    },
}

impl Method {
    /// Steers the rest of one run as the facade's bound does, where `thread` is about to add `next`.
    pub fn schedules_from(next: EventId, thread: usize) -> Box<dyn Strategy> {
        Box::new(LoomBound::new(usize::MAX, next, thread))
    }

    pub fn strategy(self) -> Box<dyn Strategy> {
        match self {
            Method::Exhaustive => Box::<Exhaustive>::default(),
            Method::LoadBuffering => Box::<LoadBuffering>::default(),
            Method::Bounded { preemptions, as_loom: false } => Box::new(Bounded::new(preemptions)),
            Method::Bounded { preemptions, as_loom: true } => {
                Box::new(LoomBound::new(preemptions, EventId::FIRST, 0))
            }
            Method::Sampled { samples, seed } => Box::new(Sampled::new(seed, 0..samples)),
        }
    }

    /// What keeps the search from being divided among workers and shards, or saved.
    pub fn obstacle(self) -> Option<&'static str> {
        (self == Method::LoadBuffering).then_some("load buffering")
    }
}
