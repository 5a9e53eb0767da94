//! What the models that a test starts have come to, for `cargo wmlin`'s line on that test.

use super::outcome::Outcome;
use crate::base::lock;
use crate::front::object;
use crate::report::{CheckResult, Failure};
use crate::runtime::FailureKind;
use crate::runtime::port::raw::Turn;
use std::sync::Mutex;

const NO_CHECK: &str = "the test makes a `Builder` but no check, so it ran once, natively";

/// Failures that are remembered. A test may expect thousands.
const KEPT_FAILURES: usize = 64;

static MODELS: Mutex<Models> = Mutex::new(Models {
    checks: 0,
    executions: 0,
    runs: 0,
    reason: None,
    failures: Vec::new(),
    unsupported: None,
});

struct Models {
    checks: u64,
    executions: u64,
    /// Those of the process, when the last check ended.
    runs: u64,
    /// Why the first pass that was not exhaustive was not.
    reason: Option<String>,
    failures: Vec<Noted>,
    unsupported: Option<String>,
}

struct Noted {
    kind: FailureKind,
    seed: String,
    headline: String,
}

/// To be called with the result of each check that the test has asked for.
pub(in crate::tools) fn note(result: &CheckResult) {
    let (_turn, mut models) = (Turn::take(), lock(&MODELS));
    let runs = object::totals().runs;
    let own_runs = runs - std::mem::replace(&mut models.runs, runs);
    models.checks += 1;
    match result {
        Ok(report) => {
            models.executions += report.executions();
            if !report.is_exhaustive() {
                models.reason.get_or_insert_with(|| report.reasons.join("; "));
            }
        }
        Err(failure) => {
            models.executions += own_runs;
            if models.failures.len() == KEPT_FAILURES {
                models.failures.remove(0);
            }
            // Only the first line is the same with colours and without.
            let headline = failure.headline().lines().next().unwrap_or_default().into();
            models.failures.push(Noted {
                kind: failure.kind(),
                seed: failure.seed().into(),
                headline,
            });
        }
    }
}

/// To be called with every failure, even of an experiment: nothing passes that was not checked.
pub(in crate::tools) fn note_if_unsupported(failure: &Failure) {
    if failure.kind() == FailureKind::Unsupported {
        lock(&MODELS).unsupported.get_or_insert_with(|| failure.message().into());
    }
}

/// `result` is the test's own. `panic` is the message that it ended with, if it did.
pub(super) fn outcome(result: Result<(), String>, panic: &str) -> Outcome {
    let models = &mut *lock(&MODELS);
    let executions = models.executions;
    let fails = |kind, seed, message| Outcome::Fails { kind, seed, message, executions };
    match (result, models.unsupported.take()) {
        (_, Some(why)) => fails(FailureKind::Unsupported, String::new(), why),
        (Ok(()), None) => {
            let why = models.reason.take().or((models.checks == 0).then(|| NO_CHECK.into()));
            Outcome::Passes {
                executions,
                is_exhaustive: why.is_none(),
                why: why.unwrap_or_default(),
            }
        }
        // A failure that the test expected is not to blame for a later panic.
        (Err(message), None) => {
            let is_told = |it: &&Noted| panic.contains(&it.headline) && panic.contains(&it.seed);
            match models.failures.iter().rfind(is_told) {
                Some(Noted { kind, seed, .. }) => fails(*kind, seed.clone(), message),
                None => fails(FailureKind::Panic, String::new(), message),
            }
        }
    }
}
