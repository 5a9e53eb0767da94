//! Declared dependencies in loops, under other models, and misused.

use crate::support::{fails, fails_and_replays, outcomes, under};
use std::sync::Arc;
use wmlin::FailureKind::{DataRace, Usage};
use wmlin::MemoryModel::{Arm, Power, Rc11};
use wmlin::cell::UnsafeCell;
use wmlin::depend::{cfence, loaded};
use wmlin::sync::atomic::AtomicU8;
use wmlin::sync::atomic::Ordering::{Relaxed, Release};
use wmlin::thread;

/// Publishes 7, and returns what `receive` makes of the flag and the data.
fn message(receive: fn(&AtomicU8, &AtomicU8) -> u8) -> u8 {
    let shared = Arc::new([AtomicU8::new(0), AtomicU8::new(0)]);
    let theirs = shared.clone();
    let sender = thread::spawn(move || {
        theirs[1].store(7, Relaxed);
        theirs[0].store(1, Release);
    });
    let received = receive(&shared[0], &shared[1]);
    sender.join().unwrap();
    received
}

#[test]
fn the_branch_of_a_spin_loop_and_a_control_fence_acquire() {
    let spin = |flag: &AtomicU8, data: &AtomicU8| {
        while loaded(flag.load(Relaxed)).branch() == 0 {}
        cfence();
        data.load(Relaxed)
    };
    assert_eq!(outcomes(under(Arm), || message(spin)), [7]);
    assert_eq!(outcomes(under(Power), || message(spin)), [7]);
    assert_eq!(outcomes(under(Rc11), || message(spin)), [0, 7]);
}

#[test]
fn a_dependency_may_come_from_an_earlier_turn_of_a_spin_loop() {
    // Each turn's address comes from the turn before, so the last load of the flag orders nothing.
    let stale = |flag: &AtomicU8, data: &AtomicU8| {
        let mut before = loaded(flag.load(Relaxed));
        loop {
            let now = loaded(flag.load(Relaxed));
            before.address();
            let seen = data.load(Relaxed);
            if now.get() == 1 {
                return seen + 10 * before.get();
            }
            before = now;
        }
    };
    for model in [Arm, Power] {
        assert_eq!(outcomes(under(model), || message(stale)), [0, 7, 17]);
    }
}

#[test]
fn a_dependency_does_not_excuse_a_data_race() {
    fails_and_replays(under(Arm), DataRace, &["unordered"], || {
        let shared = std::rc::Rc::new((AtomicU8::new(0), UnsafeCell::new(0)));
        let theirs = shared.clone();
        let sender = thread::spawn(move || {
            theirs.1.with_mut(|_| ());
            theirs.0.store(1, Release);
        });
        if loaded(shared.0.load(Relaxed)).branch() == 1 {
            cfence();
            shared.1.with(|_| ());
        }
        sender.join().unwrap();
    });
}

#[test]
fn a_dependency_needs_a_load_of_its_own_thread() {
    for model in [Arm, Rc11] {
        fails(under(model), Usage, &["`depend::loaded`", "has made none"], || _ = loaded(1));
        fails(under(model), Usage, &["another thread"], || {
            let value = loaded(AtomicU8::new(0).load(Relaxed));
            thread::spawn(move || value.branch()).join().unwrap();
        });
    }
}
