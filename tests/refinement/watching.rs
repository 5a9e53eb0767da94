//! The stricter form: the order in which writes to watched atomics take effect.

use crate::litmus::Op::{Read, Write};
use crate::litmus::Step::{Call, Load, Store};
use crate::litmus::{Litmus, Value};
use crate::{fails, refines, refuted, under};
use std::sync::atomic::Ordering::{Relaxed, Release, SeqCst};
use wmlin::MemoryModel::{Arm, Power, Rc11, Sc, Tso};
use wmlin::sync::atomic::{AtomicI32, fence};
use wmlin::{Builder, FailureKind, Recorder};

fn watched(threads: &[&[crate::litmus::Step]]) -> Litmus {
    Litmus { watched: true, ..Litmus::of(threads) }
}

#[test]
fn watching_sees_a_store_overtake_a_call() {
    // If the read misses the write, `y` took effect before both, and so before `x`.
    let strict = watched(&[
        &[Call(0, Write(1)), Store(0, 1, Relaxed)],
        &[Store(1, 1, SeqCst), Call(0, Read)],
    ]);
    let plain = Litmus { watched: false, ..strict.clone() };
    refines(Builder::new(), || plain.run());
    refines(under(Sc), || strict.run());
    refines(under(Tso), || strict.run());
    let late = "[0], with writes taking effect in the order x = 1; y = 1";
    refuted(under(Arm), late, || strict.run());
    refuted(under(Power), late, || strict.run());
    refuted(Builder::new(), late, || strict.run());
}

/// One thread writes `x`, calls, and writes `y`. Only one order is ever run.
fn around_a_call(fenced: bool, x_order: std::sync::atomic::Ordering) -> i32 {
    let (x, y) = (AtomicI32::new(0), AtomicI32::new(0));
    x.watch("x");
    y.watch("y");
    x.store(-1, x_order);
    Recorder::new(Value::default()).call(Read, || {
        if fenced {
            fence(SeqCst);
        }
        Some(0)
    });
    y.store(2, Relaxed);
    x.into_inner() + y.into_inner()
}

#[test]
fn orders_come_from_the_graph_and_not_from_the_schedule() {
    let swapped = "1, with writes taking effect in the order y = 2; x = -1";
    refuted(under(Arm), swapped, || around_a_call(false, SeqCst));
    for model in [Arm, Power] {
        refines(under(model), || around_a_call(true, SeqCst));
        refines(under(model), || around_a_call(false, Release));
    }
    refines(under(Tso), || around_a_call(false, SeqCst));
    refines(Builder::new(), || around_a_call(true, SeqCst));
}

#[test]
fn effects_keep_coherence_and_releases_and_nothing_else() {
    let orders = |model, last| {
        let litmus = watched(&[&[Store(0, 1, Relaxed), Store(0, 2, Relaxed), Store(1, 1, last)]]);
        // A wrong answer makes the failure list the specification's orders.
        let client = || (litmus.run(), Recorder::new(Value::default()).call(Read, || None));
        let text = fails(under(model), FailureKind::NotRefinement, &[], client).to_string();
        let listed = text.lines().filter(|line| line.contains("Some(0)), with"));
        listed.map(|line| line.split_once("order ").unwrap().1.to_string()).collect::<Vec<_>>()
    };
    let all = ["x = 1; x = 2; y = 1", "x = 1; y = 1; x = 2", "y = 1; x = 1; x = 2"];
    assert_eq!(orders(Tso, Relaxed), all[..1]);
    for model in [Arm, Power] {
        assert_eq!(orders(model, Relaxed), all, "{model}");
        assert_eq!(orders(model, Release), all[..1], "{model}");
    }
}

#[test]
fn other_checks_ignore_it() {
    assert_eq!(Builder::new().check(|| _ = around_a_call(false, SeqCst)).executions(), 3);
}

#[test]
fn rc11_has_no_order_of_effects() {
    let litmus = watched(&[&[Call(0, Read), Load(0, Relaxed)]]);
    fails(under(Rc11), FailureKind::Usage, &["needs real time"], || litmus.run());
}

#[test]
fn names_must_be_distinct() {
    fails(Builder::new(), FailureKind::Usage, &["one name of its own"], || {
        let atomics = [AtomicI32::new(0), AtomicI32::new(0)];
        atomics.iter().for_each(|atomic| atomic.watch("x"));
    });
}

#[test]
fn too_many_writes_or_orders_are_a_limit() {
    for (atomics, writes) in [(1, 65), (12, 1)] {
        fails(under(Arm), FailureKind::Limit, &["watched writes", "watch fewer"], || {
            for number in 0..atomics {
                let atomic = AtomicI32::new(0);
                atomic.watch(&format!("v{number}"));
                (0..writes).for_each(|value| atomic.store(value, Relaxed));
            }
        });
    }
}
