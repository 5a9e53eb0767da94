//! Searches each changed structure with the reductions and without. `cargo bench -- faults` fills in
//! the list, and appends the changed sources.

#![allow(unused, invalid_atomic_ordering)]

use std::time::Duration;
use wmlin::{Builder, FailureKind, MemoryModel};

type Model = fn(usize, usize, bool);

#[rustfmt::skip]
const MUTANTS: &[&[Model]] = &[/* mutants */];

/// `None` if it has not ended in time.
fn search(reduce: &str, model: Model, threads: usize, calls: usize) -> Option<Option<FailureKind>> {
    // SAFETY: no other thread is running.
    unsafe { std::env::set_var("WMLIN_REDUCE", reduce) };
    let options = Builder::new().memory_model(MemoryModel::Rc11).bugs_first(false).pictures(false);
    let options = options.survey_duration(Duration::ZERO).max_duration(Duration::from_millis(500));
    match options.try_check(|| model(threads, calls, false)) {
        Ok(report) => report.is_exhaustive().then_some(None),
        Err(failure) => Some(Some(failure.kind())),
    }
}

fn main() {
    let (mut faults, mut compared, mut open, mut other_kinds) = (0, 0, 0, 0);
    for (number, models) in MUTANTS.iter().enumerate() {
        let sizes = [(2, 1), (3, 1), (2, 2), (2, 3)].into_iter();
        for (model, (threads, calls)) in sizes.flat_map(|it| models.iter().map(move |&m| (m, it))) {
            let [Some(whole), Some(reduced)] =
                ["0", "1"].map(|it| search(it, model, threads, calls))
            else {
                open += 1;
                continue;
            };
            assert_eq!(whole.is_some(), reduced.is_some(), "change {number}, {threads} by {calls}");
            (compared, other_kinds) = (compared + 1, other_kinds + u32::from(whole != reduced));
            if whole.is_some() {
                faults += 1;
                break;
            }
        }
    }
    println!(
        "{} changes, of which {faults} fail with the reductions and without. {compared} pairs of searches agree, \
         {other_kinds} of them with another kind of failure first, and in {open} one did not end.",
        MUTANTS.len()
    );
}
