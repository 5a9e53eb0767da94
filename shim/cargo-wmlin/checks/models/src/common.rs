//! Ways to run a model and to look at what came of it.

use std::collections::BTreeSet;
use std::sync::Mutex;
use wmlin::{Builder, Failure, FailureKind, MemoryModel};

pub fn rc11() -> Builder {
    Builder::new().memory_model(MemoryModel::Rc11).spurious(0)
}

/// How many executions `test` has. All must pass.
#[track_caller]
pub fn executions(test: impl Fn() + Send + Sync) -> u64 {
    let report = rc11().check(test);
    assert!(report.is_exhaustive(), "{report}");
    report.executions()
}

#[track_caller]
pub fn outcomes<T: Clone + Ord + Send>(
    options: Builder,
    test: impl Fn() -> T + Send + Sync,
) -> Vec<T> {
    let seen = Mutex::new(BTreeSet::new());
    options.check(|| {
        let outcome = test();
        wmlin::outside(|| seen.lock().unwrap().insert(outcome.clone()));
    });
    seen.into_inner().unwrap().into_iter().collect()
}

#[track_caller]
pub fn fails(kind: FailureKind, phrases: &[&str], test: impl Fn() + Send + Sync) -> Failure {
    let failure = rc11().try_check(test).expect_err("it must fail");
    assert_eq!(failure.kind(), kind, "{failure}");
    mentions(&failure, phrases);
    failure
}

#[track_caller]
pub fn mentions(text: impl ToString, phrases: &[&str]) {
    let text = text.to_string();
    for phrase in phrases {
        assert!(text.contains(phrase), "{phrase:?} is not in\n{text}");
    }
}
