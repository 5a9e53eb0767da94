//! Each kind of failure that an ordering can cause, and what the criteria add.

use crate::examples::write_then_read;
use crate::support::{both, is, lower, mentions, raise, under};
use crate::textbook::Plain;
use wmlin::FailureKind::{self, Deadlock, Leak, Livelock, NotLinearizable};
use wmlin::MemoryModel::{Arm, Rc11, Tso};
use wmlin::advice::Finding;
use wmlin::specs::{Register, RegisterOp, RegisterRet};
use wmlin::sync::Arc;
use wmlin::sync::atomic::Ordering::{self, Acquire, Relaxed, Release, SeqCst};
use wmlin::sync::atomic::{AtomicBool, AtomicU32};
use wmlin::{Builder, Criterion, Recorder, hint, thread};

/// Calls `go_wrong` if a message overtakes its data.
pub fn on_stale_data(go_wrong: impl Fn()) {
    let (data, ready) = (AtomicBool::new(false), AtomicBool::new(false));
    let send = || {
        data.store(true, Relaxed);
        ready.store(true, Relaxed); // <send>
    };
    both(send, || {
        let is_ready = ready.load(Relaxed); // <receive>
        if is_ready && !data.load(Relaxed) {
            go_wrong();
        }
    });
}

#[test]
fn whatever_a_stale_value_leads_to_is_repaired() {
    let spin = || {
        let never = AtomicBool::new(false);
        while !never.load(Relaxed) {
            hint::spin_loop();
        }
    };
    let count = || _ = (0..).map(|_| AtomicU32::new(0).swap(1, Relaxed)).find(|&old| old == 1);
    let faults: [(FailureKind, fn()); 5] = [
        (FailureKind::Panic, || panic!("stale")),
        (Deadlock, thread::park),
        (Livelock, spin),
        (Leak, || std::mem::forget(Arc::new(0))),
        (FailureKind::Limit, count),
    ];
    for (kind, go_wrong) in faults {
        let limit = if kind == Livelock { 250_000 } else { 200 };
        let options = under(Rc11).spin_limit(8).spurious(0).max_events(limit);
        let advice = options.advise(|| on_stale_data(go_wrong));
        is(&advice, Finding::Strengthen, &[("send", raise(Release)), ("receive", raise(Acquire))]);
        assert_eq!(advice.failure().unwrap().kind(), kind);
    }
}

#[test]
fn places_that_only_a_repaired_run_reaches_are_repaired_too() {
    let advice = Builder::new().advise(|| {
        let (data, flags) = (Plain::default(), [false; 2].map(AtomicBool::new));
        let publish = || {
            data.bump();
            flags[0].store(true, Relaxed); // <first store>
        };
        let is_seen = || flags[0].load(Relaxed); // <first load>
        if both(publish, || is_seen().then(|| data.bump())).1.is_none() {
            return;
        }
        let publish = || {
            data.bump();
            flags[1].store(true, Relaxed); // <second store>
        };
        let is_seen = || flags[1].load(Relaxed); // <second load>
        both(publish, || is_seen().then(|| data.bump()));
    });
    let expected = [
        ("first store", raise(Release)),
        ("first load", raise(Acquire)),
        ("second store", raise(Release)),
        ("second load", raise(Acquire)),
    ];
    is(&advice, Finding::Strengthen, &expected);
}

fn register(order: Ordering) {
    let (value, log) = (AtomicU32::new(0), Recorder::new(Register::new(0)));
    let write = || {
        value.store(1, order); // <write>
        RegisterRet::Done
    };
    let read = || RegisterRet::Value(value.load(order)); // <read>
    both(|| log.call(RegisterOp::Write(1), write), || log.call(RegisterOp::Read, read));
}

#[test]
fn a_pass_that_leans_on_a_seq_cst_store_is_not_weakened() {
    let advice = Builder::new().advise(|| register(SeqCst));
    is(&advice, Finding::Fragile, &[]);
    mentions(advice, &["relies on a SeqCst store", "not linearizable under Arm"]);
}

#[test]
fn weakening_is_judged_by_rusts_model_whatever_is_named() {
    let stale = || on_stale_data(|| panic!("stale"));
    let advice = under(Tso).advise(stale);
    is(&advice, Finding::Fragile, &[]);
    mentions(advice, &["Rust's own model: panic under Rc11"]);

    // x86 alone would let the load be `Relaxed`.
    let advice = under(Tso).advise(|| {
        let (data, ready) = (AtomicBool::new(false), AtomicBool::new(false));
        let send = || {
            data.store(true, Relaxed);
            ready.store(true, Release);
        };
        both(send, || assert!(!ready.load(SeqCst) || data.load(Relaxed))); // <receive>
    });
    is(&advice, Finding::Weaken, &[("receive", lower(Acquire))]);
    mentions(advice.report().unwrap(), &["under Tso", "under Rc11"]);
}

#[test]
fn weakening_says_when_the_criterion_gets_weaker_too() {
    let advice = Builder::new().criterion(Criterion::HappensBefore).advise(|| register(SeqCst));
    is(&advice, Finding::Weaken, &[("write", lower(Relaxed)), ("read", lower(Relaxed))]);
    mentions(advice, &["HappensBefore demanded less", "a fact about this test, not a proof"]);

    let unrecorded = Builder::new().advise(|| AtomicU32::new(0).store(1, SeqCst));
    assert!(!unrecorded.to_string().contains("HappensBefore"), "{unrecorded}");
}

#[test]
fn a_repair_is_for_the_chosen_criterion() {
    let flushed = under(Arm).criterion(Criterion::Flushed).advise(write_then_read);
    is(&flushed, Finding::NothingToWeaken, &[]);
    let in_order = under(Rc11).advise(write_then_read);
    let edits: Vec<_> = in_order.changes().iter().map(|change| change.edit()).collect();
    assert_eq!(edits, [raise(SeqCst); 2], "{in_order}");
}

/// A read always returns 0, which `HappensBefore` rejects only once `done` synchronises.
/// With `done_guards_data`, it must.
fn forgetful_register(done_guards_data: bool) {
    let (data, other, log) = (Plain::default(), Plain::default(), Recorder::new(Register::new(0)));
    let (ready, done) = (AtomicBool::new(false), AtomicBool::new(false));
    let write = || {
        data.bump();
        ready.store(true, Relaxed); // <send>
        log.call(RegisterOp::Write(1), || RegisterRet::Done);
        other.bump();
        done.store(true, Relaxed);
    };
    both(write, || {
        let is_ready = ready.load(Relaxed); // <receive>
        is_ready.then(|| data.bump());
        if done.load(Relaxed) {
            done_guards_data.then(|| other.bump());
            log.call(RegisterOp::Read, || RegisterRet::Value(0));
        }
    });
}

#[test]
fn under_happens_before_a_failure_at_the_strongest_is_not_the_last_word() {
    let advice = under(Rc11).advise(|| forgetful_register(false));
    is(&advice, Finding::Strengthen, &[("send", raise(Release)), ("receive", raise(Acquire))]);

    let advice = under(Rc11).advise(|| forgetful_register(true));
    assert_eq!(advice.finding(), Finding::Unknown, "{advice}");
    mentions(advice, &["make HappensBefore demand more"]);

    let advice = under(Rc11).advise(|| {
        let log = Recorder::new(Register::new(0));
        log.call(RegisterOp::Read, || RegisterRet::Value(AtomicU32::new(1).load(Relaxed)));
    });
    is(&advice, Finding::NoOrderingHelps, &[]);
    assert_eq!(advice.failure().unwrap().kind(), NotLinearizable);
}

#[test]
fn a_repair_says_when_it_is_minimal_only_under_a_stricter_option() {
    let test = || {
        let (cell, log) = (AtomicU32::new(0), Recorder::new(Register::new(0)));
        let write = || {
            cell.store(1, Release);
            RegisterRet::Done
        };
        both(
            || log.call(RegisterOp::Write(1), write),
            || log.call(RegisterOp::Read, || RegisterRet::Value(cell.load(Acquire))),
        );
    };
    mentions(under(Arm).advise(test), &["made weaker with `buffered_seq_cst(true)`"]);
    mentions(under(Arm).buffered_seq_cst(true).advise(test), &["made weaker."]);
    mentions(under(Tso).advise(test), &["made weaker."]);
}
