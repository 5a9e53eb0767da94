//! What advice says when it does not know, or has left something out.

use crate::examples::write_then_read;
use crate::kinds::on_stale_data;
use crate::support::{both, is, lower, mentions, under};
use std::ptr::null_mut;
use std::time::Duration;
use wmlin::MemoryModel::{Arm, Rc11};
use wmlin::advice::Finding;
use wmlin::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use wmlin::sync::atomic::{AtomicBool, AtomicPtr, AtomicU32, fence};
use wmlin::sync::{Arc, Once, OnceLock};
use wmlin::{Builder, Criterion, FailureKind, thread};

/// It has more executions than any machine can run.
fn endless_search() {
    let count = AtomicU32::new(0);
    let add = || (0..40).for_each(|_| _ = count.fetch_add(1, SeqCst));
    both(add, add);
}

fn hurried() -> Builder {
    under(Rc11).advice_duration(Duration::from_millis(600))
}

#[test]
fn a_search_that_runs_out_of_time_is_no_pass() {
    let none_at_all = Builder::new().advice_duration(Duration::ZERO).advise(write_then_read);
    let failing = hurried().advise(|| {
        on_stale_data(|| panic!("stale"));
        endless_search();
    });
    for advice in [none_at_all, hurried().advise(endless_search), failing] {
        assert_eq!(advice.finding(), Finding::Unknown, "{advice}");
        assert!(!advice.is_complete() && advice.changes().is_empty() && advice.report().is_none());
        mentions(advice, &["the time ran out", "WMLIN_ADVICE_DURATION"]);
    }
}

#[test]
fn a_weaker_ordering_that_gets_no_verdict_in_time_is_listed_as_unknown() {
    let advice = hurried().advice_duration(Duration::from_secs(2)).advise(|| {
        AtomicU32::new(0).store(1, SeqCst); // <idle>
        let (data, ready) = (AtomicBool::new(false), AtomicBool::new(false));
        let send = || {
            data.store(true, Relaxed);
            ready.store(true, Release);
        };
        if both(send, || ready.load(Acquire) && !data.load(Relaxed)).1 {
            endless_search();
        }
    });
    assert_eq!(advice.finding(), Finding::Weaken, "{advice}");
    assert_eq!(Vec::from_iter(advice.changes().iter().map(crate::support::mark)), ["idle"]);
    assert!(!advice.is_complete() && advice.report().unwrap().is_exhaustive());
    mentions(advice, &["the time ran out", "unknown whether less would do at:\n  tests/advice/"]);
}

#[test]
fn the_budgets_of_a_check_do_not_cut_its_advice_short() {
    let advice = Builder::new().max_executions(1).shard(0, 7).advise(write_then_read);
    assert!(advice.finding() == Finding::Strengthen && advice.is_complete(), "{advice}");
}

#[test]
fn a_bounded_or_sampled_search_is_not_called_a_pass() {
    for options in [under(Rc11).preemption_bound(0), under(Rc11).sample(20)] {
        let advice = options.advise(|| {
            let count = AtomicU32::new(0);
            let add = || (0..3).for_each(|_| _ = count.fetch_add(1, SeqCst));
            both(add, add);
        });
        assert!(advice.finding() == Finding::Weaken && !advice.is_complete(), "{advice}");
        mentions(&advice, &["a search that is not exhaustive finds no failure"]);
        assert!(!advice.to_string().contains("pass"), "{advice}");
    }
}

fn load_then_store() {
    let flags = [false; 2].map(AtomicBool::new);
    let pass_on = |me: usize| {
        let seen = flags[me].load(Acquire);
        flags[1 - me].store(true, Relaxed);
        seen
    };
    assert_ne!(both(|| pass_on(0), || pass_on(1)), (true, true));
}

#[test]
fn a_weakening_that_opens_a_load_buffering_race_says_so() {
    let advice = under(Arm).advise(load_then_store);
    assert_eq!(advice.finding(), Finding::Weaken, "{advice}");
    assert!(advice.report().unwrap().load_buffering_race().is_some());
    mentions(advice, &["load buffering was left out"]);

    let explored = under(Arm).load_buffering(true).advise(load_then_store);
    is(&explored, Finding::NothingToWeaken, &[]);
}

#[test]
fn a_weakened_run_is_not_handed_a_null_pointer_that_the_test_never_gets() {
    let advice = Builder::new().advise(|| {
        let (mut value, ready) = (7, AtomicBool::new(false));
        let (source, shared) = (AtomicPtr::new(&raw mut value), AtomicPtr::new(null_mut::<i32>()));
        let send = || {
            shared.store(source.load(Relaxed), Relaxed);
            ready.store(true, SeqCst); // <send>
        };
        both(send, || {
            let is_ready = ready.load(SeqCst); // <receive>
            // SAFETY: the pointer is stored before the flag, and `value` outlives both threads.
            assert!(!is_ready || unsafe { *shared.load(Relaxed) } == 7);
        });
    });
    is(&advice, Finding::Weaken, &[("send", lower(Release)), ("receive", lower(Acquire))]);
    mentions(advice, &["a pointer that it never gets now"]);
}

#[test]
fn a_test_that_a_failed_trial_leaves_broken_gets_no_advice() {
    let is_broken = std::sync::atomic::AtomicBool::new(false);
    let advice = Builder::new().advise(|| {
        let (data, ready) = (AtomicBool::new(false), AtomicBool::new(false));
        let send = || {
            data.store(true, SeqCst);
            ready.store(true, SeqCst);
        };
        let (_, is_stale) = both(send, || ready.load(SeqCst) && !data.load(SeqCst));
        assert!(!is_broken.fetch_or(is_stale, Relaxed) && !is_stale);
    });
    assert_eq!(advice.finding(), Finding::Unknown, "{advice}");
    mentions(advice, &["both passed and failed"]);
}

#[test]
fn bad_options_and_limits_are_named() {
    let cases = [
        (under(Rc11).criterion(Criterion::Flushed), "needs real time"),
        (Builder::new().workers(0), "`workers(0)` is not valid"),
        (Builder::new().sample(0), "would check nothing"),
        (Builder::new().with_changes(&[]), "leave out `with_changes`"),
        (Builder::new().max_events(4), "no verdict: limit reached"),
    ];
    for (options, cause) in cases {
        let advice = options.advise(write_then_read);
        assert!(advice.finding() == Finding::Unknown && advice.failure().is_some(), "{advice}");
        mentions(advice, &[cause]);
    }
    let nested = Builder::new().try_check(|| _ = Builder::new().advise(thread::yield_now));
    assert_eq!(nested.unwrap_err().kind(), FailureKind::Usage);
}

#[test]
fn changes_reach_only_the_check_that_is_given_them() {
    let advice = Builder::new().advise(write_then_read);
    let changed = Builder::new().with_changes(advice.changes());
    Builder::new().try_check(write_then_read).unwrap_err();
    changed.try_check(write_then_read).unwrap();
    changed.with_changes(&[]).try_check(write_then_read).unwrap_err();
}

/// Writes a cell once `is_gone` says that another thread, which wrote it, has dropped its handle.
fn after_a_drop(fenced: bool, is_gone: fn(&Arc<()>) -> bool) {
    let (cell, ours) = (std::rc::Rc::new(wmlin::cell::Cell::new(0)), Arc::new(()));
    let (their_cell, theirs) = (cell.clone(), ours.clone());
    let other = thread::spawn(move || {
        their_cell.set(1);
        drop(theirs);
    });
    if is_gone(&ours) {
        fenced.then(|| fence(Acquire));
        cell.set(2);
    }
    other.join().unwrap();
}

/// Store buffering, made of two of something else than atomics.
fn set_then_get<T: Sync>(fenced: bool, new: fn() -> T, set: fn(&T), get: fn(&T) -> bool) {
    let side = |ours: &T, theirs: &T| {
        set(ours);
        fenced.then(|| fence(SeqCst));
        get(theirs)
    };
    let (one, other) = (new(), new());
    assert_ne!(both(|| side(&one, &other), || side(&other, &one)), (false, false));
}

#[test]
fn a_fence_beside_no_atomic_is_not_ruled_out() {
    let tests: [fn(bool); 3] = [
        |fenced| after_a_drop(fenced, |handle| Arc::strong_count(handle) == 1),
        |fenced| set_then_get(fenced, OnceLock::new, |it| _ = it.set(1), |it| it.get().is_some()),
        |fenced| set_then_get(fenced, Once::new, |it| it.call_once(|| ()), Once::is_completed),
    ];
    for test in tests {
        Builder::new().check(|| test(true));
        let advice = Builder::new().advise(|| test(false));
        assert_eq!(advice.finding(), Finding::Unknown, "{advice}");
        mentions(advice, &["no change at an atomic repairs", "A fence beside the call may help"]);
    }
    let unguarded = Builder::new().advise(|| after_a_drop(false, |it| Arc::strong_count(it) > 0));
    assert_eq!(unguarded.finding(), Finding::NoOrderingHelps, "{unguarded}");
}
