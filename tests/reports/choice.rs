//! The survey of other models and criteria: what it claims, and what it costs.

use crate::subjects::{both, mailbox};
use crate::{mentions, steady, text};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::time::Duration;
use wmlin::specs::{Lock, LockOp, Set, SetOp};
use wmlin::sync::atomic::{AtomicBool, AtomicU32, fence};
use wmlin::{Criterion, Recorder};

fn row<'a>(text: &'a str, criterion: &str) -> Vec<&'a str> {
    let rows = text.lines().map(|line| line.split_whitespace().collect::<Vec<_>>());
    let mut rows = rows.skip_while(|row| !row.starts_with(&["The", "whole", "test:"]));
    rows.find(|row| row.first() == Some(&criterion)).expect(text)[1..].to_vec()
}

/// Two threads that add `each` times: far too many executions to finish.
fn endless() {
    let add: fn(&AtomicU32) = |count| (0..30).for_each(|_| _ = count.fetch_add(1, Relaxed));
    both(AtomicU32::new(0), add, add);
}

#[test]
fn what_the_time_does_not_settle_is_unknown() {
    let text = text(steady().survey_duration(Duration::from_millis(200)), || {
        endless();
        mailbox(Release, Acquire);
    });
    assert_eq!(row(&text, "Standard")[..2], ["unknown", "fails"]);
    assert_eq!(row(&text, "HappensBefore"), ["unknown"; 5]);
    mentions(
        &text,
        &["the 200ms for this table ran out", "WMLIN_MODEL=sc before you ask for less"],
    );
    assert!(!text.contains("holds") && !text.contains("Criterion::"), "{text}");
}

#[test]
fn a_criterion_that_leaves_too_many_orders_does_not_hold_the_report_up() {
    let text = text(steady().survey_duration(Duration::from_millis(100)), || {
        let log = Recorder::new(Set::new());
        // By happens-before these may take effect in almost any order, and none explains the last.
        let insert = |item| {
            let log = log.clone();
            wmlin::thread::spawn(move || log.call(SetOp::Insert(item), || true))
        };
        let threads: Vec<_> = (0..40).map(insert).collect();
        threads.into_iter().for_each(|thread| _ = thread.join());
        log.call(SetOp::Contains(40), || true);
    });
    assert_eq!(row(&text, "HappensBefore")[1], "unknown");
}

#[test]
fn what_the_check_has_shown_needs_no_time() {
    let text =
        text(steady().survey_duration(Duration::from_nanos(1)), || _ = mailbox(SeqCst, Relaxed));
    for criterion in ["Standard", "FlushedInOrder", "Flushed"] {
        assert_eq!(row(&text, criterion)[1..3], ["holds", "fails"]);
    }
}

#[test]
fn a_sampled_pass_is_not_called_a_pass() {
    let text = text(steady().sample(200), || _ = mailbox(Release, Acquire));
    assert_eq!(row(&text, "HappensBefore"), ["holds?"; 5]);
    mentions(&text, &["was not exhaustive", "Criterion::HappensBefore passes so far"]);
}

#[test]
fn a_criterion_that_accepts_the_execution_but_fails_the_test_is_not_offered() {
    // On Tso only the late store shows. Arm can lose the letter, whatever the criterion.
    let test = || _ = mailbox(Relaxed, Acquire);
    let unsurveyed = text(steady().survey_duration(Duration::ZERO), test);
    mentions(&unsurveyed, &["under Tso", "before you ask for less"]);
    let surveyed = text(steady(), test);
    assert_eq!(row(&surveyed, "Flushed"), ["holds", "holds", "fails", "fails", "-"]);
    mentions(&surveyed, &["No weaker criterion passes the whole test."]);
}

/// `HappensBefore` accepts two holders at once, as it does a lock that does nothing.
#[test]
fn a_lock_that_does_not_exclude_is_offered_no_weaker_criterion() {
    let test = || {
        let client: fn(&(AtomicBool, Recorder<Lock>)) = |(locked, log)| {
            log.call(LockOp::Acquire, || {
                while locked.load(Acquire) {
                    wmlin::hint::spin_loop();
                }
                locked.store(true, SeqCst);
                true
            });
            log.call(LockOp::Release, || {
                locked.store(false, SeqCst);
                true
            });
        };
        both((AtomicBool::new(false), Recorder::new(Lock::default())), client, client);
    };
    let surveyed = text(steady(), test);
    assert_eq!(
        (row(&surveyed, "Standard")[0], row(&surveyed, "HappensBefore")[1]),
        ("fails", "holds")
    );
    mentions(&surveyed, &["Keep the criterion"]);
    for text in [surveyed, text(steady().survey_duration(Duration::ZERO), test)] {
        assert!(!text.contains("Criterion::"), "{text}");
    }
}

#[test]
fn each_criterion_that_is_offered_passes() {
    let test = || _ = mailbox(Release, Acquire);
    let text = text(steady(), test);
    for criterion in [Criterion::FlushedInOrder, Criterion::Flushed, Criterion::HappensBefore] {
        mentions(&text, &[&format!("Criterion::{criterion} passes:")]);
        assert!(steady().criterion(criterion).check(test).is_exhaustive());
    }
}

#[test]
fn another_kind_of_failure_is_named() {
    let text = text(steady(), || {
        mailbox(Release, Acquire);
        fence(SeqCst);
        crate::subjects::stale_message();
    });
    assert_eq!(row(&text, "HappensBefore"), ["holds", "holds", "panics", "panics", "panics"]);
    mentions(&text, &["fails in another way", "  panic under Arm: thread 0", "data is missing"]);
}

#[test]
fn with_no_survey_the_test_stops_at_its_failure() {
    let runs = |options: wmlin::Builder| {
        let runs = std::sync::atomic::AtomicU32::new(0);
        let failure = options.try_check(|| {
            runs.fetch_add(1, Relaxed);
            mailbox(Release, Acquire);
        });
        (runs.into_inner(), failure.unwrap_err())
    };
    let (alone, failure) = runs(steady().survey_duration(Duration::ZERO));
    assert!(alone <= 2 && !failure.to_string().contains("The whole test"), "{alone}: {failure}");
    assert_eq!(runs(steady().replay(failure.seed())).0, 1);
    assert!(runs(steady()).0 > 16);
}
