//! Estimates what is left of a search over schedules, by stratified sampling as in `estimate.rs`.
//!
//! A probe does not see the races further down, which add runs, or the states that other runs will
//! have searched, which save some. Nor may the search learn from it, so probes run in a copy of the
//! process.

use super::apart::apart;
use super::runner::Runner;
use crate::explore::{Random, Stack, Work};
use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

const TIME: Duration = Duration::from_secs(2);

/// About how many strata there are for each number of preemptions, and the probes of each.
const STRATA: u32 = 128;
const WIDTH: u32 = 2;

struct Probes {
    /// By fork, preemptions and a random lot: one run, and how many it stands for.
    strata: BTreeMap<(u32, usize, u32), (Option<Stack>, f64)>,
    /// The events in one stratum.
    span: u32,
    random: Random,
}

impl Probes {
    /// Lists the runs that `runner` has left, without making any.
    fn add(&mut self, runner: &mut Runner<'_>, weight: f64) {
        while runner.next() {
            runner.ask_schedules(|schedules, search| {
                let place = schedules.way().map_or(0, |way| way.fork.event().0 / self.span);
                let key = (place, schedules.preemptions(), self.random.below(WIDTH));
                let (chosen, total) = self.strata.entry(key).or_default();
                *total += weight;
                if f64::from(self.random.below(u32::MAX)) < weight / *total * f64::from(u32::MAX) {
                    chosen.insert(schedules.stack(search)).schedules.narrow();
                }
                schedules.pass();
            });
        }
    }
}

/// An estimate of the runs in `left`, after `done` runs.
pub(super) fn runs_left(
    runner: &mut Runner<'_>,
    left: &mut VecDeque<Work>,
    done: u64,
) -> Option<f64> {
    let probe = || {
        let span = (runner.longest_run / STRATA).max(1);
        let (mut probes, mut total) =
            (Probes { strata: BTreeMap::new(), span, random: Random(done) }, 0.0);
        for work in left {
            runner.load(work, usize::MAX);
            probes.add(runner, 1.0);
        }
        while let Some((_, (stack, weight))) = probes.strata.pop_first() {
            runner.load(&mut stack?.into(), usize::MAX);
            runner.run().ok()?;
            total += weight;
            probes.add(runner, weight);
        }
        Some(total.to_string())
    };
    apart(TIME, probe)?.parse().ok()
}
