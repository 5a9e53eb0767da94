//! The paper's two clients of the lock.

use super::lock::{Spinlock, Variant};
use std::sync::Arc;
use wmlin::specs::{Lock, LockOp};
use wmlin::sync::atomic::{AtomicU32, Ordering::Relaxed};
use wmlin::{Recorder, thread};

/// `acquire; release || try_acquire`. A try that succeeds releases too, or `acquire` would wait for ever.
pub fn release_and_try(variant: Variant) {
    let lock = Arc::new(Spinlock::new(variant));
    let log = Recorder::new(Lock::new());
    let call = move |op: LockOp| log.call(op.clone(), || lock.perform(&op));
    let start = |first: LockOp| {
        let call = call.clone();
        thread::spawn(move || call(first) && call(LockOp::Release))
    };
    let (owner, other) = (start(LockOp::Acquire), start(LockOp::TryAcquire));
    owner.join().unwrap();
    other.join().unwrap();
}

/// Each thread adds one under the lock, whose calls are recorded. Returns the final count.
pub fn count_to(threads: u32, variant: Variant) -> u32 {
    let shared = Arc::new((Spinlock::new(variant), AtomicU32::new(0)));
    let log = Recorder::new(Lock::new());
    let start = |_| {
        let (shared, log) = (shared.clone(), log.clone());
        thread::spawn(move || {
            let (lock, count) = &*shared;
            log.call(LockOp::Acquire, || lock.perform(&LockOp::Acquire));
            count.store(count.load(Relaxed) + 1, Relaxed);
            log.call(LockOp::Release, || lock.perform(&LockOp::Release));
        })
    };
    let handles: Vec<_> = (0..threads).map(start).collect();
    handles.into_iter().for_each(|handle| handle.join().unwrap());
    shared.1.load(Relaxed)
}
