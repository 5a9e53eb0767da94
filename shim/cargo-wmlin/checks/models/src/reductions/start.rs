//! A long start runs once, and later runs find all that it has left.

use super::verdict;
use std::cell::Cell;
use std::collections::{BTreeSet, HashMap};
use std::hint::black_box;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::{Arc, Mutex};
use std::thread;
use wmlin::MemoryModel::Rc11;
use wmlin::{Builder, FailureKind};

static TOTAL: AtomicU32 = AtomicU32::new(0);
static NAMES: Mutex<Vec<u32>> = Mutex::new(Vec::new());
thread_local!(static OWN: Cell<u32> = const { Cell::new(0) });

fn table() -> HashMap<u32, u32> {
    (0..400).map(|key| (key, key * key)).collect()
}

/// The processor's clock, which the model does not see, tells one start from another.
fn starts(reduce: &str, before: impl Fn() + Send + Sync) -> (BTreeSet<Vec<u32>>, usize) {
    let starts = Mutex::new(BTreeSet::new());
    let test = || {
        // SAFETY: every x86-64 processor has it.
        let began = unsafe { std::arch::x86_64::_rdtsc() };
        before();
        let (table, mut local) = (Arc::new(Mutex::new(table())), [7; 8]);
        let failures =
            (0..2).filter(|&it| TOTAL.compare_exchange_weak(it, it + 1, SeqCst, SeqCst).is_err());
        OWN.set(failures.count() as u32);
        NAMES.lock().unwrap().push(1);
        let change = |by: u32| {
            let value = table.clone().lock().unwrap().insert(20, by).unwrap();
            NAMES.lock().unwrap().push(value + TOTAL.fetch_add(by, Relaxed));
        };
        thread::scope(|scope| {
            scope.spawn(|| (change(10), local[3] += 1));
            scope.spawn(|| change(20));
            OWN.set(OWN.get() + 100);
            change(30);
        });
        wmlin::outside(|| starts.lock().unwrap().insert(began));
        [&NAMES.lock().unwrap()[..], &[OWN.get(), local[3], TOTAL.load(Relaxed)]].concat()
    };
    let outcomes = verdict(reduce, |it| it.memory_model(Rc11), test).unwrap().0.unwrap();
    (outcomes, starts.into_inner().unwrap().len())
}

#[test]
fn a_long_start_runs_once_for_each_of_its_own_choices() {
    let [(expected, all), (found, few)] = ["counts", "counts,start"].map(|it| starts(it, || {}));
    assert_eq!(found, expected);
    assert!(all > 100 && few <= 8, "{all} and {few}");
}

#[test]
fn a_start_that_acts_outside_the_model_runs_each_time() {
    let [all, reduced] = ["counts", "counts,start"].map(|it| starts(it, || wmlin::outside(|| {})));
    assert_eq!(reduced, all);
}

#[test]
fn what_the_start_has_freed_stays_freed() {
    let result = Builder::new().memory_model(Rc11).pictures(false).try_check(|| {
        let (_table, turns) = (black_box(table()), AtomicU32::new(0));
        let dangling = (&raw const *black_box(Box::new(5u32))).expose_provenance();
        thread::scope(|scope| {
            for number in 0..4 {
                let turns = &turns;
                scope.spawn(move || {
                    if turns.fetch_add(1, Relaxed) + 3 == number {
                        // SAFETY: none. The model must report it.
                        black_box(unsafe { *std::ptr::with_exposed_provenance::<u32>(dangling) });
                    }
                });
            }
        });
    });
    assert_eq!(result.unwrap_err().kind(), FailureKind::DataRace);
}
