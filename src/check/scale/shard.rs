//! Divides one search among processes that never talk to each other.
//!
//! Every shard makes the same *plan*: it runs the top of the tree, always going on with the child
//! whose subtree looks largest. Each run of the plan, and each subtree below it, then belongs to
//! the shard that its mark selects.

use super::frontier::Frontier;
use super::meter::Meter;
use super::runner::{Halt, Runner, Work};
use crate::explore::{Mark, mix};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fmt;
use std::ops::Range;
use std::str::FromStr;

const MAX_SHARDS: usize = 4096;

/// Runs in the plan for each shard. Every shard repeats them all, and more give finer pieces.
const RUNS_PER_SHARD: usize = 64;

/// A plan also ends at this much memory, or after listing so many events, for each shard.
const BYTES_PER_SHARD: usize = 1 << 20;
const EFFORT_PER_SHARD: u64 = 10_000_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::check) struct Shard {
    pub index: usize,
    pub count: usize,
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Shard, String> {
        let parse = |(index, count): (&str, &str)| {
            Some(Shard { index: index.trim().parse().ok()?, count: count.trim().parse().ok()? })
        };
        let shard = text.split_once('/').and_then(parse);
        shard.ok_or("use i/n for shard i of n, from 0/16 to 15/16 for example")?.checked()
    }
}

/// One shard's share of a search.
pub(super) struct Share {
    pub work: Vec<Work>,
    /// The runs of the plan that are this shard's to count.
    pub executions: u64,
    /// A hash of the plan, on which all shards must agree.
    pub plan: u64,
}

impl Shard {
    pub const WHOLE: Shard = Shard { index: 0, count: 1 };

    pub fn checked(self) -> Result<Shard, String> {
        if !(1..=MAX_SHARDS).contains(&self.count) {
            return Err(format!("use from 1 to {MAX_SHARDS} shards"));
        }
        if self.index >= self.count {
            let (last, count) = (self.count - 1, self.count);
            return Err(format!("shards count from 0, so use 0/{count} to {last}/{count}"));
        }
        Ok(self)
    }

    /// Its share of so many samples.
    pub fn samples(self, total: u64) -> Range<u64> {
        let bound = |index: usize| (u128::from(total) * index as u128 / self.count as u128) as u64;
        bound(self.index)..bound(self.index + 1)
    }

    fn owns(self, mark: Mark) -> bool {
        mix(mark, 0) % self.count as u64 == self.index as u64
    }

    /// Makes the plan with a `runner` that has run nothing. `None` if the time runs out first,
    /// which only a `punctual` plan heeds.
    pub(super) fn plan(
        self,
        runner: &mut Runner<'_>,
        meter: &mut Meter,
        punctual: bool,
    ) -> Result<Option<Share>, Halt> {
        let size = self.count.clamp(8, 256);
        let (mut frontier, mut queue) = (Frontier::new(u64::MAX), BinaryHeap::new());
        let (mut executions, mut plan, mut part) = (0, 0, runner.root());
        for runs in 0.. {
            for (choice, child) in frontier.add(part, runner.search()).into_iter().flatten() {
                plan = mix(plan, child.mark);
                queue.push(Reverse((child.rank(), choice, child.mark)));
            }
            let is_full = runs == RUNS_PER_SHARD * self.count.max(8)
                || frontier.bytes > BYTES_PER_SHARD * size
                || u64::MAX - frontier.effort > EFFORT_PER_SHARD * size as u64;
            let Some(Reverse((_, choice, mark))) = queue.pop().filter(|_| !is_full) else {
                break;
            };
            meter.count(0);
            if punctual && meter.is_late() {
                return Ok(None);
            }
            part = frontier.run(choice, runner, usize::MAX)?;
            executions += u64::from(self.owns(mark));
        }
        let work = frontier.into_work(|_, child| self.owns(child.mark));
        Ok(Some(Share { work, executions, plan }))
    }
}
