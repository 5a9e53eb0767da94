//! How far a running check has got.

use crate::memory::MemoryModel;
use std::time::Duration;

/// How far a running check has got. See [`Builder::on_progress`](crate::Builder::on_progress).
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    pub(crate) executions: u64,
    pub(crate) estimate: Option<u64>,
    pub(crate) elapsed: Duration,
    pub(crate) model: MemoryModel,
    /// The executions that were not taken from a checkpoint.
    pub(crate) fresh: u64,
    /// For a scenario, the clients so far and the calls of the last.
    pub(crate) clients: Option<(u64, usize)>,
}

impl Progress {
    /// The executions so far, over all memory models, those of a resumed checkpoint included.
    pub fn executions(&self) -> u64 {
        self.executions
    }

    /// A guess at the executions of the whole check, or of its shard, without regard to budgets.
    /// `None` at first, and where there can be none, as with load buffering.
    pub fn estimate(&self) -> Option<u64> {
        self.estimate
    }

    /// The time since this check was called.
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }

    /// The model that is being explored.
    pub fn memory_model(&self) -> MemoryModel {
        self.model
    }
}
