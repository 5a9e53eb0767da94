//! Waits that are written wrongly.

use crate::support::{fails_and_replays, in_threads, under};
use std::sync::Arc;
use wmlin::FailureKind::{Deadlock, Limit, Panic};
use wmlin::MemoryModel::Sc;
use wmlin::cell::UnsafeCell;
use wmlin::sync::{Condvar, Mutex, RwLock};
use wmlin::{Builder, thread};

fn wait_once() {
    in_threads(2, &Arc::new((Mutex::new(false), Condvar::new())), |me, (ready, changed)| {
        let mut ready = ready.lock().unwrap();
        if me == 1 {
            *ready = true;
            changed.notify_one();
        } else if !*ready {
            assert!(*changed.wait(ready).unwrap(), "woke too early");
        }
    });
}

fn park_once() {
    let ready = Arc::new(Mutex::new(false));
    let (theirs, main) = (ready.clone(), thread::current());
    thread::spawn(move || {
        *theirs.lock().unwrap() = true;
        main.unpark();
    });
    thread::park();
    assert!(*ready.lock().unwrap(), "woke too early");
}

#[test]
fn a_spurious_wake_up_needs_no_preemption() {
    for test in [wait_once, park_once] {
        for bound in [0, 2] {
            let options = || Builder::new().preemption_bound(bound);
            fails_and_replays(options(), Panic, &["woke too early"], test);
            options().spurious(0).check(test);
        }
    }
}

#[test]
fn one_preemption_lets_a_writer_queue_between_two_read_locks() {
    for writer in [0, 1] {
        fails_and_replays(Builder::new().preemption_bound(1), Deadlock, &["RwLock::read"], || {
            in_threads(2, &Arc::new((RwLock::new(()), writer)), |me, (lock, writer)| {
                if me == *writer {
                    drop(lock.write());
                } else {
                    drop((lock.read(), lock.read()));
                }
            });
        });
    }
}

#[test]
fn a_writer_that_was_preempted_can_still_queue() {
    fails_and_replays(Builder::new().preemption_bound(2), Deadlock, &["RwLock::read"], || {
        let lock = Arc::new(RwLock::new(()));
        let theirs = lock.clone();
        thread::spawn(move || drop((theirs.read(), theirs.read())));
        drop(lock.write());
    });
}

#[test]
fn polling_a_cell_is_a_limit() {
    fails_and_replays(under(Sc), Limit, &["accesses to cells", "waits.rs"], || {
        let ready = UnsafeCell::new(false);
        // SAFETY: no other thread has the cell.
        while !ready.with(|ready| unsafe { *ready }) {}
    });
}
