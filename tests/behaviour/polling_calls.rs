//! Recorded calls in the turns of a spin loop, most of which the graph leaves out.

use crate::support::{MODELS, in_threads, is_linearizable, mentions, under};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use wmlin::specs::RegisterRet::{Done, Value};
use wmlin::specs::{Counter, CounterOp, Register, RegisterOp};
use wmlin::sync::atomic::Ordering::SeqCst;
use wmlin::sync::atomic::{AtomicBool, AtomicU32};
use wmlin::{Builder, Recorder, hint};

fn write(slot: &AtomicU32, log: &Recorder<Register<u32>>) {
    log.call(RegisterOp::Write(1), || {
        slot.store(1, SeqCst);
        Done
    });
}

/// Polls a register until it is written. The poll numbered `wrong` invents a value.
fn poll(wrong: u32, hinted: bool) {
    let shared = Arc::new((AtomicU32::new(0), Recorder::new(Register::new(0)), wrong, hinted));
    in_threads(2, &shared, |thread, (slot, log, wrong, hinted)| {
        if thread == 1 {
            return write(slot, log);
        }
        for turn in 1.. {
            let read = || match slot.load(SeqCst) {
                0 if turn == *wrong => Value(99),
                value => Value(value),
            };
            if log.call(RegisterOp::Read, read) == Value(1) {
                return;
            }
            hinted.then(hint::spin_loop);
        }
    });
}

#[test]
fn a_wrong_result_in_an_early_turn_is_found() {
    for (model, hinted) in MODELS.into_iter().flat_map(|model| [(model, false), (model, true)]) {
        let options = || under(model).survey_duration(Default::default());
        // It counts its turns for ever, so a later one might still be wrong.
        mentions(&options().try_check(|| poll(0, hinted)).unwrap().to_string(), &["keep changing"]);
        for wrong in [1, 2, 3, 4, 6, 7, 10, 32] {
            assert!(!is_linearizable(options(), || poll(wrong, hinted)), "{model} {wrong}");
        }
    }
}

#[test]
fn a_different_result_in_a_late_turn_is_not_an_exhaustive_pass() {
    for (wrong, hinted) in [(33, true), (40, false), (5_000, true)] {
        let report = Builder::new().try_check(|| poll(wrong, hinted)).unwrap();
        mentions(&report.to_string(), &["not exhaustive", "a spin loop makes recorded calls"]);
    }
}

#[test]
fn turns_that_change_the_specification_raise_no_alarm() {
    // A counter that keeps its additions in its one thread, so the turns touch no shared memory.
    let test = |error: i64| {
        move || {
            let log = Recorder::new(Counter::default());
            let shared = Arc::new((AtomicBool::new(false), log, error));
            in_threads(2, &shared, |thread, (stop, log, error)| {
                if thread == 1 {
                    return stop.store(true, SeqCst);
                }
                let mut count = 0;
                while !stop.load(SeqCst) {
                    log.call(CounterOp::Add(1), || None);
                    count += 1;
                }
                log.call(CounterOp::Get, || Some(count + error * count));
            });
        }
    };
    let report = Builder::new().try_check(test(0)).unwrap();
    mentions(&report.to_string(), &["not exhaustive", "change the specification's state"]);
    assert!(!is_linearizable(Builder::new(), test(1)));
}

#[test]
fn a_call_that_retries_many_times_may_be_polled() {
    for tries in [2, 4, 33, 60] {
        assert!(is_linearizable(Builder::new(), || {
            let shared = Arc::new((AtomicU32::new(0), Recorder::new(Register::new(0)), tries));
            in_threads(2, &shared, |thread, (slot, log, tries)| {
                if thread == 1 {
                    return write(slot, log);
                }
                let read = || Value((0..*tries).any(|_| slot.load(SeqCst) == 1).into());
                while log.call(RegisterOp::Read, read) == Value(0) {
                    hint::spin_loop();
                }
            });
        }));
    }
}

#[test]
fn turns_that_each_need_further_writes_are_not_an_exhaustive_pass() {
    // Three pending writes explain the results 0, 1, 0, 1, and no more of that series.
    let test = |turns: usize| {
        move || {
            let log = Recorder::new(Register::new(0));
            for value in [1, 0, 1] {
                let write = || log.call(RegisterOp::Write(value), || resume_unwind(Box::new(())));
                catch_unwind(AssertUnwindSafe(write)).unwrap_err();
            }
            let shared = Arc::new((AtomicBool::new(false), log, turns));
            in_threads(2, &shared, |thread, (stop, log, turns)| {
                if thread == 1 {
                    return stop.store(true, SeqCst);
                }
                for _ in (0..*turns).take_while(|_| !stop.load(SeqCst)) {
                    (0..2).for_each(|value| _ = log.call(RegisterOp::Read, || Value(value)));
                    hint::spin_loop();
                }
            });
        }
    };
    assert!(is_linearizable(Builder::new(), test(2)));
    assert!(!is_linearizable(Builder::new(), test(3)));
    let report = Builder::new().try_check(test(usize::MAX)).unwrap();
    mentions(&report.to_string(), &["not exhaustive", "a spin loop makes recorded calls"]);
}
