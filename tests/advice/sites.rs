//! Advice names the user's calls, and only those.

use crate::support::{both, is, lower, raise, source_line};
use crate::textbook::Plain;
use wmlin::advice::{Edit, Finding};
use wmlin::sync::atomic::Ordering::{self, Acquire, Relaxed, Release, SeqCst};
use wmlin::sync::atomic::{AtomicBool, AtomicU32};
use wmlin::sync::{Arc, Mutex, Once, RwLock, mpsc};
use wmlin::{Builder, thread};

#[test]
fn each_method_is_named_at_its_line_and_column() {
    let advice = Builder::new().advise(|| {
        let word = AtomicU32::new(0);
        word.store(word.load(SeqCst), SeqCst);
        word.swap(1, SeqCst);
        word.fetch_add(1, SeqCst);
        word.compare_and_swap(2, 3, SeqCst);
        _ = word.compare_exchange(3, 4, SeqCst, Relaxed);
        _ = word.compare_exchange_weak(4, 5, Relaxed, SeqCst);
        _ = word.fetch_update(SeqCst, Relaxed, Some);
        _ = word.try_update(Relaxed, SeqCst, Some);
        word.update(SeqCst, SeqCst, |old| old + 1);
    });
    let (first, second) = (lower(Relaxed), Edit::FailureOrdering { from: SeqCst, to: Relaxed });
    let expected = [
        ("store", first),
        ("load", first),
        ("swap", first),
        ("fetch_add", first),
        ("compare_and_swap", first),
        ("compare_exchange", first),
        ("compare_exchange_weak", second),
        ("fetch_update", first),
        ("try_update", second),
        ("update", first),
        ("update", second),
    ];
    let found: Vec<_> = advice.changes().iter().map(|it| (it.access(), it.edit())).collect();
    assert_eq!(found, expected);
    for change in advice.changes() {
        let call = &source_line(change)[change.column() as usize - 1..];
        assert!(call.starts_with(&format!("{}(", change.access())), "{change}");
    }
}

#[test]
fn the_second_ordering_is_the_one_to_change_where_nothing_is_written() {
    type Reader = fn(&AtomicBool) -> bool;
    let readers: [(&str, Reader); 2] = [
        ("exchange", |it| it.compare_exchange(false, false, Relaxed, Relaxed).is_err()), // <exchange>
        ("update", |it| it.try_update(Relaxed, Relaxed, |_| None).unwrap_err()),         // <update>
    ];
    for (mark, is_set) in readers {
        let advice = Builder::new().advise(|| {
            let (data, ready) = (Plain::default(), AtomicBool::new(false));
            let send = || {
                data.bump();
                ready.store(true, Release);
            };
            both(send, || is_set(&ready).then(|| data.bump()));
        });
        let edit = Edit::FailureOrdering { from: Relaxed, to: Acquire };
        is(&advice, Finding::Strengthen, &[(mark, edit)]);
    }
}

#[test]
fn wmlins_own_synchronisation_is_left_alone() {
    let advice = Builder::new().advise(|| {
        let shared = Arc::new((Mutex::new(0), RwLock::new(0), Once::new()));
        let (theirs, (sender, receiver)) = (shared.clone(), mpsc::channel());
        let other = thread::spawn(move || {
            theirs.2.call_once(|| *theirs.0.lock().unwrap() += 1);
            sender.send(*theirs.1.read().unwrap()).unwrap();
        });
        *shared.1.write().unwrap() += 1;
        receiver.recv().unwrap();
        other.join().unwrap();
    });
    is(&advice, Finding::NothingToWeaken, &[]);
}

#[test]
fn a_place_that_is_given_two_orderings_changes_only_for_one() {
    let store = |flag: &AtomicBool, order: Ordering| flag.store(true, order); // <helper>
    let advice = Builder::new().advise(|| {
        let (data, ready) = (AtomicBool::new(false), AtomicBool::new(false));
        let send = || {
            store(&data, SeqCst);
            store(&ready, Relaxed);
        };
        both(send, || assert!(!ready.load(Acquire) || data.load(Relaxed)));
    });
    is(&advice, Finding::Strengthen, &[("helper", raise(Release))]);
}

#[test]
fn an_ordering_that_callers_share_is_weakened_for_all_or_none() {
    let claim = |flag: &AtomicBool, success: Ordering| {
        flag.compare_exchange(false, true, success, Acquire).is_ok()
    };
    let advice = Builder::new().advise(|| {
        let (data, ready) = (Plain::default(), AtomicBool::new(false));
        claim(&AtomicBool::new(false), Relaxed);
        let send = || {
            data.bump();
            claim(&ready, Release);
        };
        both(send, || (!claim(&ready, Release)).then(|| data.bump()));
    });
    is(&advice, Finding::NothingToWeaken, &[]);
}

#[test]
fn code_that_only_a_failing_trial_reaches_is_not_weakened() {
    let advice = Builder::new().advise(|| {
        let (data, ready) = (AtomicBool::new(false), AtomicBool::new(false));
        let send = || {
            data.store(true, Relaxed);
            ready.store(true, Release);
        };
        both(send, || assert!(!ready.load(Acquire) || data.load(Relaxed) || !ready.load(SeqCst)));
    });
    is(&advice, Finding::NothingToWeaken, &[]);
}

#[test]
fn a_method_that_shares_its_instruction_keeps_its_own_name() {
    let advice = Builder::new().advise(|| {
        assert!(!AtomicBool::new(false).fetch_not(SeqCst));
        let pointer = wmlin::sync::atomic::AtomicPtr::<u32>::default();
        pointer.fetch_ptr_add(3, SeqCst);
        pointer.fetch_byte_add(2, SeqCst);
        pointer.fetch_ptr_sub(1, SeqCst);
        assert_eq!(pointer.fetch_byte_sub(1, SeqCst).addr(), 10);
    });
    assert_eq!(advice.changes().len(), 5, "{advice}");
    for change in advice.changes() {
        assert!(source_line(change).contains(&format!(".{}(", change.access())), "{advice}");
    }
}
