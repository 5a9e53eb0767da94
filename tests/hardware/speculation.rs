//! What user code can notice of a run whose guess does not come true: nothing that lasts.

use crate::load_buffering::{FREE, Side, buffered, ring};
use crate::support::{
    fails_and_replays, is_child, later_models_run, mentions, outcomes, rerun_with,
};
use std::rc::Rc;
use std::sync::atomic::AtomicU64 as Tally;
use std::sync::{Arc, Mutex};
use wmlin::FailureKind::{DataRace, Panic};
use wmlin::cell::UnsafeCell;
use wmlin::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use wmlin::sync::atomic::{AtomicPtr, AtomicU32};
use wmlin::thread;

/// Stores 1 only after it has read 1, so it can never go first.
const ECHO: Side = |mine, theirs| {
    let seen = mine.load(Acquire);
    (seen == 1).then(|| theirs.store(1, Relaxed));
    seen
};

#[test]
fn a_panic_on_a_wrong_guess_is_no_failure_and_prints_nothing() {
    if !is_child() {
        let output = rerun_with(&[]);
        return assert!(output.contains("went on") && !output.contains("never"), "{output}");
    }
    let asserting: Side = |mine, theirs| {
        let (_lock, seen) = (wmlin::sync::Arc::new(()), mine.load(Relaxed));
        assert_eq!(seen, 0, "never");
        theirs.store(1, Relaxed);
        seen
    };
    for options in buffered() {
        assert_eq!(outcomes(options, || ring(asserting, ECHO)), [(0, 0), (0, 1)]);
    }
    assert!(!std::thread::panicking());
    later_models_run();
    println!("went on");
}

#[test]
fn a_panic_after_the_early_store_is_a_failure() {
    let asserting: Side = |mine, theirs| {
        assert_eq!(FREE(mine, theirs), 0, "its own echo");
        0
    };
    for options in buffered() {
        fails_and_replays(options, Panic, &["its own echo"], || _ = ring(asserting, ECHO));
    }
}

#[test]
fn a_race_on_the_way_counts_only_if_the_guess_comes_true() {
    let test = |stores_anyway: bool| {
        let shared = Rc::new((AtomicU32::new(0), AtomicU32::new(0), UnsafeCell::new(0)));
        let theirs = shared.clone();
        let other = thread::spawn(move || {
            theirs.2.with_mut(|_| ());
            ECHO(&theirs.1, &theirs.0)
        });
        let seen = shared.0.load(Relaxed);
        (seen == 1).then(|| shared.2.with_mut(|_| ()));
        (seen == 0 || stores_anyway).then(|| shared.1.store(1, Relaxed));
        other.join().unwrap()
    };
    for options in buffered() {
        assert_eq!(outcomes(options.clone(), || test(false)), [0, 1]);
        fails_and_replays(options, DataRace, &["unordered"], || _ = test(true));
    }
}

#[test]
fn the_closure_ends_only_in_real_executions_even_if_it_joins_nothing() {
    let picky: Side = |mine, theirs| {
        let seen = mine.load(Relaxed);
        (seen == 0).then(|| theirs.store(1, Relaxed));
        seen
    };
    for (options, takes_part) in buffered().into_iter().zip([false, true]) {
        let ends = Tally::new(0);
        let report = options.check(|| {
            let cells = Rc::new([AtomicU32::new(0), AtomicU32::new(0)]);
            let (first, second) = (cells.clone(), cells.clone());
            thread::spawn(move || picky(&first[0], &first[1]));
            match takes_part {
                true => _ = ECHO(&cells[1], &cells[0]),
                false => _ = thread::spawn(move || ECHO(&second[1], &second[0])),
            }
            ends.fetch_add(1, Relaxed);
            // std's count orders nothing in the model, so no thread may drop the atomics.
            std::mem::forget(cells);
        });
        assert_eq!((report.executions(), ends.into_inner()), (2, 2));
    }
}

/// Loads a pointer, follows it, and publishes a new box of its own with `order`.
fn pass_boxes(order: wmlin::sync::atomic::Ordering) -> impl Fn(usize, &[AtomicPtr<u32>; 2]) -> u32 {
    move |me, slots| {
        let found = slots[me].load(Relaxed);
        // SAFETY: it is null, or a box that is never freed.
        let seen = unsafe { found.as_ref() }.map_or(0, |value| *value);
        slots[1 - me].store(Box::into_raw(Box::new(7 + me as u32)), order);
        seen
    }
}

#[test]
fn a_pointer_is_never_handed_out_before_its_memory_exists() {
    for (options, order) in
        buffered().into_iter().flat_map(|o| [(o.clone(), Relaxed), (o, Release)])
    {
        let seen = Mutex::new(std::collections::BTreeSet::new());
        let report = options.try_check(|| {
            let slots = Arc::new([AtomicPtr::default(), AtomicPtr::default()]);
            let theirs = slots.clone();
            let other = thread::spawn(move || pass_boxes(order)(1, &theirs));
            let both = (pass_boxes(order)(0, &slots), other.join().unwrap());
            seen.lock().unwrap().insert(both);
        });
        let report = report.unwrap();
        assert_eq!(Vec::from_iter(seen.into_inner().unwrap()), [(0, 0), (0, 7), (8, 0)]);
        assert_eq!(report.is_exhaustive(), order == Release);
        if order == Relaxed {
            mentions(&report.to_string(), &["left out where it needs an address"]);
        }
    }
}

#[test]
fn a_cycle_with_a_pointer_is_entered_at_its_other_edge() {
    let test = || {
        let shared = Arc::new((AtomicPtr::<u32>::default(), AtomicU32::new(0)));
        let theirs = shared.clone();
        let other = thread::spawn(move || {
            let flag = theirs.1.load(Relaxed);
            theirs.0.store(Box::into_raw(Box::new(7)), Relaxed);
            flag
        });
        let found = shared.0.load(Relaxed);
        // SAFETY: it is null, or a box that is never freed.
        let seen = unsafe { found.as_ref() }.map_or(0, |value| *value);
        shared.1.store(1, Relaxed);
        (seen, other.join().unwrap())
    };
    for options in buffered() {
        assert_eq!(outcomes(options, test), [(0, 0), (0, 1), (7, 0), (7, 1)]);
    }
}

/// A wrong guess after each of the 2^`bits` pasts of a thread. Returns the runs that were discarded.
fn discarded_runs(bits: usize, in_guessers_past: bool) -> u64 {
    let runs = Tally::new(0);
    let [options, _] = buffered();
    let report = options.check(|| {
        runs.fetch_add(1, Relaxed);
        let cells: Arc<[_]> = (0..bits + 2).map(|_| AtomicU32::new(0)).collect();
        let (written, theirs) = (cells.clone(), cells.clone());
        let read_noise = |cells: &[AtomicU32]| cells[2..].iter().for_each(|c| _ = c.load(Relaxed));
        let noise = thread::spawn(move || written[2..].iter().for_each(|c| c.store(1, Relaxed)));
        let other = thread::spawn(move || {
            (!in_guessers_past).then(|| read_noise(&theirs));
            ECHO(&theirs[1], &theirs[0])
        });
        in_guessers_past.then(|| read_noise(&cells));
        (cells[0].load(Relaxed) == 0).then(|| cells[1].store(1, Relaxed));
        noise.join().unwrap();
        other.join().unwrap();
    });
    assert!(report.is_exhaustive());
    runs.into_inner() - report.executions()
}

#[test]
fn a_guess_that_a_thread_has_refuted_is_not_made_again() {
    assert_eq!(discarded_runs(6, false), 1);
}

#[test]
#[cfg(target_os = "linux")]
fn thousands_of_discarded_runs_leak_few_stacks() {
    if !is_child() {
        return mentions(&rerun_with(&[]), &["few enough"]);
    }
    let mappings = || std::fs::read_to_string("/proc/self/maps").unwrap().lines().count();
    let before = mappings();
    assert_eq!(discarded_runs(13, true), 1 << 13);
    assert!(mappings() - before < 100, "{} more mappings", mappings() - before);
    println!("few enough");
}
