//! Many threads.

use crate::support::{fails_and_replays, in_threads, outcomes, passes};
use std::sync::Arc;
use wmlin::FailureKind::Limit;
use wmlin::sync::atomic::AtomicUsize;
use wmlin::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use wmlin::{Builder, thread};

/// Each thread fills its own slot, and the first and the last also race on a shared one.
fn fill_slots(count: usize) -> usize {
    let slots: Arc<Vec<_>> = Arc::new((0..=count).map(|_| AtomicUsize::new(0)).collect());
    in_threads(count, &slots, |me, slots| {
        slots[me + 1].store(me, Relaxed);
        if me == 0 || me + 2 == slots.len() {
            slots[0].store(me + 1, Relaxed);
        }
    });
    assert!((0..count).all(|me| slots[me + 1].load(Relaxed) == me));
    slots[0].load(Relaxed)
}

#[test]
fn up_to_63_threads_can_be_spawned() {
    for count in [16, 63] {
        assert_eq!(outcomes(Builder::new(), || fill_slots(count)), [1, count]);
    }
}

#[test]
fn one_more_is_a_limit() {
    fails_and_replays(Builder::new(), Limit, &["more than 64 threads", "support.rs"], || {
        _ = fill_slots(64)
    });
}

#[test]
fn a_message_passes_down_a_chain_of_spawns() {
    fn relay(left: usize, message: Arc<AtomicUsize>) {
        assert_eq!(message.load(Acquire), left);
        if let Some(next) = left.checked_sub(1) {
            message.store(next, Release);
            thread::spawn(move || relay(next, message)).join().unwrap();
        }
    }
    assert_eq!(passes(Builder::new(), || relay(63, Arc::new(AtomicUsize::new(63)))), 3);
}

#[test]
fn a_thread_that_is_never_joined_still_runs() {
    let test = || drop(thread::spawn(|| panic!("after main")));
    fails_and_replays(Builder::new(), wmlin::FailureKind::Panic, &["thread 1", "after main"], test);
}
