//! Model threads.

pub use wmlin::thread::{
    AccessError, JoinHandle, LocalKey, Thread, ThreadId, current, panicking, park,
};

use crate::model::branches;
use std::io;

/// Starts a model thread.
#[track_caller]
pub fn spawn<F, T>(f: F) -> JoinHandle<T>
where
    F: FnOnce() -> T + 'static,
    T: 'static,
{
    branches::stop_counting();
    wmlin::thread::spawn(f)
}

/// Says that the thread is waiting for another. It synchronises nothing.
#[inline]
#[track_caller]
pub fn yield_now() {
    branches::count();
    wmlin::thread::yield_now();
}

/// The name and stack size of a new thread.
#[derive(Debug)]
pub struct Builder(wmlin::thread::Builder);

impl Builder {
    /// No name, and a stack of 2 MiB.
    #[allow(clippy::new_without_default, reason = "loom's has no `Default`")]
    pub fn new() -> Builder {
        Builder(wmlin::thread::Builder::new())
    }

    /// Names the thread.
    pub fn name(self, name: String) -> Builder {
        Builder(self.0.name(name))
    }

    /// Asks for at least this much stack, counted in machine words as loom does.
    pub fn stack_size(self, words: usize) -> Builder {
        Builder(self.0.stack_size(words.saturating_mul(size_of::<usize>())))
    }

    /// Starts the thread.
    #[track_caller]
    pub fn spawn<F, T>(self, f: F) -> io::Result<JoinHandle<T>>
    where
        F: FnOnce() -> T + 'static,
        T: 'static,
    {
        branches::stop_counting();
        self.0.spawn(f)
    }
}
