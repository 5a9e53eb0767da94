//! An atomic is known by what it is, not by where it lies.

use crate::support::{MODELS, in_threads, outcomes, passes, under};
use std::sync::{Arc, Barrier};
use wmlin::sync::atomic::Ordering::Relaxed;
use wmlin::sync::atomic::{AtomicPtr, AtomicU32};
use wmlin::{Builder, thread};

static TOTAL: AtomicU32 = AtomicU32::new(10);

fn add_to_static() {
    assert_eq!(TOTAL.load(Relaxed), 10);
    in_threads(4, &Arc::new(()), |_, ()| TOTAL.fetch_add(1, Relaxed));
    assert_eq!(TOTAL.load(Relaxed), 14);
}

#[test]
fn a_static_starts_afresh_in_each_execution() {
    for model in MODELS {
        assert_eq!(passes(under(model), add_to_static), 24);
    }
}

#[test]
fn models_that_run_side_by_side_share_a_static() {
    let start = Barrier::new(MODELS.len());
    std::thread::scope(|scope| {
        for model in MODELS {
            let start = &start;
            scope.spawn(move || {
                start.wait();
                (0..50).for_each(|_| assert_eq!(passes(under(model), add_to_static), 24));
            });
        }
    });
}

#[test]
fn an_atomic_keeps_its_value_when_it_moves() {
    passes(Builder::new(), || {
        let (mut a, mut b) = (AtomicU32::new(0), AtomicU32::new(0));
        a.store(1, Relaxed);
        b.store(2, Relaxed);
        std::mem::swap(&mut a, &mut b);
        let mut all = vec![a, b];
        all.extend((0..100).map(AtomicU32::new));
        let back = thread::spawn(move || (all[0].fetch_add(5, Relaxed), all));
        let (old, all) = back.join().unwrap();
        assert_eq!([old, all[0].load(Relaxed), all[1].load(Relaxed)], [2, 7, 1]);
    });
}

#[test]
fn a_new_atomic_at_an_old_address_has_no_past() {
    let seen = outcomes(Builder::new(), || {
        let mut slot = Arc::new(AtomicU32::new(0));
        [10, 20].map(|start| {
            *Arc::get_mut(&mut slot).unwrap() = AtomicU32::new(start);
            in_threads(2, &slot, |_, slot| slot.fetch_add(1, Relaxed))[0]
        })
    });
    assert_eq!(seen, [[10, 20], [10, 21], [11, 20], [11, 21]]);
}

#[test]
fn zeroed_memory_is_an_atomic() {
    let seen = outcomes(Builder::new(), || {
        // SAFETY: all zeroes is a valid atomic, as in std.
        let zeroed: Arc<([AtomicU32; 2], AtomicPtr<u8>)> = Arc::new(unsafe { std::mem::zeroed() });
        assert!(zeroed.1.load(Relaxed).is_null());
        in_threads(2, &zeroed, |me, (flags, _)| {
            flags[me].store(1, Relaxed);
            flags[1 - me].load(Relaxed)
        })
    });
    assert_eq!(seen, [[0, 0], [0, 1], [1, 0], [1, 1]]);
}

#[test]
fn get_mut_reads_the_last_store_and_later_threads_see_its_write() {
    let seen = outcomes(Builder::new(), || {
        let mut shared = Arc::new(AtomicU32::new(0));
        in_threads(2, &shared, |me, shared| shared.store(me as u32 + 1, Relaxed));
        *Arc::get_mut(&mut shared).unwrap().get_mut() *= 10;
        in_threads(2, &shared, |_, shared| shared.load(Relaxed))
    });
    assert_eq!(seen, [[10, 10], [20, 20]]);
}
