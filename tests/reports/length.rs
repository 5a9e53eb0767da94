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
        mentions(&text, &[" steps ...", "issue   store(Release)", "flush   #"]);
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
