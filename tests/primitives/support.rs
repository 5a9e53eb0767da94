//! Runs a model and collects what it returns.

use std::collections::BTreeSet;
use std::fmt::Debug;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Mutex;
use std::time::Duration;
use wmlin::cell::UnsafeCell;
use wmlin::sync::atomic::{AtomicBool, Ordering::Relaxed};
use wmlin::{Builder, FailureKind, MemoryModel, Report, thread};

pub const HOUR: Duration = Duration::from_secs(3600);

/// Rust's model, with no spurious events.
pub fn rust() -> Builder {
    Builder::new().memory_model(MemoryModel::Rc11).spurious(0)
}

#[track_caller]
pub fn collect<T: Ord + Send>(
    options: Builder,
    body: impl Fn() -> T + Sync,
) -> (BTreeSet<T>, Report) {
    let seen = Mutex::new(BTreeSet::new());
    let report = options.check(|| {
        let outcome = body();
        seen.lock().unwrap().insert(outcome);
    });
    (seen.into_inner().unwrap(), report)
}

/// Requires exactly these outcomes, from both searches, and returns the number of executions.
#[track_caller]
pub fn gives_with<T: Ord + Send + Debug>(
    options: Builder,
    expected: impl IntoIterator<Item = T>,
    body: impl Fn() -> T + Sync,
) -> u64 {
    let expected = BTreeSet::from_iter(expected);
    let (found, report) = collect(options.clone(), &body);
    assert_eq!(found, expected);
    assert!(report.is_exhaustive(), "{report}");
    assert_eq!(collect(options.preemption_bound(3), &body).0, expected, "with a preemption bound");
    report.executions()
}

#[track_caller]
pub fn gives<T: Ord + Send + Debug>(
    expected: impl IntoIterator<Item = T>,
    body: impl Fn() -> T + Sync,
) -> u64 {
    gives_with(rust(), expected, body)
}

/// Requires a pass under every default model, with spurious events.
#[track_caller]
pub fn passes(body: impl Fn() + Send + Sync) {
    let report = Builder::new().check(body);
    assert!(report.is_exhaustive(), "{report}");
}

/// Requires a failure of this kind that mentions `text`, and that its seed gives it again.
#[track_caller]
pub fn fails(kind: FailureKind, text: &str, body: impl Fn() + Send + Sync) {
    let failure = rust().spurious(1).try_check(&body).expect_err("the model passed");
    assert_eq!(failure.kind(), kind, "{failure}");
    assert!(failure.to_string().contains(text), "{failure}");
    if kind != FailureKind::Usage {
        let again = Builder::new().replay(failure.seed()).try_check(&body);
        assert_eq!(again.expect_err("the seed passed").kind(), kind);
    }
}

#[track_caller]
pub fn races(body: impl Fn() + Send + Sync) {
    fails(FailureKind::DataRace, "unordered", body);
}

/// Runs `first` on a new thread and `second` on this one.
pub fn both<A, B>(first: impl FnOnce() -> A, second: impl FnOnce() -> B) -> (A, B) {
    thread::scope(|scope| {
        let first = scope.spawn(first);
        let second = second();
        (first.join().unwrap(), second)
    })
}

/// Panics inside `body`'s argument, quietly, and catches that.
pub fn crash_in<T>(body: impl FnOnce(fn() -> T)) {
    let caught = catch_unwind(AssertUnwindSafe(|| body(|| resume_unwind(Box::new("on purpose")))));
    assert!(caught.is_err());
}

/// Non-atomic data.
#[derive(Default)]
pub struct Data(UnsafeCell<u32>);

// SAFETY: the model checks every access.
unsafe impl Sync for Data {}

impl Data {
    pub fn get(&self) -> u32 {
        // SAFETY: the model checks it.
        self.0.with(|value| unsafe { *value })
    }

    pub fn bump(&self) {
        // SAFETY: the model checks it.
        self.0.with_mut(|value| unsafe { *value += 1 });
    }
}

/// Puts two steps in order without making one happen before the other.
#[derive(Default)]
pub struct Cue(AtomicBool);

impl Cue {
    pub fn give(&self) {
        self.0.store(true, Relaxed);
    }

    pub fn is_given(&self) -> bool {
        self.0.load(Relaxed)
    }
}
