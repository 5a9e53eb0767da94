//! What an atomic call orders, and what it does not, on each model.

use crate::litmus::Op::{Read, Write};
use crate::litmus::Step::{self, Call, Fence, Load, Store};
use crate::litmus::{Litmus, Value};
use crate::{MODELS, allowed, fails, under};
use std::rc::Rc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use wmlin::MemoryModel::{self, Arm, Rc11, Sc, Tso};
use wmlin::cell::UnsafeCell;
use wmlin::sync::atomic::AtomicBool;
use wmlin::{FailureKind, Recorder, thread};

const SET_X: Step = Store(0, 1, Relaxed);
const SET_Y: Step = Store(1, 1, Relaxed);
const X: Step = Load(0, Relaxed);
const Y: Step = Load(1, Relaxed);
const READ: Step = Call(0, Read);
const WRITE: Step = Call(0, Write(1));

#[track_caller]
fn forbidden_on(models: &[MemoryModel], read: &[u8], threads: &[&[Step]]) {
    let litmus = Litmus::of(threads);
    for model in MODELS {
        let outcomes = allowed(model, || litmus.run());
        assert_eq!(!outcomes.contains(read), models.contains(&model), "{model}: {outcomes:?}");
    }
}

#[test]
fn a_call_is_no_full_fence() {
    forbidden_on(&[Sc], &[0, 0], &[&[SET_X, WRITE, Y], &[SET_Y, Call(1, Write(1)), X]]);
    forbidden_on(&[Sc], &[1, 0, 0], &[&[SET_X, WRITE, READ, Y], &[SET_Y, Fence(SeqCst), X]]);
}

#[test]
fn calls_on_all_objects_lie_in_one_order() {
    forbidden_on(&MODELS, &[0, 0], &[&[WRITE, Call(1, Read)], &[Call(1, Write(1)), READ]]);
    let (first, second) = ([READ, Call(1, Read)], [Call(1, Read), READ]);
    forbidden_on(&MODELS, &[1, 0, 1, 0], &[&[WRITE], &[Call(1, Write(1))], &first, &second]);
}

#[test]
fn a_call_follows_loads_and_precedes_later_accesses() {
    let publish = [SET_X, Store(1, 1, Release)];
    forbidden_on(&MODELS, &[1, 0, 0], &[&publish, &[Y, READ, X]]);
    forbidden_on(&MODELS, &[1, 0], &[&[WRITE, SET_X], &[X, READ]]);
    forbidden_on(&[Sc, Tso], &[1, 0, 0], &[&publish, &[Y, X, READ]]);
}

#[test]
fn a_call_follows_fences_and_seq_cst_stores() {
    let later = [WRITE, X];
    forbidden_on(&MODELS, &[0, 0], &[&[Store(0, 1, SeqCst), READ], &later]);
    forbidden_on(&MODELS, &[0, 0], &[&[SET_X, Fence(SeqCst), READ], &later]);
    forbidden_on(&[Sc], &[0, 0], &[&[Store(0, 1, Release), READ], &later]);
}

#[test]
fn only_a_call_that_changes_the_state_publishes() {
    forbidden_on(&MODELS, &[1, 0], &[&[SET_X, WRITE], &[READ, X]]);
    forbidden_on(&[Sc], &[0, 0], &[&[SET_X, READ], &[WRITE, X]]);
    // A release fence is a full barrier on ARM.
    forbidden_on(
        &[Sc, Arm],
        &[0, 0],
        &[&[SET_X, Fence(Release), READ], &[WRITE, Fence(Acquire), X]],
    );
}

#[test]
fn it_publishes_only_through_its_own_object() {
    forbidden_on(&[Sc], &[0, 0], &[&[SET_X, WRITE, Call(1, Read)], &[Call(1, Write(1)), X]]);
}

#[test]
fn it_publishes_what_its_thread_has_acquired() {
    let relay = [Load(1, Acquire), WRITE];
    forbidden_on(&MODELS, &[1, 1, 0], &[&[SET_X, Store(1, 1, Release)], &relay, &[READ, X]]);
}

#[test]
fn a_call_does_not_make_a_store_reach_all_threads_at_once() {
    let threads: [&[Step]; 4] = [&[SET_X], &[SET_Y], &[X, READ, Y], &[Y, READ, X]];
    forbidden_on(&[Sc, Tso, Arm], &[1, 0, 0, 1, 0, 0], &threads);
}

#[test]
fn rc11_keeps_the_cycles_that_no_call_is_part_of() {
    let forward = [Store(0, 1, Release), Store(1, 2, Release)];
    let backward = [Store(1, 1, Release), Store(0, 2, Release)];
    let litmus = Litmus { last: vec![READ, X, Y], ..Litmus::of(&[&forward, &backward]) };
    assert!(allowed(Rc11, || litmus.run()).contains(&vec![0, 1, 1]));
}

/// The cell is written before one call that changes nothing, and read after a later one.
fn hand_over(reader_calls: usize) -> Option<u8> {
    let objects = [(); 2].map(|()| Recorder::new(Value::default()));
    let shared = Rc::new((UnsafeCell::new(0), AtomicBool::new(false)));
    let (theirs, object) = (Rc::clone(&shared), objects[0].clone());
    let writer = thread::spawn(move || {
        // SAFETY: the model fails on a race.
        theirs.0.with_mut(|cell| unsafe { *cell = 7 });
        object.call(Read, || Some(0));
        theirs.1.store(true, Relaxed);
    });
    let seen = shared.1.load(Relaxed).then(|| {
        objects[reader_calls].call(Read, || Some(0));
        // SAFETY: as above.
        shared.0.with(|cell| unsafe { *cell })
    });
    writer.join().unwrap();
    seen
}

#[test]
fn for_data_races_a_call_acquires_from_every_earlier_call_on_its_object() {
    for model in MODELS {
        assert_eq!(allowed(model, || hand_over(0)), [None, Some(7)].into());
        fails(under(model), FailureKind::DataRace, &["specification's side"], || hand_over(1));
        let failure = fails(under(model), FailureKind::DataRace, &[], || hand_over(0));
        assert!(!failure.to_string().contains("specification's side"), "{failure}");
    }
}
