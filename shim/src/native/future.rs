//! A plain executor and waker slot, so that code which uses them also builds without a checker.

use std::pin::pin;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, Wake, Waker};

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Not the thread's parker, whose token the future may use itself.
#[derive(Default)]
struct Task {
    woken: Mutex<bool>,
    changed: Condvar,
}

impl Wake for Task {
    fn wake(self: Arc<Self>) {
        *lock(&self.woken) = true;
        self.changed.notify_one();
    }
}

/// Polls `future` until it is ready, and waits for its waker in between.
pub fn block_on<F: IntoFuture>(future: F) -> F::Output {
    let task = Arc::new(Task::default());
    let waker = Waker::from(Arc::clone(&task));
    let mut future = pin!(future.into_future());
    loop {
        if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
            return output;
        }
        let woken = task.changed.wait_while(lock(&task.woken), |woken| !*woken);
        *woken.unwrap_or_else(PoisonError::into_inner) = false;
    }
}

/// Holds the waker of one task, for any thread to wake. In this build it takes a lock.
#[derive(Debug, Default)]
pub struct AtomicWaker(Mutex<Option<Waker>>);

impl AtomicWaker {
    /// Creates an empty slot.
    pub const fn new() -> Self {
        AtomicWaker(Mutex::new(None))
    }

    /// Stores `waker`, and drops the one before.
    pub fn register(&self, waker: Waker) {
        let before = lock(&self.0).replace(waker);
        drop(before);
    }

    /// Stores a clone of `waker`.
    pub fn register_by_ref(&self, waker: &Waker) {
        self.register(waker.clone());
    }

    /// Takes the waker, if there is one, and wakes it.
    pub fn wake(&self) {
        self.take_waker().into_iter().for_each(Waker::wake);
    }

    /// Takes the waker, if there is one.
    pub fn take_waker(&self) -> Option<Waker> {
        lock(&self.0).take()
    }
}
