//! Algorithms whose orderings are well known.

use crate::support::{both, is, lower, mentions, raise, under};
use wmlin::MemoryModel::{Arm, Power, Rc11, Sc, Tso};
use wmlin::advice::{Edit, Finding};
use wmlin::cell::Cell;
use wmlin::sync::atomic::Ordering::{self, Acquire, Relaxed, Release, SeqCst};
use wmlin::sync::atomic::{AtomicBool, AtomicU32, fence};
use wmlin::{Builder, hint};

/// Data that is not atomic.
#[derive(Default)]
pub struct Plain(Cell<u32>);

// SAFETY: the model fails on a race before it happens.
unsafe impl Sync for Plain {}

impl Plain {
    pub fn bump(&self) {
        self.0.set(self.0.get() + 1);
    }
}

fn message_passing(order: Ordering) {
    let (data, ready) = (Plain::default(), AtomicBool::new(false));
    let send = || {
        data.bump();
        ready.store(true, order); // <send>
    };
    both(send, || {
        let is_ready = || ready.load(order); // <receive>
        while !is_ready() {
            hint::spin_loop();
        }
        data.bump();
    });
}

#[test]
fn a_data_race_is_repaired_under_every_model_even_sc() {
    for options in [Builder::new(), under(Sc), under(Tso), under(Power), under(Arm).workers(2)] {
        let advice = options.spin_limit(8).advise(|| message_passing(Relaxed));
        is(&advice, Finding::Strengthen, &[("send", raise(Release)), ("receive", raise(Acquire))]);
    }
}

#[test]
fn message_passing_needs_release_and_acquire_and_no_more() {
    let advice = Builder::new().spin_limit(8).advise(|| message_passing(SeqCst));
    is(&advice, Finding::Weaken, &[("send", lower(Release)), ("receive", lower(Acquire))]);
}

fn independent_reads() {
    let flags = [false; 2].map(AtomicBool::new);
    let write = |at: usize| flags[at].store(true, Relaxed); // <write>
    let sees_first = |at: usize| {
        let first = flags[at].load(Relaxed); // <first>
        let second = flags[1 - at].load(Relaxed); // <second>
        first && !second
    };
    let (_, seen) =
        both(|| both(|| write(0), || write(1)), || both(|| sees_first(0), || sees_first(1)));
    assert_ne!(seen, (true, true));
}

#[test]
fn independent_reads_need_acquire_on_arm_and_seq_cst_in_rust() {
    is(&under(Arm).advise(independent_reads), Finding::Strengthen, &[("first", raise(Acquire))]);
    let all = ["write", "first", "second"].map(|mark| (mark, raise(SeqCst)));
    is(&under(Rc11).advise(independent_reads), Finding::Strengthen, &all);
}

#[test]
fn dekkers_entry_needs_seq_cst_and_its_exit_release() {
    let advice = Builder::new().advise(|| {
        let (data, wants) = (Plain::default(), [false; 2].map(AtomicBool::new));
        let try_once = |me: usize| {
            wants[me].store(true, Relaxed); // <enter>
            let is_taken = wants[1 - me].load(Relaxed); // <look>
            if !is_taken {
                data.bump();
            }
            wants[me].store(false, Relaxed); // <leave>
        };
        both(|| try_once(0), || try_once(1));
    });
    let expected = [("enter", raise(SeqCst)), ("look", raise(SeqCst)), ("leave", raise(Release))];
    is(&advice, Finding::Strengthen, &expected);
}

fn seqlock(order: Ordering, has_fences: bool) {
    let (version, words) = (AtomicU32::new(0), [0; 2].map(AtomicU32::new));
    let write = || {
        version.store(1, Relaxed);
        if has_fences {
            fence(SeqCst); // <writer's fence>
        }
        words.iter().for_each(|word| word.store(7, Relaxed)); // <write>
        version.store(2, order); // <close>
    };
    both(write, || {
        let before = version.load(order); // <begin>
        let read = words.each_ref().map(|word| word.load(Relaxed)); // <read>
        if has_fences {
            fence(SeqCst); // <reader's fence>
        }
        assert!(before == 1 || before != version.load(Relaxed) || read[0] == read[1]);
    });
}

#[test]
fn a_seqlock_needs_ordered_data_or_two_fences() {
    let ordered_data = [
        ("write", raise(Release)),
        ("close", raise(Release)),
        ("begin", raise(Acquire)),
        ("read", raise(Acquire)),
    ];
    is(&Builder::new().advise(|| seqlock(Relaxed, false)), Finding::Strengthen, &ordered_data);
    let two_fences = [
        ("writer's fence", lower(Release)),
        ("close", lower(Release)),
        ("begin", lower(Acquire)),
        ("reader's fence", lower(Acquire)),
    ];
    is(&Builder::new().advise(|| seqlock(SeqCst, true)), Finding::Weaken, &two_fences);
}

#[test]
fn a_fence_that_orders_nothing_is_removed() {
    let advice = Builder::new().advise(|| fence(Acquire)); // <idle>
    is(&advice, Finding::Weaken, &[("idle", Edit::RemoveFence(Acquire))]);
}

#[test]
fn where_a_fence_is_needed_anyway_the_store_gets_only_what_it_needs() {
    use wmlin::specs::{Register, RegisterOp, RegisterRet};
    let advice = Builder::new().advise(|| {
        let (data, ready) = (Plain::default(), AtomicBool::new(false));
        let log = wmlin::Recorder::new(Register::new(false));
        let write = || {
            data.bump();
            ready.store(true, Relaxed); // <publish>
            RegisterRet::Done
        };
        let read = || {
            let is_ready = ready.load(Acquire);
            is_ready.then(|| data.bump());
            RegisterRet::Value(is_ready)
        };
        both(|| log.call(RegisterOp::Write(true), write), || log.call(RegisterOp::Read, read));
    });
    mentions(&advice, &["these 2 changes", "store: Relaxed -> Release", "add fence(SeqCst) after"]);
}
