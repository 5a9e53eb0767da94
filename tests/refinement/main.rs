//! Object refinement: the paper's verdicts, what an atomic call orders, the soundness theorem,
//! and bad input. `REFINEMENT_CASES=n` sets the number of random programs in each property test.

#[allow(dead_code, unused_imports, reason = "shared with the other test binaries")]
#[path = "../support/mod.rs"]
mod support;

#[path = "../../examples/refinement/clients.rs"]
mod clients;
#[allow(dead_code, reason = "shared with its example")]
#[path = "../../examples/chase_lev/deque.rs"]
mod deque;
#[path = "../../examples/spinlock/lock.rs"]
mod lock;

mod bad_input;
mod litmus;
mod machine;
mod options;
mod ordering;
mod paper;
mod random;
mod specifications;
mod theorem;
mod watching;

use std::collections::BTreeSet;
use std::fmt::Debug;
use std::hash::Hash;
use std::ops::Range;
use std::sync::Mutex;
use wmlin::{Builder, Failure, FailureKind, MemoryModel};

const MODELS: [MemoryModel; 5] = {
    use MemoryModel::*;
    [Sc, Tso, Arm, Power, Rc11]
};

trait Observation: Clone + Debug + Ord + Hash + Send + Sync + 'static {}

impl<T: Clone + Debug + Ord + Hash + Send + Sync + 'static> Observation for T {}

fn under(model: MemoryModel) -> Builder {
    Builder::new().memory_model(model)
}

fn seeds(usual: u64) -> Range<u64> {
    0..std::env::var("REFINEMENT_CASES").map_or(usual, |cases| cases.parse().expect("a number"))
}

/// What the client returns on the specification's side. The budget keeps the other from running.
fn allowed<O: Observation>(model: MemoryModel, client: impl Fn() -> O + Sync) -> BTreeSet<O> {
    let seen = Mutex::new(BTreeSet::new());
    let checked = under(model).max_executions(0).try_check_refinement(|| {
        let value = client();
        seen.lock().unwrap().insert(value.clone());
        value
    });
    checked.unwrap();
    seen.into_inner().unwrap()
}

#[track_caller]
fn refines<O>(builder: Builder, client: impl Fn() -> O + Send + Sync)
where
    O: Debug + Eq + Hash + Send + Sync + 'static,
{
    let report = builder.check_refinement(client);
    assert!(report.is_exhaustive() && report.executions() > 0, "{report}");
}

/// The check fails with this kind, and with each of `phrases` in its text.
#[track_caller]
fn fails<O>(
    builder: Builder,
    kind: FailureKind,
    phrases: &[&str],
    client: impl Fn() -> O + Send + Sync,
) -> Failure
where
    O: Debug + Eq + Hash + Send + Sync + 'static,
{
    let failure = builder.try_check_refinement(client).expect_err("the check should fail");
    let text = failure.to_string();
    assert_eq!(failure.kind(), kind, "{text}");
    for phrase in phrases {
        assert!(text.contains(phrase), "{phrase:?} is not in:\n{text}");
    }
    failure
}

/// Only the implementation gives `observation`, and the seed shows that again.
#[track_caller]
fn refuted<O>(builder: Builder, observation: &str, client: impl Fn() -> O + Send + Sync)
where
    O: Debug + Eq + Hash + Send + Sync + 'static,
{
    let phrase = format!("the client can return\n  {observation}\n");
    let failure = fails(builder, FailureKind::NotRefinement, &[&phrase], &client);
    let replay = Builder::new().replay(failure.seed());
    let again = fails(replay, FailureKind::NotRefinement, &[], &client);
    assert_eq!(again.to_string(), failure.to_string());
}
