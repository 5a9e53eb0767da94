//! Running one execution from its seed.

use super::Builder;
use super::judge::fault_of;
use super::run::notice;
use crate::explore::Seed;
use crate::graph::Site;
use crate::report::{Failure, Report};
use crate::runtime::{Driver, Fit, Gap};

enum Outcome {
    Fails(Failure),
    Passes,
    Misfit,
}

fn run(options: &Builder, seed: Seed, test: &dyn Fn(), site: Site) -> Outcome {
    let text = seed.to_string();
    let settings = options.settings(seed.semantics, site);
    let mut driver = Driver::for_seed(seed, settings, options.backtraces);
    driver.run(test);
    let execution = driver.execution();
    match (execution.fit, fault_of(execution)) {
        (Fit::None, _) | (Fit::Events, None) => Outcome::Misfit,
        (_, Some(fault)) => Outcome::Fails(Failure::of(execution, fault, text)),
        (Fit::Exact, None) => Outcome::Passes,
    }
}

/// A seed given in the code, which must fit.
pub(super) fn given(
    options: &Builder,
    text: &str,
    test: &dyn Fn(),
    site: Site,
) -> Result<Report, Failure> {
    let seed: Seed = text
        .parse()
        .map_err(|why| Failure::usage(format!("the seed {text:?} is garbled: {why}")))?;
    let model = seed.semantics.model;
    match run(options, seed, test, site) {
        Outcome::Fails(failure) => Err(failure),
        Outcome::Misfit => Err(Failure::usage(format!(
            "the seed {text:?} does not fit this test: it comes from another test, or this one has changed since"
        ))),
        Outcome::Passes => {
            let mut report = Report::default();
            report.add(model, 1, [Gap::Replay]);
            Ok(report)
        }
    }
}

/// The failure that `WMLIN_REPLAY` names, if it is set and belongs to this test.
pub(super) fn from_env(options: &Builder, test: &dyn Fn(), site: Site) -> Option<Failure> {
    let seed = options.env_seed.clone()?;
    // One closure is often checked under several options, and must fail only under the seed's.
    let mut in_code = options.clone();
    (in_code.model.in_env, in_code.criterion.in_env) = (Some(seed.semantics.model), None);
    let is_seeds = |legs: Vec<crate::explore::Semantics>| {
        legs[0].model == seed.semantics.model
            && (options.criterion.in_code.is_none()
                || legs[0].criterion == seed.semantics.criterion)
    };
    let same_options = in_code.legs().map_or(options.model.in_code.is_none(), is_seeds);
    let same_options =
        same_options && (seed.guesses.is_empty() || options.load_buffering.in_code != Some(false));
    let why = match same_options.then(|| run(options, seed, test, site)) {
        Some(Outcome::Fails(failure)) => return Some(failure),
        Some(Outcome::Passes) => "names an execution of this model that does not fail",
        Some(Outcome::Misfit) | None => "does not fit this model",
    };
    notice(format_args!("the seed in WMLIN_REPLAY {why}, so the model runs as usual"), site);
    None
}

/// The same failure with call stacks, if they are wanted and it happens again.
pub(super) fn with_stacks(
    options: &Builder,
    failure: Failure,
    seed: Seed,
    test: &dyn Fn(),
    site: Site,
) -> Failure {
    match options.backtraces.then(|| run(options, seed, test, site)) {
        Some(Outcome::Fails(again)) if again.kind() == failure.kind() => again,
        _ => failure,
    }
}
