use crate::{both, nap};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicI8, AtomicPtr, AtomicU32};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

#[test]
fn a_lost_update() {
    let count = AtomicU32::new(0);
    let add = || count.store(count.load(SeqCst) + 1, SeqCst);
    both(add, add);
    assert_eq!(count.into_inner(), 2);
}

#[test]
fn store_buffering() {
    let (x, y) = (AtomicBool::new(false), AtomicBool::new(false));
    let step = |own: &AtomicBool, other: &AtomicBool| {
        own.store(true, Release);
        other.load(Acquire)
    };
    assert_ne!(both(|| step(&x, &y), || step(&y, &x)), (false, false));
}

#[test]
fn a_signed_minimum_comes_first() {
    let least = AtomicI8::new(0);
    assert_ne!(both(|| least.fetch_min(-1, Relaxed), || least.fetch_max(-2, Relaxed)).1, -1);
}

#[test]
fn a_weak_exchange_fails_spuriously() {
    assert!(AtomicU32::new(0).compare_exchange_weak(0, 1, SeqCst, SeqCst).is_ok());
}

#[test]
fn a_freed_address_comes_back() {
    let slot = AtomicPtr::new(Box::into_raw(Box::new(1u64)));
    let replace = |value| {
        // SAFETY: nothing else follows the pointer.
        drop(unsafe { Box::from_raw(slot.swap(std::ptr::null_mut(), SeqCst)) });
        slot.store(Box::into_raw(Box::new(value)), SeqCst);
    };
    let before = slot.load(SeqCst);
    thread::scope(|scope| scope.spawn(|| replace(2)).join().unwrap());
    let after = slot.into_inner();
    // SAFETY: as above.
    drop(unsafe { Box::from_raw(after) });
    assert_ne!(after, before);
}

#[test]
fn an_error_is_returned() -> Result<(), String> {
    Err("no".into())
}

#[test]
#[should_panic(expected = "late")]
fn one_execution_does_not_panic() {
    let done = AtomicBool::new(false);
    assert!(both(|| done.store(true, Relaxed), || done.load(Relaxed)).1, "late");
}

#[test]
#[should_panic(expected = "this")]
fn the_message_is_another() {
    panic!("that");
}

#[test]
fn an_abort() {
    std::process::abort();
}

#[test]
fn an_exit() {
    std::process::exit(0);
}

#[test]
fn a_destructor_of_a_thread_local_panics() {
    struct Bomb;
    impl Drop for Bomb {
        fn drop(&mut self) {
            panic!("boom");
        }
    }
    thread_local!(static BOMB: Bomb = const { Bomb });
    thread::spawn(|| BOMB.with(|_| ())).join().unwrap();
}

#[test]
fn two_updates_after_equal_sleeps() {
    let count = AtomicU32::new(0);
    let add = || {
        nap();
        count.store(count.load(SeqCst) + 1, SeqCst);
    };
    both(add, add);
    assert_eq!(count.into_inner(), 2);
}

/// Whether a message arrives that is sent just as the wait for it ends.
fn arrives_on_the_dot() -> bool {
    let (sender, receiver) = mpsc::channel();
    let send = || (nap(), sender.send(()));
    both(send, || receiver.recv_timeout(Duration::from_millis(10))).1.is_ok()
}

#[test]
fn a_wait_may_just_time_out() {
    assert!(arrives_on_the_dot());
}

#[test]
fn a_wait_may_just_not_time_out() {
    assert!(!arrives_on_the_dot());
}

#[test]
fn a_scoped_thread_that_is_not_joined_panics() {
    thread::scope(|scope| drop(scope.spawn(|| panic!("in the scope"))));
}

#[test]
fn a_bounded_spin_times_out_beside_an_endless_one_on_the_same_line() {
    let locked = AtomicBool::new(false);
    let try_lock = || locked.compare_exchange(false, true, Acquire, Relaxed).is_ok();
    thread::scope(|scope| {
        scope.spawn(|| {
            assert!((0..1_000).any(|_| try_lock()), "timed out");
            locked.store(false, Release);
        });
        while !try_lock() {}
        locked.store(false, Release);
    });
}

#[test]
fn a_count_of_spins_overflows() {
    let flag = AtomicBool::new(false);
    thread::scope(|scope| {
        scope.spawn(|| flag.store(true, Release));
        let mut spins = 0_u8;
        while !flag.load(Acquire) {
            (0..spins.min(3)).for_each(|_| std::hint::spin_loop());
            spins += 1;
        }
    });
}
