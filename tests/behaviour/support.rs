//! Ways to run a test and look at its result.

use std::collections::BTreeSet;
use std::process::Command;
use std::sync::{Arc, Mutex};
use wmlin::Criterion::{Flushed, FlushedInOrder, HappensBefore, Standard};
use wmlin::MemoryModel::{Arm, Power, Rc11, Sc, Tso};
use wmlin::sync::atomic::{AtomicU32, Ordering::Relaxed};
use wmlin::{Builder, Criterion, Failure, FailureKind, MemoryModel, Report, thread};

pub const MODELS: [MemoryModel; 5] = [Sc, Tso, Arm, Power, Rc11];
pub const CRITERIA: [Criterion; 4] = [Standard, FlushedInOrder, Flushed, HappensBefore];

pub fn under(model: MemoryModel) -> Builder {
    Builder::new().memory_model(model)
}

/// Every model with every criterion that it has.
pub fn all_options() -> impl Iterator<Item = Builder> {
    let hardware = [Sc, Tso, Arm, Power]
        .map(|model| CRITERIA.map(|criterion| under(model).criterion(criterion)));
    hardware.into_iter().flatten().chain([under(Rc11)])
}

/// Runs `body` in `count` threads, which it tells their number, and joins them.
pub fn in_threads<T, R>(count: usize, shared: &Arc<T>, body: fn(usize, &T) -> R) -> Vec<R>
where
    T: Send + Sync + 'static,
    R: Send + 'static,
{
    let start = |number| {
        let shared = shared.clone();
        thread::spawn(move || body(number, &shared))
    };
    let handles: Vec<_> = (0..count).map(start).collect();
    handles.into_iter().map(|handle| handle.join().unwrap()).collect()
}

/// Every result of `test`, which must not fail.
#[track_caller]
pub fn results<R: Ord + Send>(
    options: Builder,
    test: impl Fn() -> R + Send + Sync,
) -> (BTreeSet<R>, Report) {
    let seen = Mutex::new(BTreeSet::new());
    let report = options.try_check(|| {
        let result = test();
        seen.lock().unwrap().insert(result);
    });
    (seen.into_inner().unwrap(), report.unwrap())
}

/// Every result of `test`, whose search must be exhaustive.
#[track_caller]
pub fn outcomes<R: Ord + Send>(options: Builder, test: impl Fn() -> R + Send + Sync) -> Vec<R> {
    let (seen, report) = results(options, test);
    assert!(report.is_exhaustive(), "{report}");
    seen.into_iter().collect()
}

/// Requires an exhaustive pass, and returns the number of executions.
#[track_caller]
pub fn passes(options: Builder, test: impl Fn() + Send + Sync) -> u64 {
    let report = options.check(test);
    assert!(report.is_exhaustive(), "{report}");
    report.executions()
}

/// Whether `test` is linearizable. It must fail in no other way, and a failure must replay.
#[track_caller]
pub fn is_linearizable(options: Builder, test: impl Fn() + Send + Sync) -> bool {
    match options.try_check(&test) {
        Ok(report) => {
            assert!(report.is_exhaustive(), "{report}");
            true
        }
        Err(failure) => {
            assert_eq!(failure.kind(), FailureKind::NotLinearizable, "{failure}");
            replays(&failure, test);
            false
        }
    }
}

/// Requires a failure of `kind` whose text has all of `words`, and that the next model runs.
#[track_caller]
pub fn fails(
    options: Builder,
    kind: FailureKind,
    words: &[&str],
    test: impl Fn() + Send + Sync,
) -> Failure {
    let failure = options.try_check(test).expect_err("the model should fail");
    assert_eq!(failure.kind(), kind, "{failure}");
    mentions(&failure.to_string(), words);
    later_models_run();
    failure
}

/// As [`fails`], and the failure's seed must give it again.
#[track_caller]
pub fn fails_and_replays(
    options: Builder,
    kind: FailureKind,
    words: &[&str],
    test: impl Fn() + Send + Sync,
) {
    replays(&fails(options, kind, words, &test), test);
}

#[track_caller]
pub fn replays(failure: &Failure, test: impl Fn() + Send + Sync) {
    let again = Builder::new().replay(failure.seed()).try_check(test);
    let again = again.expect_err("the seed should fail");
    assert_eq!(
        (again.kind(), again.memory_model()),
        (failure.kind(), failure.memory_model()),
        "{again}"
    );
}

#[track_caller]
pub fn mentions(text: &str, words: &[&str]) {
    for word in words {
        assert!(text.contains(word), "{word:?} is missing from:\n{text}");
    }
}

/// Checks that this OS thread can still explore a model properly.
pub fn later_models_run() {
    assert!(!std::thread::panicking());
    assert_eq!(outcomes(under(Sc), lost_update), [1, 2]);
}

/// Two threads add one with a load and a store.
pub fn lost_update() -> u32 {
    let count = Arc::new(AtomicU32::new(0));
    in_threads(2, &count, |_, count| count.store(count.load(Relaxed) + 1, Relaxed));
    count.load(Relaxed)
}

pub const CHILD: &str = "BEHAVIOUR_CHILD";

/// Whether [`rerun_with`] started this process.
pub fn is_child() -> bool {
    std::env::var_os(CHILD).is_some()
}

/// Runs the current test in a new process, which must pass, and returns all that it printed.
#[track_caller]
pub fn rerun_with(variables: &[(&str, &str)]) -> String {
    let test = std::thread::current().name().expect("the harness names its threads").to_owned();
    let output = Command::new(std::env::current_exe().unwrap())
        .args(["--exact", &test, "--nocapture"])
        .env(CHILD, "1")
        .envs(variables.iter().copied())
        .output()
        .unwrap();
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(output.status.success() && text.contains("1 passed"), "{}:\n{text}", output.status);
    text
}
