//! Misuse gets a message that names its cause, and later models still run.

use crate::support::{
    fails, fails_and_replays, in_threads, later_models_run, lost_update, mentions, under,
};
use std::hint::black_box;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, OnceLock};
use wmlin::FailureKind::{Limit, Panic, Usage};
use wmlin::MemoryModel::{Rc11, Sc};
use wmlin::specs::{Counter, CounterOp};
use wmlin::sync::Mutex;
use wmlin::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use wmlin::sync::atomic::{AtomicU32, compiler_fence, fence};
use wmlin::{Builder, Criterion, Recorder, Spec, thread};

#[test]
fn use_outside_a_model() {
    let uses: [fn(); 5] = [
        || _ = AtomicU32::new(0).load(Relaxed),
        || fence(Acquire),
        || drop(Mutex::new(()).lock()),
        || drop(thread::spawn(|| ())),
        || _ = Recorder::new(Counter::default()),
    ];
    for misuse in uses {
        let panic = catch_unwind(misuse).unwrap_err();
        mentions(panic.downcast_ref::<String>().unwrap(), &["outside a model", "bad_input.rs"]);
        later_models_run();
    }
}

#[test]
fn an_atomic_used_from_a_std_thread() {
    fails(Builder::new(), Panic, &["outside a model", "`wmlin::thread`"], || {
        let result = std::thread::spawn(|| AtomicU32::new(0).load(Relaxed)).join();
        result.unwrap_or_else(|panic| std::panic::resume_unwind(panic));
    });
}

#[test]
fn a_locks_data_kept_from_an_earlier_execution() {
    static COUNT: Mutex<u32> = Mutex::new(0);
    fails(Builder::new(), Usage, &["earlier execution", "lazy_static!"], || {
        in_threads(2, &Arc::new(()), |_, ()| *COUNT.lock().unwrap() += 1);
    });
}

#[test]
fn a_recorder_kept_from_an_earlier_execution() {
    let kept = OnceLock::new();
    fails(Builder::new(), Usage, &["another execution"], || {
        kept.get_or_init(|| Recorder::new(Counter::default())).call(CounterOp::Get, || Some(0));
    });
}

#[test]
fn a_nested_call_on_one_recorder() {
    fails_and_replays(Builder::new(), Usage, &["nested", "bad_input.rs"], || {
        let log = Recorder::new(Counter::default());
        log.call(CounterOp::Get, || log.clone().call(CounterOp::Get, || Some(0)));
    });
}

#[test]
fn an_illegal_ordering_cannot_even_be_caught() {
    type Misuse = fn(&AtomicU32);
    let cases: [(&str, Misuse); 8] = [
        ("a load with the ordering Release", |word| _ = word.load(black_box(Release))),
        ("a load with the ordering AcqRel", |word| _ = word.load(AcqRel)),
        ("a store with the ordering Acquire", |word| word.store(1, Acquire)),
        ("a store with the ordering AcqRel", |word| word.store(1, AcqRel)),
        ("with the ordering Release", |word| _ = word.compare_exchange(0, 1, AcqRel, Release)),
        ("with the ordering AcqRel", |word| _ = word.compare_exchange_weak(0, 1, AcqRel, AcqRel)),
        ("a fence with the ordering Relaxed", |_| fence(Relaxed)),
        ("a compiler fence with the ordering Relaxed", |_| compiler_fence(Relaxed)),
    ];
    for (cause, misuse) in cases {
        fails_and_replays(Builder::new(), Usage, &[cause, "bad_input.rs"], || {
            _ = catch_unwind(AssertUnwindSafe(|| misuse(&AtomicU32::new(0))))
        });
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Touchy;

impl Spec for Touchy {
    type Op = ();
    type Ret = ();

    fn apply(&mut self, (): &()) {
        panic!("not this one");
    }
}

#[test]
fn a_specification_that_panics() {
    let words = ["the specification panicked", "not this one"];
    fails_and_replays(Builder::new(), Panic, &words, || Recorder::new(Touchy).call((), || ()));
}

fn loses_nothing() {
    assert_eq!(lost_update(), 2);
}

#[test]
fn a_garbled_seed() {
    let seed = fails(under(Sc), Panic, &[], loses_nothing).seed().to_owned();
    let cut = (0..seed.len()).map(|length| seed[..length].to_owned());
    let changed = (0..seed.len() - 1).map(|at| {
        let other = if &seed[at..=at] == "7" { "8" } else { "7" };
        format!("{}{other}{}", &seed[..at], &seed[at + 1..])
    });
    let odd =
        ["w1-ünï", "w1-\0", "w1-zzzzzzzzzzzzzzzzzzzzzzzzzzzzzzzz", "no seed"].map(String::from);
    for garbled in cut.chain(changed).chain(odd) {
        fails(Builder::new().replay(&garbled), Usage, &["seed", "garbled"], loses_nothing);
    }
}

#[test]
fn a_seed_from_another_test() {
    let failure = fails(under(Sc), Panic, &[], loses_nothing);
    let others: [fn(); 4] = [
        || (),
        || panic!("another failure"),
        || _ = in_threads(2, &Arc::new(AtomicU32::new(0)), |_, count| count.fetch_add(1, Relaxed)),
        || _ = (AtomicU32::new(0).load(Relaxed), lost_update()),
    ];
    for other in others {
        fails(Builder::new().replay(failure.seed()), Usage, &["does not fit"], other);
    }
}

#[test]
fn options_that_make_no_sense() {
    let cases = [
        (under(Rc11).criterion(Criterion::Standard), "needs real time"),
        (under(Rc11).criterion(Criterion::Flushed), "needs real time"),
        (Builder::new().max_events(0), "max_events(0)"),
        (Builder::new().spin_limit(0), "spin_limit(0)"),
    ];
    for (options, cause) in cases {
        assert_eq!(fails(options, Usage, &[cause], || ()).seed(), "");
    }
}

#[test]
fn an_endless_loop_of_stores() {
    for threads in [1, 2] {
        fails(Builder::new(), Limit, &["endless loop", "bad_input.rs"], || {
            in_threads(threads, &Arc::new(AtomicU32::new(0)), |_, word| {
                (0..u32::MAX).for_each(|value| word.store(value, Relaxed))
            });
        });
    }
}

#[test]
fn an_endless_loop_of_updates() {
    fails(Builder::new(), Limit, &["endless loop"], || {
        in_threads(
            2,
            &Arc::new(AtomicU32::new(0)),
            |_, word| while word.fetch_add(1, Relaxed) < u32::MAX {},
        );
    });
}

fn recurse(step: &dyn Fn()) -> u8 {
    let frame = black_box([0; 512]);
    step();
    if black_box(true) { recurse(step) + black_box(frame)[0] } else { 0 }
}

#[test]
fn a_stack_overflow() {
    let words = ["overflowed its stack"];
    // Twice, since the first could leave a signal handler or a pooled stack unusable.
    for _ in 0..2 {
        fails_and_replays(Builder::new(), Limit, &words, || _ = recurse(&|| ()));
        fails_and_replays(Builder::new(), Limit, &words, || {
            in_threads(2, &Arc::new(AtomicU32::new(0)), |_, word| {
                recurse(&|| word.store(1, Relaxed))
            });
        });
    }
}

#[test]
fn a_destructor_that_would_panic_after_a_failure_aborts_nothing() {
    struct Bomb;
    impl Drop for Bomb {
        fn drop(&mut self) {
            panic!("dropped");
        }
    }
    fails(Builder::new(), Panic, &["the real failure"], || {
        let _held = Bomb;
        thread::spawn(|| panic!("the real failure")).join().unwrap();
    });
}
