//! The Chase-Lev work-stealing deque for ARM, as in Smith, Winter and Colvin, section 7.2.

use wmlin::specs::{DequeOp, DequeRet};
use wmlin::sync::atomic::Ordering::{Acquire, Relaxed, SeqCst};
use wmlin::sync::atomic::{AtomicIsize, AtomicU32, fence};

const CAPACITY: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Variant {
    /// The control fence of `steal` stands after the load that it should guard, and so does nothing.
    Published,
    /// That fence is moved before the load.
    FenceMoved,
    /// A fence also ends `put`, so the task can be stolen by the time it returns.
    Repaired,
}

/// One owner puts and takes at the tail; any thread steals from the head.
pub struct ChaseLev {
    variant: Variant,
    head: AtomicIsize,
    tail: AtomicIsize,
    tasks: [AtomicU32; CAPACITY],
}

impl ChaseLev {
    pub fn new(variant: Variant) -> Self {
        let (head, tail, tasks) = Default::default();
        ChaseLev { variant, head, tail, tasks }
    }

    pub fn put(&self, task: u32) {
        let tail = self.tail.load(Relaxed);
        self.slot(tail).store(task, Relaxed);
        fence(SeqCst);
        self.tail.store(tail + 1, Relaxed);
        if self.variant == Variant::Repaired {
            fence(SeqCst);
        }
    }

    pub fn take(&self) -> Option<u32> {
        let tail = self.tail.load(Relaxed) - 1;
        self.tail.store(tail, Relaxed);
        fence(SeqCst);
        let head = self.head.load(Relaxed);
        let task = (head <= tail).then(|| self.slot(tail).load(Relaxed));
        if head < tail {
            return task;
        }
        // At most one task is left, and a thief may be after it too.
        let task = task.filter(|_| self.claim(head));
        self.tail.store(tail + 1, Relaxed);
        task
    }

    pub fn steal(&self) -> DequeRet<u32> {
        let head = self.head.load(Relaxed);
        fence(SeqCst);
        if head >= self.tail.load(Relaxed) {
            return DequeRet::Empty;
        }
        if self.variant != Variant::Published {
            fence(Acquire);
        }
        let task = self.slot(head).load(Relaxed);
        if self.claim(head) { DequeRet::Value(task) } else { DequeRet::Fail }
    }

    pub fn perform(&self, op: &DequeOp<u32>) -> DequeRet<u32> {
        match *op {
            DequeOp::Put(task) => {
                self.put(task);
                DequeRet::Done
            }
            DequeOp::Take => self.take().into(),
            DequeOp::Steal => self.steal(),
            _ => panic!("the deque has no {op:?}"),
        }
    }

    fn slot(&self, index: isize) -> &AtomicU32 {
        &self.tasks[index as usize % CAPACITY]
    }

    /// The paper's compare-and-swap, which is a full fence on both sides.
    fn claim(&self, head: isize) -> bool {
        fence(SeqCst);
        let claimed = self.head.compare_exchange(head, head + 1, Relaxed, Relaxed).is_ok();
        fence(SeqCst);
        claimed
    }
}
