//! Estimates what is left of a search, by stratified sampling of its tree (Chen, *Heuristic
//! sampling*, SIAM Journal on Computing, 1992).
//!
//! Children of about the same height form a stratum. A few of each are run, and each of those
//! stands for others that were not. These probes are executions like any other: they are judged
//! and counted, and the search does not run them again.

use super::frontier::{ChildId, Frontier};
use super::judge::Halt;
use super::meter::Meter;
use super::runner::Runner;
use crate::base::mix;
use crate::explore::{Child, Subtrees, Work};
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
    id: ChildId,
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

/// Runs some of `left`, and returns an estimate of the whole search, unless a limit got in the way.
pub(crate) fn estimate(
    runner: &mut Runner<'_>,
    left: &mut VecDeque<Work>,
    meter: &mut Meter,
) -> Result<Option<f64>, Halt> {
    let parts: Vec<Subtrees> = left.drain(..).filter_map(|work| work.subtrees).collect();
    let events = parts.iter().map(Subtrees::events).max().unwrap_or(0);
    let span = (Child::RANKS_PER_EVENT * events).div_ceil(STRATA).max(1);
    let mut round =
        Round { frontier: Frontier::new(EFFORT), strata: BTreeMap::new(), span, blind: false };
    parts.into_iter().for_each(|part| round.add(part, 1.0, runner));
    let total = round.probe(runner, meter)?;
    let mut work = round.frontier.into_work(|_, _| true);
    work.sort_by_key(|work| work.subtrees.as_ref().map(Subtrees::rank));
    left.extend(work);
    Ok(total)
}

impl Round {
    fn add(&mut self, part: Subtrees, weight: f64, runner: &mut Runner<'_>) {
        let children = self.frontier.add(part, runner.search());
        self.blind |= children.is_none();
        for (id, child) in children.into_iter().flatten() {
            let stratum = self.strata.entry(child.rank() / self.span).or_default();
            stratum.push(Candidate { id, settled: child.settled, weight });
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
                let below = self.frontier.run(candidate.id, runner, usize::MAX)?;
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
