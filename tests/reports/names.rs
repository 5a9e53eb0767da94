//! A report calls things what the source calls them, or should.

use crate::subjects::both;
use crate::{mentions, text, under};
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use wmlin::MemoryModel::Tso;
use wmlin::cell::UnsafeCell;
use wmlin::sync::Arc;
use wmlin::sync::atomic::{AtomicBool, AtomicU32, Ordering};

#[test]
fn all_the_counts_of_an_arc_have_one_number() {
    let text = text(under(Tso), || {
        let (first, second) = (Arc::new(()), Arc::new(()));
        let _handles = (first.clone(), second.clone(), Arc::downgrade(&first));
        drop((second, first));
        panic!("to see the steps");
    });
    let numbers = |step: &str| -> Vec<_> {
        text.lines().filter_map(|line| line.split_once(step)?.1.split(' ').next()).collect()
    };
    assert_eq!(numbers("Arc::clone #"), ["0", "1"], "{text}");
    assert_eq!(numbers("a new Weak #"), ["0"], "{text}");
    assert_eq!(numbers("Arc::drop #")[..2], ["1", "0"], "{text}");
}

#[test]
fn a_negation_is_not_called_an_exclusive_or() {
    let text = text(under(Tso), || assert!(AtomicBool::new(false).fetch_not(Relaxed)));
    mentions(&text, &["fetch_not(Relaxed) #0 is false (initial), becomes true"]);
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
