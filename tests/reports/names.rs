//! The steps call things what the source calls them.

use crate::{mentions, text, under};
use std::sync::atomic::Ordering::Relaxed;
use wmlin::MemoryModel::Tso;
use wmlin::sync::Arc;
use wmlin::sync::atomic::AtomicBool;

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
