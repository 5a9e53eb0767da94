//! Each mistake gets a failure that names its cause.

use crate::litmus::{Op, Value};
use crate::{fails, refines, under};
use std::sync::atomic::{AtomicU32 as StdAtomic, Ordering::Relaxed};
use wmlin::FailureKind::{Deadlock, Limit, Nondeterminism, Panic, Usage};
use wmlin::MemoryModel::Sc;
use wmlin::specs::{Lock, LockOp};
use wmlin::sync::atomic::AtomicU32;
use wmlin::{Builder, Criterion, Recorder, Spec, hint, thread};

fn read(body: impl FnOnce() -> u8) -> Option<u8> {
    Recorder::new(Value::default()).call(Op::Read, || Some(body()))
}

#[test]
fn nondeterministic_observations() {
    let runs = StdAtomic::new(0);
    let phrases = ["observations are nondeterministic", "run again"];
    fails(Builder::new(), Nondeterminism, &phrases, || (read(|| 0), runs.fetch_add(1, Relaxed)));
    let runs = StdAtomic::new(1);
    fails(Builder::new(), Nondeterminism, &phrases, || read(|| runs.fetch_add(1, Relaxed) as u8));
}

#[test]
fn a_specification_that_blocks_for_ever() {
    let client = || {
        let log = Recorder::new(Lock::new());
        let acquire = move || log.call(LockOp::Acquire, || true);
        let other = thread::spawn(acquire.clone());
        acquire() && other.join().unwrap()
    };
    let phrases =
        ["blocks for ever: thread 1's Acquire has no outcome in the state Lock { held: true }"];
    let failure = fails(Builder::new(), Deadlock, &phrases, client);
    fails(Builder::new().replay(failure.seed()), Deadlock, &phrases, client);
}

#[test]
fn a_client_that_fails_on_the_specifications_side() {
    let client = || {
        let mut ran = false;
        read(|| u8::from(std::mem::replace(&mut ran, true)));
        assert!(ran, "the body did not run");
    };
    let phrases = ["fails on the specification's side", "the body did not run", "Read -> Some(0)"];
    fails(Builder::new(), Panic, &phrases, client);
    fails(Builder::new().backtraces(true), Panic, &phrases, client);
    refines(Builder::new(), || read(|| 0));
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Grumpy(u8);

impl Spec for Grumpy {
    type Op = ();
    type Ret = ();

    fn apply(&mut self, (): &()) {
        panic!("not today");
    }
}

#[test]
fn a_specification_that_panics() {
    let phrases = ["the specification panicked on () in the state Grumpy(4)", "not today"];
    fails(Builder::new(), Panic, &phrases, || Recorder::new(Grumpy(4)).call((), || ()));
}

#[test]
fn a_client_without_a_specification() {
    fails(Builder::new(), Usage, &["makes no call through a `Recorder`"], || 1);
}

#[test]
fn options_that_make_no_sense() {
    let client = || read(|| 0);
    fails(Builder::new().criterion(Criterion::Flushed), Usage, &["criterion Flushed"], client);
    fails(Builder::new().max_events(0), Usage, &["`max_events(0)`"], client);
    fails(Builder::new().sample(0), Usage, &["`sample(0)`"], client);
}

#[test]
fn a_check_inside_a_model() {
    let nested = Builder::new().try_check(|| _ = Builder::new().check_refinement(|| read(|| 0)));
    assert!(nested.unwrap_err().to_string().contains("inside another"));
}

/// The fairness bound cuts the client's loop, so the specification's side may lack an observation.
#[test]
fn a_cut_search_of_the_specification_accuses_nobody() {
    static STOP: AtomicU32 = AtomicU32::new(0);
    static TURNS: AtomicU32 = AtomicU32::new(0);
    let client = |answer| {
        let busy = thread::spawn(|| {
            while STOP.load(Relaxed) == 0 {
                TURNS.fetch_add(1, Relaxed);
                hint::spin_loop();
            }
        });
        STOP.store(1, Relaxed);
        busy.join().unwrap();
        read(|| answer)
    };
    fails(under(Sc), Limit, &["undecided", "fairness bound"], || client(1));
    assert!(!under(Sc).try_check_refinement(|| client(0)).unwrap().is_exhaustive());
}
