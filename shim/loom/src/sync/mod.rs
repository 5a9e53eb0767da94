//! std's synchronisation types, explored by the model.

pub mod atomic;

pub use wmlin::sync::{
    Arc, Barrier, Condvar, LockResult, Mutex, MutexGuard, RwLock, RwLockReadGuard,
    RwLockWriteGuard, TryLockResult, WaitTimeoutResult,
};

/// A channel with any number of senders.
pub mod mpsc {
    pub use wmlin::sync::mpsc::{Receiver, Sender, channel};
}

use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use wmlin::__private::{Spurious, Token};
use wmlin::outside;

/// Parking for one waiter at a time. A notification is kept until a wait takes it, and happens
/// before that wait's return. One wait in an execution may end spuriously.
#[derive(Default)]
pub struct Notify {
    token: Token,
    was_spurious: AtomicBool,
}

impl Notify {
    /// Creates one with no notification.
    pub fn new() -> Notify {
        Notify::default()
    }

    /// Ends the present wait, or the next.
    #[track_caller]
    pub fn notify(&self) {
        self.token.wake();
    }

    /// Waits for a notification.
    #[track_caller]
    pub fn wait(&self) {
        let spurious = if outside(|| self.was_spurious.load(Relaxed)) {
            Spurious::Never
        } else {
            Spurious::Allowed
        };
        if !self.token.wait(spurious) {
            outside(|| self.was_spurious.store(true, Relaxed));
        }
    }
}

impl fmt::Debug for Notify {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Notify").finish_non_exhaustive()
    }
}
