//! When an access to an `UnsafeCell` ends.

use std::sync::Arc;
use wmlin::cell::UnsafeCell;
use wmlin::sync::atomic::AtomicBool;
use wmlin::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use wmlin::{Builder, FailureKind, thread};

/// The verdict on `write` beside a reader that trusts the flag.
fn verdict(write: fn(&UnsafeCell<u32>, &AtomicBool)) -> Option<FailureKind> {
    let result = Builder::new().try_check(|| {
        #[allow(clippy::arc_with_non_send_sync, reason = "model threads share one OS thread")]
        let shared = Arc::new((UnsafeCell::new(0), AtomicBool::new(false)));
        let theirs = shared.clone();
        let writer = thread::spawn(move || write(&theirs.0, &theirs.1));
        if shared.1.load(Acquire) {
            shared.0.with(|_| ());
        }
        writer.join().unwrap();
    });
    result.err().map(|failure| failure.kind())
}

#[test]
fn a_guard_may_be_dropped_just_after_the_store_that_hands_the_cell_on() {
    let found = verdict(|cell, flag| {
        let _guard = cell.get_mut();
        flag.store(true, Release);
    });
    assert_eq!(found, None);
}

#[test]
fn a_guard_that_lives_on_after_that_store_races() {
    let found = verdict(|cell, flag| {
        let _guard = cell.get_mut();
        flag.store(true, Release);
        flag.load(Relaxed);
    });
    assert_eq!(found, Some(FailureKind::DataRace));
}

#[test]
fn a_closure_that_hands_the_cell_on_races() {
    let found = verdict(|cell, flag| cell.with_mut(|_| flag.store(true, Release)));
    assert_eq!(found, Some(FailureKind::DataRace));
}
