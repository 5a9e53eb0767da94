//! The waker of a task under `cargo wmlin`, where std's own would make its counts events.

use super::Task;
use crate::front::unseen::unseen;
use std::sync::Arc;
use std::task::{RawWaker, RawWakerVTable, Waker};

/// The data of each waker owns one count of an `Arc<Task>`.
static TABLE: RawWakerVTable = RawWakerVTable::new(clone, wake, wake_by_ref, release);

pub(super) fn of(task: &Arc<Task>) -> Waker {
    // SAFETY: the data is as the table needs it, and a `Task` is `Send` and `Sync`.
    unsafe { Waker::new(unseen(|| Arc::into_raw(Arc::clone(task))).cast(), &TABLE) }
}

unsafe fn clone(task: *const ()) -> RawWaker {
    // SAFETY: the waker that is cloned has a count.
    unseen(|| unsafe { Arc::increment_strong_count(task.cast::<Task>()) });
    RawWaker::new(task, &TABLE)
}

unsafe fn wake(task: *const ()) {
    // SAFETY: the waker has a count, and gives it up.
    unsafe {
        wake_by_ref(task);
        release(task);
    }
}

unsafe fn wake_by_ref(task: *const ()) {
    // SAFETY: the waker has a count.
    unsafe { &*task.cast::<Task>() }.notify();
}

unsafe fn release(task: *const ()) {
    // SAFETY: the waker gives up its count.
    unseen(|| unsafe { Arc::decrement_strong_count(task.cast::<Task>()) });
}
