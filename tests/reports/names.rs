//! A report calls things what the source calls them, or should.

use crate::subjects::both;
use crate::{mentions, text, under};
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use wmlin::MemoryModel::Tso;
use wmlin::cell::UnsafeCell;
use wmlin::sync::Arc;
use wmlin::sync::atomic::{AtomicBool, AtomicU32, Ordering};

#[test]
fn all_the_counts_of_an_arc_have_one_name() {
    let line = line!() + 2;
    let text = text(under(Tso), || {
        let (first, second) = (Arc::new(()), Arc::new(()));
        let _handles = (first.clone(), second.clone(), Arc::downgrade(&first));
        drop((second, first));
        panic!("to see the steps");
    });
    let numbers = |step: &str| -> Vec<_> {
        let name = format!("{step} [names.rs:{line}#");
        text.lines().filter_map(|line| line.split_once(&name)?.1.split(']').next()).collect()
    };
    assert_eq!(numbers("Arc::clone"), ["1", "2"], "{text}");
    assert_eq!(numbers("a new Weak"), ["1"], "{text}");
    assert_eq!(numbers("Arc::drop")[..2], ["2", "1"], "{text}");
}

#[test]
fn a_location_is_named_by_the_line_that_made_it() {
    let line = line!() + 1;
    static FLAG: AtomicBool = AtomicBool::new(false);
    let test = || {
        let mut count = AtomicU32::default();
        let lock = wmlin::sync::Mutex::new(());
        let (sender, _receiver) = wmlin::sync::mpsc::channel();
        let unplaced: [AtomicU32; 1] = Default::default();
        unplaced[0].store(3, Relaxed);
        count.store(2, Relaxed);
        *count.get_mut() = 0;
        FLAG.store(true, Relaxed);
        _ = (lock.lock(), sender.send(()));
        panic!("to see the steps");
    };
    // The second time, the static comes from an earlier execution.
    for text in [(); 2].map(|()| text(under(Tso), test)) {
        for (offset, before, after) in [(0, "", " = true"), (2, "", " = 2"), (3, "lock ", "")] {
            mentions(&text, &[&format!("{before}[names.rs:{}]{after}", line + offset)]);
        }
        let first_use = format!("#0 is first used at {}:{}", file!(), line + 6);
        mentions(&text, &[&format!("[names.rs:{}", line + 4), "#0 = 3", &first_use]);
    }
}

#[test]
fn a_free_is_named_by_the_line_that_took_the_box_back() {
    use wmlin::alloc::Box;
    let line = line!() + 2;
    // SAFETY: the model checks each use of the box.
    let free = |raw| drop(unsafe { Box::from_raw(raw) });
    let uses: [fn(*mut AtomicU32) -> u32; 2] = [
        // SAFETY: as above.
        |raw| unsafe { Box::borrow_raw(raw) }.load(Relaxed),
        // SAFETY: as above.
        |raw| unsafe { &*raw }.load(Relaxed),
    ];
    for load in uses {
        let text = text(under(Tso), || {
            let raw = Box::into_raw(Box::new(AtomicU32::new(0)));
            free(raw);
            load(raw);
        });
        mentions(&text, &["use after free", &format!("by thread 0 at {}:{line}:", file!())]);
    }
}

#[test]
fn a_negation_is_not_called_an_exclusive_or() {
    let text = text(under(Tso), || assert!(AtomicBool::new(false).fetch_not(Relaxed)));
    mentions(&text, &["fetch_not(Relaxed) [names.rs:", "] is false (initial), becomes true"]);
}

struct Counted(AtomicU32, UnsafeCell<()>, Ordering);

// SAFETY: the model checks every access to the cell.
unsafe impl Sync for Counted {}

#[test]
fn an_update_that_has_one_half_is_told_to_have_both() {
    fn let_go(Counted(count, data, order): &Counted) {
        data.with(|_| ());
        (count.fetch_sub(1, *order) == 1).then(|| data.with_mut(|_| ()));
    }
    let test = |order| {
        move || both(Counted(AtomicU32::new(2), UnsafeCell::new(()), order), let_go, let_go)
    };
    for order in [Release, Acquire] {
        mentions(&text(under(Tso), test(order)), &["To order the two", "`AcqRel`."]);
    }
    assert!(under(Tso).check(test(AcqRel)).is_exhaustive());
}
