//! Threads whose every interleaving the model explores.
//!
//! A sleep is a yield, and a timed wait may end at any moment. Only `cargo wmlin` has a clock, which
//! then jumps to the end of the wait.

mod current;
mod local;
mod scoped;
mod spawn;

pub(crate) use current::after_wait;
pub use current::{Thread, ThreadId, current, park, park_timeout};
pub use local::{AccessError, LocalKey};
pub use scoped::{Scope, ScopedJoinHandle, scope};
pub use spawn::{Builder, JoinHandle, spawn};
pub use std::thread::Result;

use crate::base::Site;
use crate::runtime::port;
use std::num::NonZero;
use std::time::Duration;

/// Says that the thread is waiting for another. It synchronises nothing.
#[inline]
#[track_caller]
pub fn yield_now() {
    port::hint(Site::caller());
}

/// The same as [`yield_now`]: no real time passes, and others need not get anywhere meanwhile.
#[track_caller]
pub fn sleep(duration: Duration) {
    super::elapse(duration);
    yield_now();
}

/// Whether this model thread is unwinding.
pub fn panicking() -> bool {
    std::thread::panicking()
}

/// Always 2, so that a test is small and the same on every machine.
pub fn available_parallelism() -> std::io::Result<NonZero<usize>> {
    Ok(const { NonZero::new(2).unwrap() })
}
