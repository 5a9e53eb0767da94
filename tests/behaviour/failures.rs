//! Each kind of failure: its text, and its replay.

use crate::examples::client;
use crate::support::{MODELS, fails, fails_and_replays, in_threads, lost_update, mentions, under};
use std::panic::catch_unwind;
use std::sync::Arc;
use wmlin::FailureKind::{
    DataRace, Deadlock, Leak, Limit, Livelock, Nondeterminism, NotLinearizable, Panic, Usage,
};
use wmlin::MemoryModel::{Sc, Tso};
use wmlin::alloc::Box;
use wmlin::cell::UnsafeCell;
use wmlin::specs::{Counter, CounterOp};
use wmlin::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use wmlin::sync::atomic::{AtomicBool, AtomicI64, AtomicPtr, AtomicU32};
use wmlin::sync::{Condvar, Mutex};
use wmlin::{Builder, FailureKind, hint};

#[track_caller]
fn in_every_model(kind: FailureKind, words: &[&str], test: impl Fn() + Send + Sync) {
    for model in MODELS {
        fails_and_replays(under(model), kind, words, &test);
    }
}

const LOAD_LINE: u32 = line!() + 2;
fn add_in_two_steps(count: &AtomicI64, _: &CounterOp) -> Option<i64> {
    let old = count.load(SeqCst);
    count.store(old + 1, SeqCst);
    Some(old)
}

fn racing_adds() {
    let add = CounterOp::FetchAdd(1);
    let threads: &[&[_]] = &[&[add.clone(), add.clone()], &[add]];
    client::run(AtomicI64::new(0), add_in_two_steps, Counter::default(), threads);
}

#[test]
fn not_linearizable() {
    in_every_model(NotLinearizable, &["satisfies `Counter`"], racing_adds);
}

#[test]
fn check_panics_with_the_text_and_the_text_ends_in_the_seed() {
    let failure = fails(under(Tso), NotLinearizable, &["not linearizable under Tso"], racing_adds);
    let text = failure.to_string();
    mentions(&text, &["  examples/common/client.rs:", &format!("  {}:{LOAD_LINE}\n", file!())]);
    assert_eq!(text.lines().last().unwrap().trim(), format!("WMLIN_REPLAY={}", failure.seed()));
    assert!(failure.seed().chars().all(|c| c.is_ascii_alphanumeric() || c == '-'));

    let panic = catch_unwind(|| under(Tso).check(racing_adds)).unwrap_err();
    // On a terminal, the panic's text has colour.
    let mut pieces = panic.downcast_ref::<String>().unwrap().split('\x1b');
    let first = pieces.next().unwrap().to_string();
    assert_eq!(pieces.fold(first, |all, piece| all + piece.split_once('m').unwrap().1), text);
}

#[test]
fn a_panic_is_not_hidden_by_a_race_of_its_own_unwinding() {
    let hasty = |catches: bool| {
        let word = Arc::new(AtomicU32::new(0));
        let done = Arc::new(AtomicBool::new(false));
        let (theirs, their_done) = (word.clone(), done.clone());
        wmlin::thread::spawn(move || {
            theirs.store(1, Relaxed);
            drop(theirs);
            their_done.store(true, Relaxed);
        });
        let drops_last = move || {
            let _word = word;
            assert!(!done.load(Relaxed), "too soon");
            std::mem::forget((_word, done));
        };
        if catches { drop(catch_unwind(drops_last)) } else { drops_last() }
    };
    in_every_model(Panic, &["too soon", "also a data race: use after free"], || hasty(false));
    in_every_model(DataRace, &["use after free"], || hasty(true));
}

#[test]
fn panic() {
    in_every_model(Panic, &["thread 0 panicked at", "failures.rs", "one was lost"], || {
        assert!(lost_update() == 2, "one was lost")
    });
}

#[test]
fn a_panic_while_others_hold_locks_and_arcs() {
    in_every_model(Panic, &["the second"], || {
        let count = Arc::new(wmlin::sync::Arc::new(Mutex::new(0)));
        in_threads(3, &count, |_, count| {
            let count = count.clone();
            let mut guard = count.lock().unwrap();
            *guard += 1;
            assert!(*guard != 2, "the second");
        });
    });
}

struct Message(AtomicBool, UnsafeCell<u32>);

// SAFETY: the model checks every access to the cell.
unsafe impl Sync for Message {}

#[test]
fn data_race() {
    in_every_model(DataRace, &["a write by thread 1 at", "a read by thread 2 at"], || {
        let message = Arc::new(Message(AtomicBool::new(false), UnsafeCell::new(0)));
        in_threads(2, &message, |me, Message(ready, data)| {
            if me == 0 {
                data.with_mut(|_| ());
                ready.store(true, Release);
            } else if ready.load(Relaxed) {
                data.with(|_| ());
            }
        });
    });
}

#[test]
fn use_after_free_in_an_order_that_did_not_run() {
    in_every_model(DataRace, &["use after free"], || {
        let node = Arc::new(AtomicPtr::new(Box::into_raw(Box::new(1))));
        in_threads(2, &node, |me, node| {
            let node = node.load(Acquire);
            // SAFETY: none, which the model reports while it keeps the memory.
            unsafe { if me == 0 { _ = Box::borrow_raw(node) } else { drop(Box::from_raw(node)) } }
        });
    });
}

#[test]
fn double_free() {
    in_every_model(DataRace, &["double free"], || {
        let node = Box::into_raw(Box::new(String::from("freed once")));
        // SAFETY: none, which the model reports before it drops the string again.
        (0..2).for_each(|_| drop(unsafe { Box::from_raw(node) }));
    });
}

#[test]
fn deadlock() {
    in_every_model(Deadlock, &["thread 1 is blocked", "thread 2 is blocked"], || {
        in_threads(2, &Arc::new([Mutex::new(()), Mutex::new(())]), |me, locks| {
            let _first = locks[me].lock().unwrap();
            let _second = locks[1 - me].lock().unwrap();
        });
    });
}

#[test]
fn a_lost_notification_is_a_deadlock() {
    in_every_model(Deadlock, &["thread 1 is blocked"], || {
        in_threads(2, &Arc::new((Mutex::new(()), Condvar::new())), |me, (lock, signal)| {
            if me == 0 { drop(signal.wait(lock.lock().unwrap())) } else { signal.notify_one() }
        });
    });
}

#[test]
fn livelock() {
    in_every_model(Livelock, &["spins on values that will never change"], || {
        let count = AtomicU32::new(lost_update());
        while count.load(Acquire) != 2 {
            hint::spin_loop();
        }
    });
}

#[test]
fn leak() {
    in_every_model(Leak, &["`Arc` made at", "failures.rs"], || {
        let shared = wmlin::sync::Arc::new(());
        if lost_update() == 1 {
            std::mem::forget(shared);
        }
    });
    in_every_model(Leak, &["box made at"], || _ = Box::into_raw(Box::new(0)));
}

#[test]
fn limit() {
    fails_and_replays(under(Sc).max_events(50), Limit, &["50 events", "max_events"], || {
        let word = AtomicU32::new(0);
        (0..60).for_each(|value| word.store(value, Relaxed));
    });
}

#[test]
fn usage() {
    in_every_model(Usage, &["inside another"], || {
        if lost_update() == 1 {
            wmlin::model(|| ());
        }
    });
}

#[test]
fn nondeterminism() {
    // It takes two runs to show, so no seed replays it.
    let runs = std::sync::atomic::AtomicU32::new(0);
    fails(Builder::new(), Nondeterminism, &["now does store", "did load", "failures.rs"], || {
        let word = AtomicU32::new(0);
        if runs.fetch_add(1, Relaxed) == 0 {
            _ = word.load(Relaxed)
        } else {
            word.store(1, Relaxed)
        }
        lost_update();
    });
}
