//! The whole text of each kind of failure.

use crate::subjects::{self, mailbox};
use crate::{steady, under};
use std::path::Path;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use wmlin::FailureKind::{self, *};
use wmlin::MemoryModel::{Arm, Power, Rc11, Sc};
use wmlin::{Builder, Failure, Report};

/// Rows of a small terminal window on a laptop.
const SCREEN: usize = 50;

#[track_caller]
fn compare(name: &str, kind: FailureKind, result: Result<Report, Failure>) {
    let failure = result.expect_err("the model should fail");
    let text = format!("{failure}\n").replace('\\', "/");
    let path =
        Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/reports/snapshots/{name}.txt"));
    if std::env::var_os("UPDATE_SNAPSHOTS").is_some() {
        std::fs::write(&path, &text).unwrap();
    }
    let stored = std::fs::read_to_string(&path).unwrap().replace("\r\n", "\n");
    assert!(text == stored, "{} differs from:\n{text}", path.display());
    assert_eq!(failure.kind(), kind);
    assert!(text.lines().count() <= SCREEN, "{name} does not fit on a screen");
}

#[track_caller]
fn snapshot(name: &str, kind: FailureKind, options: Builder, test: impl Fn() + Send + Sync) {
    compare(name, kind, options.try_check(test));
}

#[test]
fn not_linearizable() {
    snapshot("buffered_store", NotLinearizable, steady(), || _ = mailbox(Release, Acquire));
    snapshot("early_load", NotLinearizable, under(Arm), || _ = mailbox(SeqCst, Relaxed));
    snapshot("interleaving", NotLinearizable, steady(), subjects::lost_update);
    snapshot("happens_before", NotLinearizable, under(Rc11), || _ = mailbox(Relaxed, Relaxed));
    snapshot("power", NotLinearizable, under(Power), || _ = mailbox(Release, Acquire));
}

#[test]
fn the_book_shows_a_real_report() {
    let page = include_str!("../../book/src/failures.md");
    assert!(page.contains(include_str!("snapshots/buffered_store.txt")));
}

#[test]
fn a_replay_speaks_of_its_execution_alone() {
    let test = || _ = mailbox(Release, Acquire);
    let seed = steady().try_check(test).unwrap_err().seed().to_string();
    snapshot("replay", NotLinearizable, steady().replay(&seed), test);
}

#[test]
fn not_refinement() {
    let result = under(Arm).try_check_refinement(|| mailbox(Relaxed, Acquire));
    compare("not_refinement", NotRefinement, result);
    compare("watched_order", NotRefinement, under(Arm).try_check_refinement(subjects::watched));
}

#[test]
fn panic() {
    snapshot("panic", Panic, steady(), subjects::stale_message);
}

#[test]
fn data_race() {
    snapshot("data_race", DataRace, steady(), subjects::data_race);
    snapshot("race_in_a_call", DataRace, under(Sc), subjects::race_in_a_call);
}

#[test]
fn deadlock() {
    snapshot("deadlock", Deadlock, steady(), subjects::deadlock);
}

#[test]
fn livelock() {
    snapshot("livelock", Livelock, steady(), subjects::livelock);
}

#[test]
fn leak() {
    snapshot("leak", Leak, steady(), subjects::leak);
}

#[test]
fn nondeterminism() {
    let runs = Default::default();
    snapshot("nondeterminism", Nondeterminism, steady(), || subjects::nondeterminism(&runs));
}

#[test]
fn limit() {
    snapshot("limit", Limit, under(Sc).max_events(100), || subjects::counting(200));
}

#[test]
fn usage() {
    snapshot("usage", Usage, steady(), subjects::nested_model);
    snapshot("bad_option", Usage, steady().workers(0), || ());
}
