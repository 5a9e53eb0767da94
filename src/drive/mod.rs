//! Drives the searches of one check, each under one memory model.
//!
//! [`Runner`](runner::Runner) has the one loop over executions. What is left of a search is always
//! a list of [`Work`](crate::explore::Work). Workers take from that list until something needs all
//! of it, such as an estimate or a checkpoint, and then hand back what they have not done.

mod apart;
mod checkpoint;
mod display;
mod estimate;
mod frontier;
mod handover;
mod judge;
mod meter;
mod model_search;
mod probes;
pub(crate) mod replay;
mod riders;
mod runner;
mod samples;
mod shard;
mod workers;

pub(crate) use judge::Test;
pub(crate) use meter::Meter;

use crate::base::log::log;
use crate::base::mix;
use crate::options::{Builder, Shard};
use crate::report::{CheckResult, Failure, Report};
use crate::runtime::Settings;
use crate::seed::Semantics;
use checkpoint::{Checkpoint, Tally};
use model_search::{ModelSearch, Stop};
use std::time::Instant;

/// Makes a search for each of `semantics` in turn, as far as the budgets allow.
pub(crate) fn search_all(
    options: &Builder,
    semantics: &[Semantics],
    test: Test<'_>,
) -> CheckResult {
    let scale = &options.scale;
    let searches = &semantics.iter().map(|&it| test.settings(options, it)).collect::<Vec<_>>();
    scale.validate(searches).map_err(Failure::usage)?;
    let (riders, started) = (riders::of(scale, searches, test), Instant::now());
    let found = match search_each(options, searches, riders.len(), test) {
        Ok(report) => return Ok(report),
        Err(Ended::Fails(failure)) if riders.is_empty() => return Err(failure),
        Err(Ended::Fails(failure)) => Some(failure),
        Err(Ended::NeedsOwnSearches) => None,
        Err(Ended::NeedsSchedules) => {
            let mut options = options.clone().preemption_bound(usize::MAX);
            // The other shards may never meet the call, so one that does makes all of the search.
            options.scale.shard = Shard::WHOLE;
            return search_all(&options, semantics, test);
        }
    };
    // A report names the first model that fails, and those that have passed.
    let mut options = options.clone().without_riders();
    options.scale.max_duration = scale.max_duration.map(|it| it.saturating_sub(started.elapsed()));
    search_all(&options, semantics, test).and_then(|report| found.map_or(Ok(report), Err))
}

/// Why a check has no report.
enum Ended {
    Fails(Failure),
    NeedsOwnSearches,
    NeedsSchedules,
}

/// The first so many `riders` among `searches` ride on the next.
fn search_each(
    options: &Builder,
    searches: &[Settings],
    riders: usize,
    test: Test<'_>,
) -> Result<Report, Ended> {
    let scale = &options.scale;
    let mut meter = Meter::new(scale, searches.len() - riders, test.site);
    meter.pauses = samples::Pauses::of(scale, searches, options.sample_seed, test);
    let mut checkpoint = Checkpoint::open(scale, searches, test).map_err(Ended::Fails)?;
    let (mut report, mut plan, mut cut) = (Report::default(), 0, None);
    for (number, &settings) in searches.iter().enumerate().skip(riders) {
        let mut rides = Vec::new();
        let is_revised = checkpoint.as_ref().is_none_or(Checkpoint::is_revised);
        let (model, settings) = (settings.semantics.model, Settings { is_revised, ..settings });
        let known = checkpoint.as_ref().and_then(|checkpoint| checkpoint.finished(number));
        let outcome = match (known, cut) {
            (Some(tally), _) => Ok((tally, None)),
            (None, Some(reason)) => Err(Stop::Unreached(reason)),
            (None, None) => ModelSearch {
                scale,
                open: &searches[number - riders..],
                riders: &searches[..riders],
                rides: &mut rides,
                meter: &mut meter,
                checkpoint: checkpoint.as_mut(),
            }
            .search(settings, test),
        };
        match outcome {
            Ok((
                Tally { executions, plan: its_plan, not_exhaustive, race, assumptions },
                budget,
            )) => {
                log!(info, "{executions} executions under {model}");
                for (ride, settings) in rides.iter().zip(searches) {
                    let race = ride.buffering_race.iter().flatten().map(ToString::to_string);
                    report.add(ride.semantics.model, ride.executions, []);
                    report.add_buffering(settings, race.collect());
                }
                report.add(model, executions, not_exhaustive.into_iter().chain(budget));
                report.add_buffering(&settings, race);
                report.assumptions.extend(assumptions);
                meter.end_search(executions);
                (plan, cut) = (mix(plan, its_plan), budget);
            }
            Err(Stop::Unreached(reason)) => {
                for unreached in &searches[number - riders..=number] {
                    report.add_unreached(unreached.semantics.model, reason);
                }
                cut = Some(reason);
            }
            Err(Stop::Retreats(..)) => unreachable!("a search starts again by itself"),
            Err(Stop::Refused(failure)) => return Err(Ended::Fails(failure)),
            Err(Stop::NeedsOwnSearches) => return Err(Ended::NeedsOwnSearches),
            Err(Stop::NeedsSchedules) => {
                checkpoint.into_iter().for_each(Checkpoint::remove);
                return Err(Ended::NeedsSchedules);
            }
            Err(Stop::Fails(found)) => {
                checkpoint.into_iter().for_each(Checkpoint::remove);
                let failure = replay::with_stacks(options, *found, test);
                let is_whole = report.is_exhaustive() && scale.shard.count == 1;
                let passed = searches[riders..number].iter().filter(|_| is_whole);
                let passed = passed.map(|it| it.semantics.model).collect();
                return Err(Ended::Fails(failure.with_passed(passed)));
            }
        }
    }
    if scale.shard.count > 1 {
        let (shard, plan) = (scale.shard, plan >> 32);
        report.add_reason(format_args!("this is only shard {shard} (plan {plan:08x})"));
    }
    match checkpoint {
        Some(checkpoint) if cut.is_none() => checkpoint.remove(),
        Some(checkpoint) => {
            report.add_reason(format_args!("the rest is saved in {}", checkpoint.path.display()));
        }
        None => {}
    }
    Ok(report)
}
