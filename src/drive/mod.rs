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

/// Makes a search for each of `semantics` in turn, as far as the budgets allow.
pub(crate) fn search_all(
    options: &Builder,
    semantics: &[Semantics],
    test: Test<'_>,
) -> CheckResult {
    let scale = &options.scale;
    let searches = &semantics.iter().map(|&it| test.settings(options, it)).collect::<Vec<_>>();
    scale.validate(searches).map_err(Failure::usage)?;
    let mut meter = Meter::new(scale, searches.len(), test.site);
    meter.pauses = samples::Pauses::of(scale, searches, options.sample_seed, test);
    let mut checkpoint = Checkpoint::open(scale, searches, test)?;
    let (mut report, mut plan, mut cut) = (Report::default(), 0, None);
    for (number, &settings) in searches.iter().enumerate() {
        let is_revised = checkpoint.as_ref().is_none_or(Checkpoint::is_revised);
        let (model, settings) = (settings.semantics.model, Settings { is_revised, ..settings });
        let known = checkpoint.as_ref().and_then(|checkpoint| checkpoint.finished(number));
        let outcome = match (known, cut) {
            (Some(tally), _) => Ok((tally, None)),
            (None, Some(reason)) => Err(Stop::Unreached(reason)),
            (None, None) => ModelSearch {
                scale,
                open: &searches[number..],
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
                report.add(model, executions, not_exhaustive.into_iter().chain(budget));
                report.add_buffering(&settings, race);
                report.assumptions.extend(assumptions);
                meter.end_search(executions);
                (plan, cut) = (mix(plan, its_plan), budget);
            }
            Err(Stop::Unreached(reason)) => {
                report.add_unreached(model, reason);
                cut = Some(reason);
            }
            Err(Stop::Retreats(..)) => unreachable!("a search starts again by itself"),
            Err(Stop::Refused(failure)) => return Err(failure),
            Err(Stop::NeedsSchedules) => {
                checkpoint.into_iter().for_each(Checkpoint::remove);
                drop(meter);
                let mut options = options.clone().preemption_bound(usize::MAX);
                // The other shards may never meet the call, so one that does makes all of the search.
                options.scale.shard = Shard::WHOLE;
                return search_all(&options, semantics, test);
            }
            Err(Stop::Fails(found)) => {
                checkpoint.into_iter().for_each(Checkpoint::remove);
                let failure = replay::with_stacks(options, *found, test);
                let is_whole = report.is_exhaustive() && scale.shard.count == 1;
                let passed = searches[..number].iter().filter(|_| is_whole);
                return Err(failure.with_passed(passed.map(|it| it.semantics.model).collect()));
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
