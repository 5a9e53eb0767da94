//! Long executions and long values still give a short report, with the cause in it.

use crate::subjects::{counting, mailbox};
use crate::{mentions, steady, text, under};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::time::Duration;
use wmlin::MemoryModel::{Arm, Power, Rc11, Sc, Tso};
use wmlin::specs::{Counter, CounterOp};
use wmlin::sync::atomic::{AtomicI64, AtomicU32};
use wmlin::sync::{Arc, Mutex};
use wmlin::{Recorder, Spec};

#[test]
fn the_cause_is_shown_in_the_middle_of_a_long_execution() {
    for model in [Tso, Arm, Power] {
        let failure = under(model).survey_duration(Duration::ZERO).try_check(|| {
            counting(1_200);
            mailbox(Release, Acquire);
            counting(1_200);
        });
        let failure = failure.unwrap_err();
        let text = failure.to_string();
        assert!(text.lines().count() < 70, "{text}");
        assert_eq!(text.lines().filter(|line| line.starts_with('>')).count(), 2, "{text}");
        mentions(&text, &[" steps ...", "issue   store(Release)", "flush   [subjects.rs:"]);
        mentions(&failure.to_html().unwrap(), &["the 2000 nearest", "class=\"item buffer\""]);
    }
}

#[test]
fn an_execution_too_long_for_real_time_is_not_called_an_interleaving() {
    let text = text(under(Tso).survey_duration(Duration::ZERO), || {
        (0..25).for_each(|_| counting(1_000));
        mailbox(Release, Acquire);
    });
    mentions(&text, &["in one order that they can run in", "Strengthen the code"]);
}

#[test]
fn the_turns_of_a_loop_are_folded() {
    for model in [Sc, Tso, Arm, Power, Rc11] {
        let text = text(under(model), || {
            let (word, lock) = (AtomicU32::new(0), Mutex::new(()));
            (0..10).for_each(|_| _ = (word.load(Relaxed), word.load(Acquire)));
            (0..5).for_each(|_| drop(lock.lock()));
            std::panic::resume_unwind(Box::new("done"));
        });
        mentions(&text, &["steps 1 to 2, 9 times more", "steps 4 to 5, 4 times more"]);
    }
}

#[test]
fn of_many_calls_the_one_that_does_not_fit_is_shown() {
    let text = text(under(Sc).survey_duration(Duration::ZERO), || {
        let (count, log) = (AtomicI64::new(0), Recorder::new(Counter::default()));
        for call in 0..200 {
            let add = || Some(count.fetch_add(1, Relaxed) + i64::from(call == 120));
            log.call(CounterOp::FetchAdd(1), add);
        }
    });
    let phrases = ["c120  thread 0: FetchAdd(1) -> Some(121)", "c120 would return Some(120)"];
    mentions(&text, &phrases);
    mentions(&text, &["return  c120 FetchAdd(1) -> Some(121)", "c0, c1, ..., c108,"]);
    assert!(text.lines().count() < 90, "{text}");
}

/// Counts the steps that it is asked for.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Tickets(i64);

thread_local!(static STEPS: std::cell::Cell<u64> = const { std::cell::Cell::new(0) });

impl Spec for Tickets {
    type Op = ();
    type Ret = i64;

    fn apply(&mut self, _: &()) -> i64 {
        STEPS.set(STEPS.get() + 1);
        self.0 += 1;
        self.0 - 1
    }
}

#[test]
fn a_long_sequential_history_is_explained_from_just_before_its_fault() {
    for (model, wrong) in [(Tso, 19_999), (Rc11, 19_999), (Arm, 10_000)] {
        STEPS.set(0);
        let text = text(under(model).survey_duration(Duration::ZERO), || {
            let (count, log) = (Arc::new(AtomicI64::new(0)), Recorder::new(Tickets(0)));
            let draw = move || {
                let next = || Some(count.fetch_add(1, Relaxed)).filter(|&ticket| ticket != wrong);
                (0..10_000).for_each(|_| _ = log.call((), || next().unwrap_or(-1)));
            };
            wmlin::thread::spawn(draw.clone()).join().unwrap();
            draw();
        });
        let earlier = format!("... {} earlier calls that fit", wrong - 16);
        mentions(&text, &[&earlier, "() -> -1", &format!("would return {wrong}")]);
        assert!(text.lines().count() < 90 && STEPS.get() < 50_000, "{}: {text}", STEPS.get());
    }
}

#[test]
fn calls_that_overlap_after_a_long_sequential_start_are_judged_from_its_state() {
    let check = |model, add: fn(&AtomicI64) -> i64| {
        under(model).survey_duration(Duration::ZERO).try_check(move || {
            let (count, log) = (Arc::new(AtomicI64::new(0)), Recorder::new(Tickets(0)));
            let draw = move || _ = log.call((), || add(&count));
            (0..300).for_each(|_| draw());
            let other = wmlin::thread::spawn(draw.clone());
            draw();
            other.join().unwrap();
        })
    };
    for model in [Sc, Power, Rc11] {
        assert!(check(model, |count| count.fetch_add(1, Relaxed)).unwrap().is_exhaustive());
        let torn = check(model, |count| {
            let old = count.load(Relaxed);
            count.store(old + 1, Relaxed);
            old
        });
        mentions(
            &torn.unwrap_err().to_string(),
            &["earlier calls", "() -> 300", "would return 301"],
        );
    }
}

/// The short history is searched whole, so it is a check on the way in which a long one is cut up.
#[test]
fn many_calls_around_a_few_that_overlap_change_no_verdict() {
    use wmlin::Criterion::{Flushed, FlushedInOrder, HappensBefore, Standard};
    use wmlin::specs::{Register, RegisterOp, RegisterRet};
    let passes = |options: &wmlin::Builder, order, writes_twice: bool, padding: usize| {
        let result = options.try_check(|| {
            let (word, log) = (Arc::new(AtomicU32::new(0)), Recorder::new(Register::new(0)));
            // Zero stands for a read.
            let call = move |value| match value {
                0 => _ = log.call(RegisterOp::Read, || RegisterRet::Value(word.load(Acquire))),
                _ => {
                    _ = log.call(RegisterOp::Write(value), || {
                        (word.store(value, order), RegisterRet::Done).1
                    })
                }
            };
            (0..padding).for_each(|_| call(0));
            let theirs = call.clone();
            let other = wmlin::thread::spawn(move || [1, 0].map(theirs));
            call(if writes_twice { 2 } else { 0 });
            other.join().unwrap();
            (0..=padding).for_each(|_| call(0));
        });
        result.map(|report| report.executions()).ok()
    };
    let mut verdicts = Vec::new();
    for criterion in [Standard, FlushedInOrder, Flushed, HappensBefore] {
        for (model, order) in
            [(Tso, Release), (Arm, Release), (Tso, std::sync::atomic::Ordering::SeqCst)]
        {
            let options = under(model).criterion(criterion).survey_duration(Duration::ZERO);
            for writes_twice in [false, true] {
                let short = passes(&options, order, writes_twice, 0);
                assert_eq!(
                    passes(&options, order, writes_twice, 140),
                    short,
                    "{model} {criterion}"
                );
                verdicts.push(short.is_some());
            }
        }
    }
    assert!(verdicts.contains(&true) && verdicts.contains(&false));
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Loud(&'static str);

impl std::fmt::Debug for Loud {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        assert!(!self.0.is_empty(), "nothing to print");
        f.write_str(&self.0.repeat(10_000))
    }
}

impl Spec for Loud {
    type Op = Loud;
    type Ret = bool;

    fn apply(&mut self, _: &Loud) -> bool {
        true
    }
}

#[test]
fn a_users_text_is_cut_and_cannot_command_the_terminal() {
    let loud = || Loud("\x1b[2J\né");
    let text = text(steady(), || _ = Recorder::new(loud()).call(loud(), || false));
    assert!(text.len() < 4_000 && !text.contains('\x1b'), "{text}");
    mentions(&text, &["\\u{1b}[2J\\né"]);
}

#[test]
fn a_debug_that_panics_loses_no_verdict() {
    let text = text(steady(), || _ = Recorder::new(Loud("x")).call(Loud(""), || false));
    mentions(&text, &["not linearizable", "its `Debug` panicked"]);
}

#[test]
fn a_place_outside_the_users_code_gives_way_to_the_nearest_inside() {
    let line = line!() + 3;
    let text = text(steady(), || {
        let shared = Arc::new([Mutex::new(())]);
        AtomicU32::new(0).load(Relaxed);
        shared.iter().map(Mutex::lock).for_each(drop);
        std::panic::resume_unwind(Box::new("done"));
    });
    mentions(&text, &[&format!("near {}:{line}", file!())]);
    assert!(!text.contains("/rustc/") && !text.contains(" src/"), "{text}");
}
