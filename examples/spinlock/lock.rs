//! The spinlock of Smith, Winter and Colvin, section 7.1.

use wmlin::hint::spin_loop;
use wmlin::specs::LockOp;
use wmlin::sync::atomic::Ordering::{Relaxed, Release, SeqCst};
use wmlin::sync::atomic::{AtomicBool, fence};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Variant {
    /// `release` is one relaxed store.
    Published,
    /// A fence ends `release`, so the lock is free by the time it returns.
    FenceAfter,
    /// That store is also `Release`, so it cannot overtake the critical section.
    Repaired,
}

pub struct Spinlock {
    variant: Variant,
    free: AtomicBool,
}

impl Spinlock {
    pub fn new(variant: Variant) -> Self {
        Spinlock { variant, free: AtomicBool::new(true) }
    }

    pub fn acquire(&self) {
        while !self.try_acquire() {
            while !self.free.load(Relaxed) {
                spin_loop();
            }
        }
    }

    /// The paper's test-and-set, which is a full fence on both sides.
    pub fn try_acquire(&self) -> bool {
        fence(SeqCst);
        let acquired = self.free.compare_exchange(true, false, Relaxed, Relaxed).is_ok();
        fence(SeqCst);
        acquired
    }

    pub fn release(&self) {
        self.free.store(true, if self.variant == Variant::Repaired { Release } else { Relaxed });
        if self.variant != Variant::Published {
            fence(SeqCst);
        }
    }

    pub fn perform(&self, op: &LockOp) -> bool {
        match op {
            LockOp::Acquire => self.acquire(),
            LockOp::Release => self.release(),
            LockOp::TryAcquire => return self.try_acquire(),
            _ => panic!("the spinlock has no {op:?}"),
        }
        true
    }
}
