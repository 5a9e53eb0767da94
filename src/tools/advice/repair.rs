//! Advice for a test that fails.

use super::cheapest;
use super::descend::Lowest;
use super::experiments::{ExperimentResult, Experiments};
use super::setting::{Setting, is_added_fence};
use super::value::{Advice, Doubt, Finding};
use crate::front::overrides::Knob;
use crate::memory::MemoryModel;
use crate::report::{Failure, Report};
use crate::runtime::FailureKind;
use std::sync::atomic::Ordering::SeqCst;

pub(super) fn advise(experiments: &mut Experiments, failure: Failure) -> Advice {
    let repair = match find(experiments) {
        Err(Obstacle::Fails(strongest)) if blames_happens_before(experiments, &strongest) => {
            find_below_strongest(experiments, strongest)
        }
        repair => repair,
    };
    match repair {
        // The source itself passed this time.
        Ok(lowest) if lowest.setting == Setting::default() => {
            Advice::unknown(Doubt::Unrepeatable, Some(failure))
        }
        Ok(lowest) => {
            let asks_more = !experiments.laxer_searches().is_empty();
            let mut advice =
                Advice { asks_more, ..lowest.conclude(experiments, Finding::Strengthen) };
            advice.failure.get_or_insert(failure);
            advice
        }
        // Neither is a verdict on the orderings: the added fences may be what reaches a limit.
        Err(Obstacle::Fails(strongest))
            if matches!(strongest.kind(), FailureKind::Nondeterminism | FailureKind::Limit) =>
        {
            Advice::unknown(Doubt::Unusable, Some(strongest))
        }
        Err(Obstacle::Fails(strongest)) => beyond_atomics(experiments, strongest),
        Err(Obstacle::AsksMore(strongest)) => Advice::unknown(Doubt::AsksMore, Some(strongest)),
        Err(Obstacle::OutOfTime) => experiments.out_of_time(Some(failure)),
    }
}

/// The advice for a test that ends in `failure` whatever is done at its atomics. A fence elsewhere
/// may still help, as one does after `Arc::strong_count`.
fn beyond_atomics(experiments: &mut Experiments, failure: Failure) -> Advice {
    // `Sc` has nothing to reorder, but a data race depends on the orderings even there.
    if failure.memory_model() == Some(MemoryModel::Sc) && failure.kind() != FailureKind::DataRace {
        return Advice::new(Finding::NoOrderingHelps, Some(failure));
    }
    experiments.raise_primitives();
    match strongest(experiments, true, Experiments::run) {
        Ok(_) => Advice::unknown(Doubt::Primitives, Some(failure)),
        Err(Obstacle::OutOfTime) => experiments.out_of_time(Some(failure)),
        Err(_) => Advice::new(Finding::NoOrderingHelps, Some(failure)),
    }
}

enum Obstacle {
    /// The test fails with everything at its strongest.
    Fails(Failure),
    /// So it does, but perhaps only because that strengthens what `HappensBefore` demands.
    AsksMore(Failure),
    OutOfTime,
}

fn find(experiments: &mut Experiments) -> Result<Lowest, Obstacle> {
    // Fences are a last resort, so they are not even tried if orderings are enough.
    let (with_fences, (setting, report)) = match strongest(experiments, false, Experiments::run) {
        Err(Obstacle::Fails(_)) => match strongest(experiments, true, Experiments::run) {
            Err(Obstacle::Fails(failure)) => {
                return Err(match strongest(experiments, true, Experiments::run_under_sc) {
                    Err(Obstacle::Fails(under_sc)) => Obstacle::Fails(under_sc),
                    _ => Obstacle::Fails(failure),
                });
            }
            passing => (true, passing?),
        },
        passing => (false, passing?),
    };
    let lowest = Lowest::descend(experiments, setting, report, Knob::written);
    Ok(match cheapest::search(experiments, with_fences, lowest.setting.cost()) {
        Some((setting, report)) => Lowest::descend(experiments, setting, report, Knob::written),
        None => lowest,
    })
}

/// Runs with every knob at its strongest, again for as long as that reaches new ones.
fn strongest<'a>(
    experiments: &mut Experiments<'a>,
    with_fences: bool,
    run: fn(&mut Experiments<'a>, &Setting) -> ExperimentResult,
) -> Result<(Setting, Report), Obstacle> {
    let top = |experiments: &Experiments| {
        let mut knobs = experiments.knobs();
        knobs.retain(|knob| with_fences || !is_added_fence(knob));
        Setting::default().with(&knobs, |_| SeqCst)
    };
    loop {
        let setting = top(experiments);
        match run(experiments, &setting) {
            _ if top(experiments) != setting => {}
            ExperimentResult::Passes(report) => return Ok((setting, report)),
            ExperimentResult::Fails(failure) => return Err(Obstacle::Fails(failure)),
            _ => return Err(Obstacle::OutOfTime),
        }
    }
}

fn blames_happens_before(experiments: &Experiments, failure: &Failure) -> bool {
    failure.kind() == FailureKind::NotLinearizable
        && experiments.judges_by_happens_before(failure.memory_model())
}

/// Under `HappensBefore` stronger orderings put more calls in order, so the strongest can fail
/// where weaker ones pass.
fn find_below_strongest(
    experiments: &mut Experiments,
    strongest: Failure,
) -> Result<Lowest, Obstacle> {
    // No ordering rules out an execution of `Sc`, and none takes an edge from its history.
    match experiments.run_under_sc(&Setting::default()) {
        ExperimentResult::Fails(failure) if failure.kind() == FailureKind::NotLinearizable => {
            return Err(Obstacle::Fails(strongest));
        }
        ExperimentResult::OutOfTime => return Err(Obstacle::OutOfTime),
        _ => {}
    }
    experiments.set_judging_histories(false);
    let of_other_faults = find(experiments);
    experiments.set_judging_histories(true);
    let setting = of_other_faults?.setting;
    match experiments.run(&setting) {
        ExperimentResult::Passes(report) => {
            Ok(Lowest::descend(experiments, setting, report, Knob::written))
        }
        ExperimentResult::Fails(_) => Err(Obstacle::AsksMore(strongest)),
        _ => Err(Obstacle::OutOfTime),
    }
}
