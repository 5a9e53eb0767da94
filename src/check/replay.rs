//! Running one execution from its seed.

use super::Builder;
use super::env::Env;
use super::judge::fault_of;
use super::run::notice;
use crate::explore::{ClientSeed, Seed};
use crate::graph::Site;
use crate::report::{Failure, Report};
use crate::runtime::{Driver, Fit, Gap};

enum Outcome {
    Fails(Failure),
    Passes,
    Misfit,
}

/// The seed in `WMLIN_REPLAY`, which is of a plain model or of a scenario.
pub(super) fn read_env(env: &mut Env) -> (Option<Seed>, Option<ClientSeed>) {
    let read = |text: &str| match ClientSeed::is_meant(text) {
        true => text.parse().map(|seed| (None, Some(seed))),
        false => text.parse().map(|seed| (Some(seed), None)),
    };
    let garbled = |why| format!("the seed is garbled: {why}");
    env.parsed("WMLIN_REPLAY", |text| read(text).map_err(garbled)).unwrap_or_default()
}

pub(super) fn garbled(text: &str, why: String) -> Failure {
    Failure::usage(format!("the seed {text:?} is garbled: {why}"))
}

pub(super) fn misfit(text: &str) -> Failure {
    Failure::usage(format!(
        "the seed {text:?} does not fit this test: it comes from another test, or this one has changed since"
    ))
}

pub(super) const MISFIT: &str = "does not fit this model";

pub(super) fn tell_of_unused_seed(why: &str, site: Site) {
    notice(format_args!("the seed in WMLIN_REPLAY {why}, so the model runs as usual"), site);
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
    if ClientSeed::is_meant(text) {
        return Err(text
            .parse::<ClientSeed>()
            .map_or_else(|why| garbled(text, why), |_| misfit(text)));
    }
    let seed: Seed = text.parse().map_err(|why| garbled(text, why))?;
    let model = seed.semantics.model;
    match run(options, seed, test, site) {
        Outcome::Fails(failure) => Err(failure),
        Outcome::Misfit => Err(misfit(text)),
        Outcome::Passes => {
            let mut report = Report::default();
            report.add(model, 1, [Gap::Replay]);
            Ok(report)
        }
    }
}

/// The failure that `WMLIN_REPLAY` names, if it is set and belongs to this test.
pub(super) fn from_env(options: &Builder, test: &dyn Fn(), site: Site) -> Option<Failure> {
    if options.env_client.is_some() {
        tell_of_unused_seed(MISFIT, site);
    }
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
        Some(Outcome::Misfit) | None => MISFIT,
    };
    tell_of_unused_seed(why, site);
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
