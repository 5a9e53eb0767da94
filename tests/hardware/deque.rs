//! The work-stealing deque of Smith, Winter and Colvin's paper, line for line, and what they say
//! of its two control fences.

use crate::support::{fails_and_replays, is_linearizable, outcomes, under};
use std::sync::Arc;
use wmlin::MemoryModel::{Arm, Power};
use wmlin::depend::{cfence, loaded};
use wmlin::specs::DequeOp::{self, Put, Steal, Take};
use wmlin::specs::{Deque, DequeRet};
use wmlin::sync::atomic::Ordering::{Relaxed, SeqCst};
use wmlin::sync::atomic::{AtomicIsize, AtomicU32, fence};
use wmlin::{FailureKind, Recorder, thread};

const L: isize = 4;

/// Where `steal` has a control fence.
#[derive(Clone, Copy)]
struct Fences {
    before_branch: bool,
    before_task: bool,
    after_task: bool,
}

const PUBLISHED: Fences = Fences { before_branch: true, before_task: false, after_task: true };
const MOVED: Fences = Fences { before_branch: false, before_task: true, after_task: false };

#[derive(Default)]
struct ChaseLev {
    head: AtomicIsize,
    tail: AtomicIsize,
    tasks: [AtomicU32; L as usize],
}

impl ChaseLev {
    fn cas_head(&self, h: isize) -> bool {
        fence(SeqCst);
        let swapped = self.head.compare_exchange(h, h + 1, Relaxed, Relaxed).is_ok();
        fence(SeqCst);
        swapped
    }

    fn put(&self, v: u32) -> DequeRet<u32> {
        let t = loaded(self.tail.load(Relaxed));
        self.tasks[(t.address() % L) as usize].store(v, Relaxed);
        fence(SeqCst);
        self.tail.store(t.data() + 1, Relaxed);
        DequeRet::Done
    }

    fn take(&self) -> DequeRet<u32> {
        let t = loaded(self.tail.load(Relaxed) - 1);
        self.tail.store(t.data(), Relaxed);
        fence(SeqCst);
        let h = loaded(self.head.load(Relaxed));
        let restore_tail = || self.tail.store(loaded(self.tail.load(Relaxed)).data() + 1, Relaxed);
        let mut task = DequeRet::Empty;
        if h.branch() <= t.branch() {
            task = DequeRet::Value(self.tasks[(t.address() % L) as usize].load(Relaxed));
            if h.branch() == t.branch() {
                if !self.cas_head(h.get()) {
                    task = DequeRet::Empty;
                }
                restore_tail();
            }
        } else {
            restore_tail();
        }
        task
    }

    fn steal(&self, fences: Fences) -> DequeRet<u32> {
        let h = loaded(self.head.load(Relaxed));
        fence(SeqCst);
        let t = loaded(self.tail.load(Relaxed));
        if fences.before_branch {
            cfence();
        }
        if h.branch() < t.branch() {
            if fences.before_task {
                cfence();
            }
            let task = self.tasks[(h.address() % L) as usize].load(Relaxed);
            if fences.after_task {
                cfence();
            }
            if self.cas_head(h.get()) { DequeRet::Value(task) } else { DequeRet::Fail }
        } else {
            DequeRet::Empty
        }
    }
}

const OWNERS: [&[DequeOp<u32>]; 3] = [&[Put(1)], &[Put(1), Put(2), Take], &[Put(1), Take, Put(2)]];

/// The owner makes its calls while a thief steals once. Returns all results, the thief's last.
fn client(fences: Fences, owner: &[DequeOp<u32>], records: bool) -> String {
    let deque = Arc::new(ChaseLev::default());
    // `put` ends in no fence, so a thief may miss its task under any placing of the control fences.
    let log = Recorder::new(Deque::new().steal_may_miss());
    let call = move |op: DequeOp<u32>| {
        let body = || match op {
            Put(v) => deque.put(v),
            Take => deque.take(),
            _ => deque.steal(fences),
        };
        if records { log.call(op.clone(), body) } else { body() }
    };
    let theirs = call.clone();
    let thief = thread::spawn(move || theirs(Steal));
    let results: Vec<_> = owner.iter().cloned().map(&call).collect();
    format!("{results:?} {:?}", thief.join().unwrap())
}

#[test]
fn the_first_control_fence_is_redundant() {
    for (model, owner) in [Arm, Power].into_iter().flat_map(|m| OWNERS.map(|owner| (m, owner))) {
        for fences in [PUBLISHED, MOVED] {
            let [with, without] = [true, false].map(|before_branch| {
                let test = move || client(Fences { before_branch, ..fences }, owner, false);
                (outcomes(under(model), test), under(model).check(|| _ = test()).executions())
            });
            assert_eq!(with, without);
        }
    }
}

#[test]
fn the_second_is_misplaced_so_that_a_thief_steals_a_task_that_was_never_put() {
    for (model, owner) in [Arm, Power].into_iter().flat_map(|m| OWNERS.map(|owner| (m, owner))) {
        let words = ["Steal -> Value(0)", "branch dependency on", "cfence"];
        fails_and_replays(under(model), FailureKind::NotLinearizable, &words, || {
            client(PUBLISHED, owner, true);
        });
    }
}

#[test]
fn moving_it_repairs_the_deque() {
    for (model, owner) in [Arm, Power].into_iter().flat_map(|m| OWNERS.map(|owner| (m, owner))) {
        let options = || under(model).load_buffering(true);
        assert!(is_linearizable(options(), || _ = client(MOVED, owner, true)));
        let unfenced = Fences { before_task: false, ..MOVED };
        assert!(!is_linearizable(options(), || _ = client(unfenced, owner, true)));
    }
}
