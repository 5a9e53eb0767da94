//! Addresses differ between runs, which is not the test's fault.

use crate::support::{MODELS, in_threads, lost_update, outcomes, results, under};
use std::sync::Arc;
use wmlin::Builder;
use wmlin::sync::atomic::Ordering::{Relaxed, SeqCst};
use wmlin::sync::atomic::{AtomicPtr, AtomicUsize};

/// An allocator that hands a freed address out again only in some runs.
struct Fickle {
    memory: [u64; 2],
    runs: std::sync::atomic::AtomicUsize,
    period: usize,
}

impl Fickle {
    fn two_addresses(&self) -> [*mut u64; 2] {
        let reused = self.runs.fetch_add(1, Relaxed).is_multiple_of(self.period);
        [0, usize::from(!reused)].map(|at| (&raw const self.memory[at]).cast_mut())
    }
}

/// The rest of the test must still be explored, and the report must own up to the departure.
fn is_not_blamed(compare: fn([*mut u64; 2])) {
    for (model, period) in MODELS.into_iter().flat_map(|model| [(model, 2), (model, 3)]) {
        let allocator = Fickle { memory: [0; 2], runs: 0.into(), period };
        let (counts, report) = results(under(model), || {
            compare(allocator.two_addresses());
            lost_update()
        });
        assert!(!counts.is_empty());
        assert!(
            !report.is_exhaustive() && report.to_string().contains("reuses an address"),
            "{report}"
        );
    }
}

#[test]
fn a_compare_exchange_that_depends_on_reuse() {
    is_not_blamed(|[old, new]| _ = AtomicPtr::new(new).compare_exchange(old, old, SeqCst, SeqCst));
}

#[test]
fn a_branch_that_depends_on_reuse() {
    is_not_blamed(|[old, new]| {
        let word = AtomicUsize::new(new.addr());
        if word.load(SeqCst) == old.addr() {
            word.store(0, SeqCst);
        }
    });
}

#[test]
fn the_real_allocator_is_not_blamed_either() {
    let (seen, _) = results(Builder::new(), || {
        let slot = Arc::new(AtomicPtr::new(Box::into_raw(Box::new(0))));
        in_threads(3, &slot, |me, slot| {
            let (before, mine) = (slot.load(SeqCst), Box::into_raw(Box::new(me)));
            let old = slot.compare_exchange(before, mine, SeqCst, SeqCst).unwrap_or(mine);
            // SAFETY: it is out of the slot, or never was in it, and nobody follows the pointers.
            drop(unsafe { Box::from_raw(old) });
        });
        // SAFETY: the threads have ended.
        *unsafe { Box::from_raw(slot.load(SeqCst)) }
    });
    assert_eq!(Vec::from_iter(seen), [0, 1, 2]);
}

#[test]
fn fresh_addresses_in_each_run_leave_the_search_exhaustive() {
    let kept = std::sync::Mutex::new(Vec::new());
    let winners = outcomes(Builder::new(), || {
        let boxes = Arc::new([Box::new(0_usize), Box::new(1)]);
        kept.lock().unwrap().push(boxes.clone());
        let shared = Arc::new((AtomicUsize::new(0), boxes));
        in_threads(2, &shared, |me, (word, boxes)| {
            word.swap((&raw const *boxes[me]).addr(), SeqCst)
        });
        let last = shared.0.load(SeqCst);
        shared.1.iter().position(|boxed| (&raw const **boxed).addr() == last)
    });
    assert_eq!(winners, [Some(0), Some(1)]);
}

#[test]
fn a_tracked_box_explores_both_reuse_and_a_new_address() {
    let reused = outcomes(Builder::new(), || {
        let address = || (&raw const *wmlin::alloc::Box::new(0_u64)).addr();
        address() == address()
    });
    assert_eq!(reused, [false, true]);
}
