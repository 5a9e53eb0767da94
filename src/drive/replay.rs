//! Running one execution from its seed.

use super::judge::{Counterexample, Test};
use crate::base::{NotExhaustive, Site, notice};
use crate::linearize::Excuse;
use crate::options::Builder;
use crate::report::{CheckResult, Failure, Report};
use crate::runtime::{Driver, Fit, Settings};
use crate::seed::{ClientSeed, Seed, Semantics};

enum Replayed {
    Fails(Failure),
    Passes,
    Misfit,
}

pub(crate) fn garbled(text: &str, why: String) -> Failure {
    Failure::usage(format!("the seed {text:?} is garbled: {why}"))
}

pub(crate) fn misfit(text: &str) -> Failure {
    Failure::usage(format!(
        "the seed {text:?} does not fit this test: it comes from another test, or this one has changed since"
    ))
}

pub(crate) const MISFIT: &str = "does not fit this model";

pub(crate) fn tell_of_unused_seed(why: &str, site: Site) {
    notice(format_args!("the seed in WMLIN_REPLAY {why}, so the model runs as usual"), site);
}

fn run(options: &Builder, seed: Seed, test: Test<'_>) -> Replayed {
    run_with(test.settings(options, seed.semantics), options.backtraces, seed, test)
}

/// The failure of the execution that `seed` names, which another search has found.
pub(super) fn counterexample(
    seed: Seed,
    settings: Settings,
    test: Test<'_>,
) -> Option<Box<Counterexample>> {
    match run_with(settings, false, seed.clone(), test) {
        Replayed::Fails(failure) => Some(Box::new(Counterexample { failure, seed })),
        _ => None,
    }
}

fn run_with(settings: Settings, stacks: bool, seed: Seed, test: Test<'_>) -> Replayed {
    let text = seed.to_string();
    let (mut driver, end) = Driver::replay(seed, settings, stacks, test.body);
    let flaw = test.flaw(&mut driver, end.fault()).ok().flatten();
    match (driver.finished().fit, flaw) {
        (Fit::None, _) | (Fit::Events, None) => Replayed::Misfit,
        (_, Some(flaw)) => Replayed::Fails(Failure::of(&driver.finished(), flaw, text)),
        (Fit::Exact, None) => Replayed::Passes,
    }
}

/// A seed given in the code, which must fit.
pub(crate) fn given(options: &Builder, text: &str, test: Test<'_>) -> CheckResult {
    if ClientSeed::is_meant(text) {
        text.parse::<ClientSeed>().map_err(|why| garbled(text, why))?;
        return Err(misfit(text));
    }
    let seed: Seed = text.parse().map_err(|why| garbled(text, why))?;
    let model = seed.semantics.model;
    match run_in_full(options, seed, test) {
        Replayed::Fails(failure) => Err(failure),
        Replayed::Misfit => Err(misfit(text)),
        Replayed::Passes => {
            let mut report = Report::default();
            report.add(model, 1, [NotExhaustive::Replay]);
            Ok(report)
        }
    }
}

/// The failure that `WMLIN_REPLAY` names, if it is set and belongs to this test.
pub(crate) fn from_env(options: &Builder, test: Test<'_>) -> Option<Failure> {
    if options.env_client.is_some() {
        tell_of_unused_seed(MISFIT, test.site);
    }
    let seed = options.env_seed.clone()?;
    // One closure is often checked under several options, and must fail only under the seed's.
    let mut in_code = options.clone();
    (in_code.model.in_env, in_code.criterion.in_env) = (Some(seed.semantics.model), None);
    let is_seeds = |searches: Vec<Semantics>| {
        searches[0].model == seed.semantics.model
            && (options.criterion.in_code.is_none()
                || searches[0].criterion == seed.semantics.criterion)
    };
    let same_options = in_code.searches().map_or(options.model.in_code.is_none(), is_seeds);
    let same_options =
        same_options && (seed.guesses.is_empty() || options.load_buffering.in_code != Some(false));
    let same_options =
        same_options && options.spurious.in_code.is_none_or(|most| seed.semantics.spurious <= most);
    let has_excuse = |excuse: &Excuse| seed.semantics.excuses.contains(excuse.key());
    let same_options = same_options && options.excuses.iter().all(has_excuse);
    let why = match same_options.then(|| run_in_full(options, seed, test)) {
        Some(Replayed::Fails(failure)) => return Some(failure),
        Some(Replayed::Passes) => "names an execution of this model that does not fail",
        Some(Replayed::Misfit) | None => MISFIT,
    };
    tell_of_unused_seed(why, test.site);
    None
}

/// The same failure with call stacks, if they are wanted and it happens again.
pub(super) fn with_stacks(options: &Builder, found: Counterexample, test: Test<'_>) -> Failure {
    let Counterexample { failure, seed } = found;
    #[cfg(wmlin_object)]
    if let Some(again) = with_users_frames(options, &failure, seed.clone(), test) {
        return again;
    }
    match options.backtraces.then(|| run(options, seed, test)) {
        Some(Replayed::Fails(again)) if again.kind() == failure.kind() => again,
        _ => failure,
    }
}

/// As [`run`], with all that the user is shown of a failure.
fn run_in_full(options: &Builder, seed: Seed, test: Test<'_>) -> Replayed {
    cfg_select! {
        wmlin_object => {
            match run(options, seed.clone(), test) {
                Replayed::Fails(failure) => {
                    let again = with_users_frames(options, &failure, seed, test);
                    Replayed::Fails(again.unwrap_or(failure))
                }
                other => other,
            }
        }
        _ => { run(options, seed, test) }
    }
}

/// `failure` once more, with std's steps put down to the user's lines.
#[cfg(wmlin_object)]
fn with_users_frames(
    options: &Builder,
    failure: &Failure,
    seed: Seed,
    test: Test<'_>,
) -> Option<Failure> {
    // Its panics have been printed once.
    let body = || {
        crate::runtime::port::raw::silence_panics();
        (test.body)();
    };
    let again = || run(options, seed, Test { body: &body, ..test });
    match options.explaining.is_shown.then(|| crate::front::object::with_users_frames(again))?? {
        Replayed::Fails(again) if again.kind() == failure.kind() => Some(again),
        _ => None,
    }
}
