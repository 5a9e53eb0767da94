//! Divides one search among processes that never talk to each other.
//!
//! Every shard makes the same *plan*: it runs the top of the tree, always going on with the child
//! whose subtree looks largest. Each run of the plan, and each subtree below it, then belongs to
//! the shard that its hash selects.

use super::frontier::Frontier;
use super::judge::Halt;
use super::meter::Meter;
use super::runner::Runner;
use crate::base::mix;
use crate::explore::{RunHash, Subtrees, Work};
use crate::options::Shard;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

/// Runs in the plan for each shard. Every shard repeats them all, and more give finer pieces.
const RUNS_PER_SHARD: usize = 64;

/// A plan also ends at this much memory, or after listing so many events, for each shard.
const BYTES_PER_SHARD: usize = 1 << 20;
const EFFORT_PER_SHARD: u64 = 10_000_000;

/// One shard's share of a search.
pub(crate) struct Share {
    pub work: Vec<Work>,
    /// The runs of the plan that are this shard's to count.
    pub executions: u64,
    /// A hash of the plan, on which all shards must agree.
    pub plan: u64,
}

impl Shard {
    /// Its share of runs that have numbers.
    pub(super) fn share_of(self, numbers: Range<u64>) -> Range<u64> {
        let total = u128::from(numbers.end - numbers.start);
        let bound =
            |index: usize| numbers.start + (total * index as u128 / self.count as u128) as u64;
        bound(self.index)..bound(self.index + 1)
    }

    fn owns(self, run_hash: RunHash) -> bool {
        mix(run_hash, 0) % self.count as u64 == self.index as u64
    }

    /// Makes the plan for the whole tree, `part`, with a `runner` that has run nothing. `None` if
    /// the time runs out first, which only a `punctual` plan heeds.
    pub(super) fn plan(
        self,
        mut part: Subtrees,
        runner: &mut Runner<'_>,
        meter: &mut Meter,
        punctual: bool,
    ) -> Result<Option<Share>, Halt> {
        let size = self.count.clamp(8, 256);
        let (mut frontier, mut queue) = (Frontier::new(u64::MAX), BinaryHeap::new());
        let (mut executions, mut plan) = (0, 0);
        for runs in 0.. {
            for (id, child) in frontier.add(part, runner.search()).into_iter().flatten() {
                plan = mix(plan, child.run_hash);
                queue.push(Reverse((child.rank(), id, child.run_hash)));
            }
            let is_full = runs == RUNS_PER_SHARD * self.count.max(8)
                || frontier.bytes > BYTES_PER_SHARD * size
                || u64::MAX - frontier.effort > EFFORT_PER_SHARD * size as u64;
            let Some(Reverse((_, id, run_hash))) = queue.pop().filter(|_| !is_full) else { break };
            meter.count(0);
            if punctual && meter.is_late() {
                return Ok(None);
            }
            part = frontier.run(id, runner, usize::MAX)?;
            executions += u64::from(self.owns(run_hash));
        }
        let work = frontier.into_work(|_, child| self.owns(child.run_hash));
        Ok(Some(Share { work, executions, plan }))
    }
}
