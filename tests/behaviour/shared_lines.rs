//! Loops whose turn makes several reads through one line of source.

use crate::support::{MODELS, fails_and_replays, in_threads, outcomes, passes, under};
use std::sync::Arc;
use wmlin::FailureKind::DataRace;
use wmlin::cell::UnsafeCell;
use wmlin::sync::atomic::Ordering::{self, Acquire, Relaxed, Release};
use wmlin::sync::atomic::{AtomicBool, AtomicU32};
use wmlin::{Builder, hint};

struct Message {
    is_sent: AtomicBool,
    data: UnsafeCell<()>,
    count: usize,
    /// Whether the data may be read.
    wait: fn(&Message) -> bool,
}

// SAFETY: the model checks every access to the cell.
unsafe impl Sync for Message {}

impl Message {
    fn look(&self, order: Ordering) -> bool {
        self.is_sent.load(order)
    }
}

fn pass_message(count: usize, wait: fn(&Message) -> bool) -> impl Fn() + Send + Sync {
    move || {
        let (is_sent, data) = (AtomicBool::new(false), UnsafeCell::new(()));
        in_threads(2, &Arc::new(Message { is_sent, data, count, wait }), |thread, message| {
            if thread == 1 {
                message.data.with_mut(|_| ());
                message.is_sent.store(true, Release);
            } else if (message.wait)(message) {
                message.data.with(|_| ());
            }
        });
    }
}

#[test]
fn a_look_with_another_ordering_is_not_one_more_turn() {
    for (model, count) in MODELS.into_iter().flat_map(|model| [5, 7, 20].map(|n| (model, n))) {
        let acquires_last =
            pass_message(count, |it| (0..it.count).all(|_| it.look(Relaxed)) && it.look(Acquire));
        passes(under(model), acquires_last);
        let relaxes_last =
            pass_message(count, |it| (0..it.count).any(|_| it.look(Acquire)) || it.look(Relaxed));
        fails_and_replays(under(model), DataRace, &[], relaxes_last);
    }
}

#[test]
fn a_spin_loop_can_be_left_by_each_ordering_of_its_turn() {
    let test = pass_message(0, |it| {
        [Acquire, Relaxed].into_iter().cycle().any(|order| {
            hint::spin_loop();
            it.look(order)
        })
    });
    for model in MODELS {
        fails_and_replays(under(model), DataRace, &[], &test);
    }
}

#[test]
fn a_turn_of_several_tries_is_a_spin_loop() {
    for (model, tries) in MODELS.into_iter().flat_map(|model| (1..=9).map(move |n| (model, n))) {
        let test = pass_message(tries, |it| {
            while !(0..it.count).any(|_| it.look(Acquire)) {
                hint::spin_loop();
            }
            true
        });
        passes(under(model).max_duration(std::time::Duration::from_secs(60)), test);
    }
}

#[test]
fn each_operand_of_a_turn_can_be_the_first_to_see_a_change() {
    for operands in 2..=5 {
        let firsts = outcomes(Builder::new(), || {
            let shared = Arc::new((AtomicU32::new(0), operands));
            in_threads(2, &shared, |thread, (word, operands)| {
                if thread == 1 {
                    word.store(9, Release);
                    return None;
                }
                (1..=*operands).cycle().find(|&expected| {
                    hint::spin_loop();
                    word.compare_exchange(expected, 0, Acquire, Acquire) == Err(9)
                })
            })[0]
        });
        assert_eq!(firsts, Vec::from_iter((1..=operands).map(Some)));
    }
}
