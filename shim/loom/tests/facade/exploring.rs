//! `stop_exploring`, `explore`, `skip_branch` and `expect_explicit_explore`.

use crate::support::{bounded, fails, outcomes, unwinds, with_variables, words};
use loom::sync::atomic::{AtomicU32, Ordering::Relaxed};
use loom::{explore, skip_branch, stop_exploring, thread};
use std::collections::BTreeSet;
use std::fmt::Debug;
use std::sync::atomic::AtomicU32 as Counter;

#[track_caller]
fn always_gives<T: Ord + Debug + Clone + Send + 'static>(expected: &[T], body: fn() -> T) {
    for bound in [None, Some(2)] {
        let expected = BTreeSet::from_iter(expected.iter().cloned());
        assert_eq!(outcomes(&bounded(bound), body), expected, "at bound {bound:?}");
    }
}

fn add([count]: &[AtomicU32; 1]) -> u32 {
    count.fetch_add(1, Relaxed)
}

/// The places that the first thread gets, of two that add once each.
fn race() -> u32 {
    words([0]).both(add, add).1
}

#[test]
fn another_thread_comes_before_or_after_a_region_but_not_inside() {
    always_gives(&[(0, 1), (1, 2)], || {
        let both = words([0]).both(add, |count| {
            // loom too switches only before an operation that is explored.
            AtomicU32::new(0).load(Relaxed);
            stop_exploring();
            let places = (add(count), add(count));
            explore();
            places
        });
        both.1
    });
}

#[test]
fn what_follows_a_region_is_explored() {
    always_gives(&[(0, 0), (0, 1)], || {
        stop_exploring();
        let first = race();
        explore();
        (first, race())
    });
}

#[test]
fn stores_in_a_region_take_one_order() {
    static RUNS: Counter = Counter::new(0);
    for bound in [None, Some(2)] {
        let mut options = bounded(bound);
        options.expect_explicit_explore = true;
        options.check(|| {
            RUNS.fetch_add(1, Relaxed);
            let shared = words([0]);
            let churn = |[word]: &[AtomicU32; 1]| (0..8).for_each(|it| word.store(it, Relaxed));
            let threads = [(); 3].map(|()| shared.spawn(churn));
            threads.into_iter().for_each(|thread| thread.join().unwrap());
            explore();
            assert_eq!(shared[0].load(Relaxed), 7);
        });
        assert_eq!(RUNS.swap(0, Relaxed), 1);
    }
}

/// The first release ignored the switch, and its seeds must still fit.
#[test]
fn the_switch_leaves_a_seed_as_it_is() {
    let seed = |turns: bool| {
        let test = move || {
            words([0]).both(add, add);
            thread::yield_now();
            turns.then(stop_exploring);
            assert_eq!(add(&words([0])), 1);
        };
        let report = std::panic::catch_unwind(|| bounded(Some(1)).check(test)).unwrap_err();
        let (_, seed) = report.downcast_ref::<String>().unwrap().split_once("REPLAY=").unwrap();
        seed.split_whitespace().next().unwrap().to_string()
    };
    assert_eq!(seed(true), seed(false));
}

#[test]
fn a_skipped_branch_stays_skipped() {
    always_gives(&[(0, 0), (1, 0)], || {
        let first = race();
        skip_branch();
        explore();
        (first, race())
    });
}

#[test]
fn a_branch_that_only_a_later_execution_takes_can_be_skipped() {
    let seen = outcomes(&bounded(None), || {
        let first = race();
        (first == 1).then(skip_branch);
        (first, race())
    });
    assert_eq!(seen, [(0, 0), (0, 1), (1, 0)].into());
}

#[test]
fn nothing_is_explored_until_the_test_says_so() {
    let mut options = bounded(None);
    options.expect_explicit_explore = true;
    let seen = outcomes(&options, || {
        let first = race();
        explore();
        (first, race())
    });
    assert_eq!(seen, [(0, 0), (0, 1)].into());
}

#[test]
fn an_unexplored_load_takes_the_oldest_value_until_it_yields() {
    always_gives(&[(0, 1)], || {
        stop_exploring();
        let look = |[flag]: &[AtomicU32; 1]| {
            let first = flag.load(Relaxed);
            thread::yield_now();
            (first, flag.load(Relaxed))
        };
        words([0]).both(look, |[flag]| flag.store(1, Relaxed)).0
    });
}

#[test]
fn a_yield_takes_effect_before_the_region_that_follows_it() {
    always_gives(&[1], || {
        let careful = |count: &[AtomicU32; 1]| {
            thread::yield_now();
            stop_exploring();
            let place = add(count);
            explore();
            place
        };
        let (theirs, ours) = words([0]).both(careful, careful);
        theirs + ours
    });
}

#[test]
fn the_switch_cannot_be_turned_the_same_way_twice() {
    fails("`explore` was called while", explore);
    unwinds("`stop_exploring` was called while", || {
        bounded(Some(1)).check(|| (0..2).for_each(|_| stop_exploring()))
    });
}

#[test]
fn a_pass_says_that_a_part_was_left_out() {
    for variables in [[("WMLIN_WORKERS", "1")], [("WMLIN_WORKERS", "2")]] {
        let notice = with_variables(&variables, || loom::model(skip_branch));
        assert!(notice.is_none_or(|text| text.contains("turned exploring off")));
    }
}
