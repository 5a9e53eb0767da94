//! The searches of one check, each under one memory model.

use super::scale::{Checkpoint, Leg, Meter, Stop, Tally};
use super::{Builder, replay};
use crate::explore::mix;
use crate::graph::Site;
use crate::report::{Failure, Report};
use crate::runtime::Settings;
use std::fmt;
use std::io::Write;

/// Makes `searches` in turn, as far as the budgets allow.
pub(super) fn search_all(
    options: &Builder,
    searches: &[Settings],
    test: &(dyn Fn() + Sync),
    site: Site,
) -> Result<Report, Failure> {
    let scale = &options.scale;
    scale.validate(searches).map_err(Failure::usage)?;
    let mut meter = Meter::new(scale, searches.len(), site);
    let mut checkpoint = Checkpoint::open(scale, searches, test)?;
    let (mut report, mut plan, mut cut) = (Report::default(), 0, None);
    for (number, &settings) in searches.iter().enumerate() {
        let model = settings.semantics.model;
        let known = checkpoint.as_ref().and_then(|checkpoint| checkpoint.finished(number));
        let outcome = match (known, cut) {
            (Some(tally), _) => Ok((tally, None)),
            (None, Some(gap)) => Err(Stop::Unreached(gap)),
            (None, None) => Leg { scale, meter: &mut meter, checkpoint: checkpoint.as_mut() }
                .search(settings, test),
        };
        match outcome {
            Ok((Tally { executions, plan: its_plan, gaps, race }, budget)) => {
                tracing::info!("{executions} executions under {model}");
                report.add(
                    model,
                    executions,
                    gaps.into_iter().chain(budget.map(|b| b.to_string())),
                );
                report.add_buffering(&settings, race);
                meter.end_search(executions);
                (plan, cut) = (mix(plan, its_plan), budget);
            }
            Err(Stop::Unreached(gap)) => {
                report.add_unreached(model, gap);
                cut = Some(gap);
            }
            Err(Stop::Refused(failure)) => return Err(failure),
            Err(Stop::Fails(found)) => {
                checkpoint.into_iter().for_each(Checkpoint::remove);
                let failure = replay::with_stacks(options, found.failure, found.seed, test, site);
                let is_whole = report.is_exhaustive() && scale.shard.count == 1;
                let passed = searches[..number].iter().filter(|_| is_whole);
                return Err(failure.with_passed(passed.map(|it| it.semantics.model).collect()));
            }
        }
    }
    if scale.shard.count > 1 {
        report.add_gap(format_args!(
            "this is only shard {} (plan {:08x})",
            scale.shard,
            plan >> 32
        ));
    }
    match checkpoint {
        Some(checkpoint) if cut.is_none() => checkpoint.remove(),
        Some(checkpoint) => {
            report.add_gap(format_args!("the rest is saved in {}", checkpoint.path.display()));
        }
        None => {}
    }
    Ok(report)
}

/// Tells the user something even if the test passes, when `cargo test` would swallow `eprintln!`.
pub(super) fn notice(message: fmt::Arguments<'_>, site: Site) {
    // With nowhere to write, there is nobody to tell.
    let _ = std::io::stderr().write_all(format!("wmlin: {site}: {message}\n").as_bytes());
}
