//! Clients that loop on a specification, nest objects, or fail on the implementation's side.

use crate::clients::{chase_lev, counter};
use crate::deque::Variant::{self, Published, Repaired};
use crate::litmus::{Op, Value};
use crate::{MODELS, allowed, fails, lock, refines, refuted, under};
use std::sync::Arc;
use wmlin::MemoryModel::{Arm, Sc};
use wmlin::specs::{Deque, DequeOp, DequeRet, Lock, LockOp};
use wmlin::sync::atomic::AtomicU32;
use wmlin::sync::atomic::Ordering::{self, Relaxed};
use wmlin::{Builder, FailureKind, Recorder, hint, thread};

fn steal_until(
    variant: Variant,
    spec: Deque<u32>,
    done: fn(&DequeRet<u32>) -> bool,
) -> DequeRet<u32> {
    let call = chase_lev(variant, spec);
    let owner = call.clone();
    let owner = thread::spawn(move || owner(DequeOp::Put(1)));
    let stolen = loop {
        match call(DequeOp::Steal) {
            stolen if done(&stolen) => break stolen,
            _ => hint::spin_loop(),
        }
    };
    owner.join().unwrap();
    stolen
}

#[test]
fn a_client_may_retry_a_call_that_can_fail_for_ever() {
    let conditions: [fn(&DequeRet<u32>) -> bool; 2] =
        [|ret| *ret != DequeRet::Fail, |ret| matches!(ret, DequeRet::Value(_))];
    for spec in [Deque::new(), Deque::new().steal_may_always_fail().steal_may_miss()] {
        for done in conditions {
            refines(Builder::new(), || steal_until(Repaired, spec.clone(), done));
            refuted(under(Arm), "Value(0)", || steal_until(Published, spec.clone(), done));
        }
    }
}

/// The implementation refuses `tries` times, as the specification allows.
fn refused(tries: usize) -> usize {
    let log = Recorder::new(Value::default());
    log.call(Op::Write(1), || None);
    (0..tries).take_while(|_| log.call(Op::MaybeTake, || Some(9)) == Some(9)).count()
}

#[test]
fn the_specification_refuses_as_often_as_the_implementation() {
    refines(Builder::new(), || refused(20));
    fails(under(Sc), FailureKind::Limit, &["undecided", "100 times"], || refused(100));
}

/// Its turns look alike, up to the one that swaps.
#[test]
fn a_client_may_loop_with_changing_operands() {
    for start in 0..12 {
        let client = || {
            let cell = AtomicU32::new(start);
            Recorder::new(Value::default()).call(Op::Read, || Some(0));
            (0..).find(|&guess| cell.compare_exchange(guess, 99, Relaxed, Relaxed).is_ok())
        };
        assert_eq!(allowed(Sc, client), [Some(start)].into());
    }
}

#[test]
fn a_client_may_spin_on_a_call() {
    let client = || {
        let (log, count) = (Recorder::new(Lock::new()), Arc::new(AtomicU32::new(0)));
        let threads = [(); 2].map(|()| {
            let (log, count) = (log.clone(), count.clone());
            thread::spawn(move || {
                while !log.call(LockOp::TryAcquire, || unreachable!()) {
                    hint::spin_loop();
                }
                count.store(count.load(Relaxed) + 1, Relaxed);
                log.call(LockOp::Release, || unreachable!());
            })
        });
        threads.into_iter().for_each(|thread| thread.join().unwrap());
        count.load(Relaxed)
    };
    for model in MODELS {
        assert_eq!(allowed(model, client), [2].into());
    }
}

#[test]
fn an_object_may_be_built_on_a_recorded_one() {
    let client = |inner_answers| {
        let (outer, inner) = (Recorder::new(Value::default()), Recorder::new(Value::default()));
        outer.call(Op::Read, || inner.call(Op::Read, || Some(inner_answers)))
    };
    refines(Builder::new(), || client(0));
    refuted(Builder::new(), "Some(5)", || client(5));
}

/// A lock keeps its critical section in, but lets the accesses around it in too.
#[test]
fn a_mutex_orders_less_than_an_atomic_call_on_arm() {
    static DATA: AtomicU32 = AtomicU32::new(0);
    static FLAG: AtomicU32 = AtomicU32::new(0);
    let client = |order| {
        let (log, value) = (Recorder::new(Value::default()), wmlin::sync::Mutex::new(0));
        let writer = thread::spawn(|| {
            DATA.store(1, Relaxed);
            FLAG.store(1, Ordering::Release);
        });
        let flag = FLAG.load(order);
        log.call(Op::Read, || Some(*value.lock().unwrap()));
        let data = DATA.load(Relaxed);
        writer.join().unwrap();
        (flag, data)
    };
    refuted(under(Arm), "(1, 0)", || client(Relaxed));
    refines(Builder::new(), || client(Ordering::Acquire));
}

#[test]
fn an_assertion_of_the_client_is_checked_on_both_sides() {
    let client = || assert_eq!(counter(lock::Variant::Published), 2);
    let failure = fails(under(Arm), FailureKind::Panic, &["left: 1"], client);
    assert!(!failure.to_string().contains("specification's side"), "{failure}");
}
