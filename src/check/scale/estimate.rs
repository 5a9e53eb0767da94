//! Estimates what is left of a search, by stratified sampling of its tree (Chen, *Heuristic
//! sampling*, SIAM Journal on Computing, 1992).
//!
//! Children of about the same height form a stratum. A few of each are run, and each of those
//! stands for others that were not. These probes are executions like any other: they are judged
//! and counted, and the search does not run them again.

use super::frontier::{Choice, Frontier};
use super::meter::Meter;
use super::runner::{Halt, Runner, Work};
use crate::explore::{Child, Part, mix};
use std::collections::{BTreeMap, VecDeque};

/// Probes leave parts behind. From the first of these sizes on they are fewer, and at the second
/// they stop.
const AMPLE_BYTES: usize = 10 << 20;
const MAX_BYTES: usize = 14 << 20;

/// The events that listing children may go through, which takes a fraction of a second.
const EFFORT: u64 = 50_000_000;

/// About how many strata there are, however long the executions.
const STRATA: u32 = 128;

/// Probes are cheap beside this many executions that have been run already.
const EXECUTIONS_PER_WIDTH: u64 = 32;

struct Candidate {
    choice: Choice,
    settled: u32,
    /// The subtrees that it stands for.
    weight: f64,
}

struct Round {
    frontier: Frontier,
    /// The highest subtrees come first.
    strata: BTreeMap<u32, Vec<Candidate>>,
    /// The ranks in one stratum.
    span: u32,
    /// Whether some part could not be listed.
    blind: bool,
}

/// Runs some of `pool`, and returns an estimate of the whole search, unless a limit got in the way.
pub(super) fn estimate(
    runner: &mut Runner<'_>,
    pool: &mut VecDeque<Work>,
    meter: &mut Meter,
) -> Result<Option<f64>, Halt> {
    let parts: Vec<Part> = pool.drain(..).filter_map(Work::into_part).collect();
    let events = parts.iter().map(Part::events).max().unwrap_or(0);
    let span = (Child::RANKS_PER_EVENT * events).div_ceil(STRATA).max(1);
    let mut round =
        Round { frontier: Frontier::new(EFFORT), strata: BTreeMap::new(), span, blind: false };
    parts.into_iter().for_each(|part| round.add(part, 1.0, runner));
    let total = round.probe(runner, meter)?;
    let mut work = round.frontier.into_work(|_, _| true);
    work.sort_by_key(|work| work.as_part().map(Part::rank));
    pool.extend(work);
    Ok(total)
}

impl Round {
    fn add(&mut self, part: Part, weight: f64, runner: &mut Runner<'_>) {
        let children = self.frontier.add(part, runner.search());
        self.blind |= children.is_none();
        for (choice, child) in children.into_iter().flatten() {
            let stratum = self.strata.entry(child.rank() / self.span).or_default();
            stratum.push(Candidate { choice, settled: child.settled, weight });
        }
    }

    fn probe(&mut self, runner: &mut Runner<'_>, meter: &mut Meter) -> Result<Option<f64>, Halt> {
        let (mut total, mut random) = (meter.current as f64, meter.current);
        let widest = (meter.fresh / EXECUTIONS_PER_WIDTH).clamp(8, 64) as usize;
        while let Some((_, mut stratum)) = self.strata.pop_first() {
            total += stratum.iter().map(|candidate| candidate.weight).sum::<f64>();
            // The less memory is left, the fewer probes, so that it lasts to the leaves.
            let room = AMPLE_BYTES.saturating_sub(self.frontier.bytes);
            let width = (widest * room / AMPLE_BYTES).max(2);
            stratum.sort_by_key(|candidate| candidate.settled);
            random = mix(random, width as u64);
            for candidate in thin(stratum, width, (random >> 11) as f64 / (1u64 << 53) as f64) {
                if self.blind || self.frontier.bytes > MAX_BYTES || meter.spent().is_some() {
                    return Ok(None);
                }
                let below = self.frontier.run(candidate.choice, runner, usize::MAX)?;
                self.add(below, candidate.weight, runner);
                meter.count(1);
            }
        }
        Ok((!self.blind).then_some(total))
    }
}

/// At most `width` of `candidates`, each as likely as it is heavy, with their total weight.
/// `offset` is a random number below 1.
fn thin(mut candidates: Vec<Candidate>, width: usize, offset: f64) -> Vec<Candidate> {
    if candidates.len() > width {
        let step = candidates.iter().map(|candidate| candidate.weight).sum::<f64>() / width as f64;
        let mut passed = offset;
        candidates.retain_mut(|candidate| {
            passed += candidate.weight / step;
            candidate.weight = passed.floor() * step;
            passed = passed.fract();
            candidate.weight > 0.0
        });
    }
    candidates
}
