//! The clients of Smith, Winter and Colvin, with each object broken and repaired.

use crate::deque::{self, ChaseLev};
use crate::lock::{self, Spinlock};
use crate::{MODELS, refines, refuted, under};
use std::sync::Arc;
use wmlin::MemoryModel::{Arm, Sc, Tso};
use wmlin::specs::{Deque, DequeOp, DequeRet, Lock, LockOp, Register, RegisterOp, RegisterRet};
use wmlin::sync::atomic::Ordering::{Relaxed, SeqCst};
use wmlin::sync::atomic::{AtomicU32, fence};
use wmlin::{Builder, Criterion, FailureKind, Recorder, hint, thread};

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

/// A try that succeeds releases, or `acquire` could wait for ever.
pub fn release_and_try(variant: lock::Variant) -> (u32, bool) {
    let call = spinlock(variant);
    let other = call.clone();
    triangular_race(
        move || _ = call(LockOp::Acquire) && call(LockOp::Release),
        move || other(LockOp::TryAcquire) && other(LockOp::Release),
    )
}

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

pub fn put_and_steal(variant: deque::Variant) -> DequeRet<u32> {
    let call = chase_lev(variant, Deque::new());
    let owner = call.clone();
    let owner = thread::spawn(move || owner(DequeOp::Put(1)));
    let y = call(DequeOp::Steal);
    owner.join().unwrap();
    y
}

fn put_and_steal_later(variant: deque::Variant, spec: Deque<u32>) -> (u32, DequeRet<u32>) {
    let call = chase_lev(variant, spec);
    let thief = call.clone();
    triangular_race(move || _ = call(DequeOp::Put(1)), move || thief(DequeOp::Steal))
}

/// The check passes on each model, and with none named.
#[track_caller]
fn refines_everywhere<O>(client: impl Fn() -> O + Send + Sync)
where
    O: std::fmt::Debug + Eq + std::hash::Hash + Send + Sync + 'static,
{
    for builder in MODELS.map(under).into_iter().chain([Builder::new()]) {
        refines(builder, &client);
    }
}

#[test]
fn try_acquire_sees_a_buffered_release() {
    use lock::Variant::*;
    refines(under(Sc), || release_and_try(Published));
    refuted(under(Tso), "(0, false)", || release_and_try(Published));
    refuted(Builder::new(), "(0, false)", || release_and_try(Published));
    refines_everywhere(|| release_and_try(FenceAfter));
    refines_everywhere(|| release_and_try(Repaired));
}

#[test]
fn the_counter_loses_an_increment_beyond_tso() {
    use lock::Variant::*;
    for variant in [Published, FenceAfter] {
        for model in MODELS {
            match model {
                Sc | Tso => refines(under(model), || counter(variant)),
                _ => refuted(under(model), "1", || counter(variant)),
            }
        }
        refuted(Builder::new(), "1", || counter(variant));
    }
    refines_everywhere(|| counter(Repaired));
}

#[test]
fn steal_returns_a_task_that_nobody_put() {
    use deque::Variant::*;
    for model in MODELS {
        match model {
            Sc | Tso => refines(under(model), || put_and_steal(Published)),
            _ => refuted(under(model), "Value(0)", || put_and_steal(Published)),
        }
    }
    refines_everywhere(|| put_and_steal(FenceMoved));
    refines_everywhere(|| put_and_steal(Repaired));
}

#[test]
fn steal_misses_a_put_that_has_returned() {
    use deque::Variant::*;
    refines(under(Sc), || put_and_steal_later(FenceMoved, Deque::new()));
    for model in [Tso, Arm] {
        refuted(under(model), "(0, Empty)", || put_and_steal_later(FenceMoved, Deque::new()));
    }
    refines_everywhere(|| put_and_steal_later(Repaired, Deque::new()));
    refines_everywhere(|| put_and_steal_later(FenceMoved, Deque::new().steal_may_miss()));
}

/// Runs `op` on a register that is one relaxed atomic.
fn on_register(cell: &AtomicU32, op: &RegisterOp<u32>, fenced: bool) -> RegisterRet<u32> {
    let RegisterOp::Write(value) = *op else {
        return RegisterRet::Value(cell.load(Relaxed));
    };
    cell.store(value, Relaxed);
    if fenced {
        fence(SeqCst);
    }
    RegisterRet::Done
}

/// `o1.write || o2.write; x = o1.read || await(o1.read = 1); y = o2.read`. Returns whether `x` and
/// `y` are 1.
fn two_objects(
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

fn two_registers(fenced: bool) -> (bool, bool) {
    let objects = [(); 2].map(|()| (AtomicU32::new(0), Recorder::new(Register::new(0))));
    two_objects(move |object, op| {
        let (cell, log) = &objects[object];
        log.call(op.clone(), || on_register(cell, &op, fenced))
    })
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Both([Register<u32>; 2]);

impl wmlin::Spec for Both {
    type Op = (usize, RegisterOp<u32>);
    type Ret = RegisterRet<u32>;

    fn apply(&mut self, (object, op): &Self::Op) -> Self::Ret {
        self.0[*object].apply(op)
    }
}

#[test]
fn flushed_in_order_is_not_compositional() {
    let in_order = || under(Tso).criterion(Criterion::FlushedInOrder);
    assert!(in_order().check(|| _ = two_registers(false)).is_exhaustive());
    let together = in_order().try_check(|| {
        let (cells, log) = (<[AtomicU32; 2]>::default(), Recorder::new(Both::default()));
        two_objects(move |object, op| {
            log.call((object, op.clone()), || on_register(&cells[object], &op, false))
        });
    });
    assert_eq!(together.unwrap_err().kind(), FailureKind::NotLinearizable);
    refuted(under(Tso), "(false, false)", || two_registers(false));

    let standard = under(Tso).try_check(|| _ = two_registers(false));
    assert_eq!(standard.unwrap_err().kind(), FailureKind::NotLinearizable);
    assert!(under(Tso).check(|| _ = two_registers(true)).is_exhaustive());
    refines(under(Tso), || two_registers(true));
}
