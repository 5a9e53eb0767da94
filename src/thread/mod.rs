//! Threads whose every interleaving the model explores.

use crate::runtime::{self, threads};
use std::fmt;
use std::panic::Location;
use std::sync::{Arc, Mutex};

pub use std::thread::Result;

/// Starts a model thread. A panic that it does not catch fails the model.
///
/// All model threads share one OS thread, so `f` need not be `Send`.
#[track_caller]
pub fn spawn<F, T>(f: F) -> JoinHandle<T>
where
    F: FnOnce() -> T + 'static,
    T: 'static,
{
    let result = Arc::new(Mutex::new(None));
    let slot = Arc::clone(&result);
    let job = move || {
        let value = f();
        *slot.lock().expect("never poisoned") = Some(value);
    };
    let thread = threads::spawn(Box::new(job), 0, Location::caller());
    JoinHandle { epoch: runtime::epoch(), thread, result }
}

/// The right to wait for a thread and take its result.
pub struct JoinHandle<T> {
    epoch: Option<u64>,
    thread: usize,
    result: Arc<Mutex<Option<T>>>,
}

impl<T> JoinHandle<T> {
    /// Waits for the thread to finish. Never `Err`, since its panic would have failed the model.
    #[track_caller]
    pub fn join(self) -> Result<T> {
        if runtime::epoch() != self.epoch {
            let site = Location::caller();
            runtime::misuse(format!("the thread joined at {site} belongs to another execution"));
        }
        threads::join(self.thread, Location::caller());
        Ok(self
            .result
            .lock()
            .expect("never poisoned")
            .take()
            .expect("a finished thread has a result"))
    }
}

impl<T> fmt::Debug for JoinHandle<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("JoinHandle").finish_non_exhaustive()
    }
}

/// Says that the thread is waiting for another. It synchronises nothing.
#[inline]
#[track_caller]
pub fn yield_now() {
    runtime::hint(Location::caller());
}

/// Whether this model thread is unwinding. std's function cannot tell model threads apart.
pub fn panicking() -> bool {
    runtime::panicking()
}
