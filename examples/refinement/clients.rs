//! The paper's clients. Each returns what it observes.
//!
//! The main thread keeps every shared value until it has joined the others, since the checker
//! cannot see std's `Arc` order a drop.

use crate::deque::{self, ChaseLev};
use crate::lock::{self, Spinlock};
use std::sync::Arc;
use wmlin::specs::{Deque, DequeOp, DequeRet, Lock, LockOp, Register, RegisterOp, RegisterRet};
use wmlin::sync::atomic::Ordering::{self, Relaxed, SeqCst};
use wmlin::sync::atomic::{AtomicU32, fence};
use wmlin::{Recorder, hint, thread};

fn spinlock(variant: lock::Variant) -> impl Fn(LockOp) -> bool + Clone {
    let (lock, log) = (Arc::new(Spinlock::new(variant)), Recorder::new(Lock::new()));
    move |op| log.call(op.clone(), || lock.perform(&op))
}

pub fn chase_lev(
    variant: deque::Variant,
    spec: Deque<u32>,
) -> impl Fn(DequeOp<u32>) -> DequeRet<u32> + Clone {
    let (deque, log) = (Arc::new(ChaseLev::new(variant)), Recorder::new(spec));
    move |op| log.call(op.clone(), || deque.perform(&op))
}

/// `z = 1 || first; y = z || await(z = 1); w = second`. Returns `(y, w)`.
fn triangular_race<W: 'static>(
    first: impl Fn() + 'static,
    second: impl Fn() -> W + 'static,
) -> (u32, W) {
    let z = Arc::new(AtomicU32::new(0));
    let [z1, z2, z3] = [z.clone(), z.clone(), z.clone()];
    let (first, second) = (Arc::new(first), Arc::new(second));
    let (theirs, last) = (first.clone(), second.clone());
    let t1 = thread::spawn(move || z1.store(1, Relaxed));
    let t2 = thread::spawn(move || {
        theirs();
        z2.load(Relaxed)
    });
    let t3 = thread::spawn(move || {
        while z3.load(Relaxed) != 1 {
            hint::spin_loop();
        }
        fence(SeqCst);
        last()
    });
    t1.join().unwrap();
    (t2.join().unwrap(), t3.join().unwrap())
}

/// The triangular race of `acquire; release` and `try_acquire`.
/// A try that succeeds releases, or `acquire` could wait for ever.
pub fn release_and_try(variant: lock::Variant) -> (u32, bool) {
    let call = spinlock(variant);
    let other = call.clone();
    triangular_race(
        move || _ = call(LockOp::Acquire) && call(LockOp::Release),
        move || other(LockOp::TryAcquire) && other(LockOp::Release),
    )
}

/// Each thread adds one to `y` under the lock. Returns `y`.
pub fn counter(variant: lock::Variant) -> u32 {
    let (call, y) = (spinlock(variant), Arc::new(AtomicU32::new(0)));
    let threads = [(); 2].map(|()| {
        let (call, y) = (call.clone(), y.clone());
        thread::spawn(move || {
            call(LockOp::Acquire);
            y.store(y.load(Relaxed) + 1, Relaxed);
            call(LockOp::Release);
        })
    });
    threads.into_iter().for_each(|thread| thread.join().unwrap());
    y.load(Relaxed)
}

/// `put(1) || y = steal`.
pub fn put_and_steal(variant: deque::Variant) -> DequeRet<u32> {
    let call = chase_lev(variant, Deque::new());
    let owner = call.clone();
    let owner = thread::spawn(move || owner(DequeOp::Put(1)));
    let y = call(DequeOp::Steal);
    owner.join().unwrap();
    y
}

/// The triangular race of `put(1)` and `steal`.
pub fn put_and_steal_later(variant: deque::Variant, spec: Deque<u32>) -> (u32, DequeRet<u32>) {
    let call = chase_lev(variant, spec);
    let thief = call.clone();
    triangular_race(move || _ = call(DequeOp::Put(1)), move || thief(DequeOp::Steal))
}

/// Runs `op` on a register that is one atomic, with `order` for every access.
pub fn on_register(cell: &AtomicU32, op: &RegisterOp<u32>, order: Ordering) -> RegisterRet<u32> {
    let RegisterOp::Write(value) = *op else {
        return RegisterRet::Value(cell.load(order));
    };
    cell.store(value, order);
    RegisterRet::Done
}

/// `o1.write || o2.write; x = o1.read || await(o1.read = 1); y = o2.read`. Returns whether `x` and
/// `y` are 1.
pub fn two_objects(
    call: impl Fn(usize, RegisterOp<u32>) -> RegisterRet<u32> + 'static,
) -> (bool, bool) {
    use {RegisterOp::*, RegisterRet::Value};
    let call = Arc::new(call);
    let [c1, c2, c3] = [call.clone(), call.clone(), call.clone()];
    let t1 = thread::spawn(move || c1(0, Write(1)));
    let t2 = thread::spawn(move || {
        c2(1, Write(1));
        c2(0, Read) == Value(1)
    });
    let t3 = thread::spawn(move || {
        while c3(0, Read) == Value(0) {
            hint::spin_loop();
        }
        c3(1, Read) == Value(1)
    });
    t1.join().unwrap();
    (t2.join().unwrap(), t3.join().unwrap())
}

pub fn two_registers(order: Ordering) -> (bool, bool) {
    let objects = [(); 2].map(|()| (AtomicU32::new(0), Recorder::new(Register::new(0))));
    two_objects(move |object, op| {
        let (cell, log) = &objects[object];
        log.call(op.clone(), || on_register(cell, &op, order))
    })
}
