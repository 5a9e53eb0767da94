use crate::support::*;
use std::future::{pending, poll_fn};
use std::task::Poll;
use wmlin::FailureKind::{Deadlock, Leak};
use wmlin::future::{AtomicWaker, block_on};
use wmlin::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// The number of polls until a flag is seen.
fn polls(registers_first: bool) -> u32 {
    let (flag, slot, mut polls) = (AtomicBool::new(false), AtomicWaker::new(), 0);
    let wait = poll_fn(|context| {
        polls += 1;
        let early = !registers_first && flag.load(Relaxed);
        slot.register_by_ref(context.waker());
        let ready = if registers_first { flag.load(Relaxed) } else { early };
        if ready { Poll::Ready(polls) } else { Poll::Pending }
    });
    both(|| (flag.store(true, Relaxed), slot.wake()), || block_on(wait)).1
}

#[test]
fn a_task_that_registers_first_is_woken() {
    assert_eq!(gives([1, 2], || polls(true)), 3);
    gives_with(rust().spurious(1), [1, 2, 3], || polls(true));
}

#[test]
fn a_lost_wake_up_is_a_deadlock() {
    fails(Deadlock, "wake-up", || _ = polls(false));
    fails(Deadlock, "wake-up", || block_on(pending()));
}

#[test]
fn a_forgotten_waker_is_a_leak() {
    fails(Leak, "waker", || {
        std::mem::forget(block_on(poll_fn(|context| Poll::Ready(context.waker().clone()))));
    });
}

#[test]
fn a_wait_may_end_before_its_waker_has_begun() {
    gives_with(rust().spurious(1), [false, true], || {
        let (flag, main) = (AtomicBool::new(false), wmlin::thread::current());
        wmlin::thread::scope(|scope| {
            let waker = scope.spawn(|| (flag.load(Relaxed), main.unpark()).0);
            wmlin::thread::park();
            flag.store(true, Relaxed);
            waker.join().unwrap()
        })
    });
}
