//! Tests for `cargo wmlin` to judge. `tests/verdicts.rs` expects of each what its module's name says.
//!
//! Many have undefined behaviour, so do not run them natively.

#![cfg(test)]

mod bad_address;
mod data_race;
mod deadlock;
mod exhaustive;
mod leak;
mod limit_reached;
mod livelock;
mod panic;
mod sampled;
mod unsupported;

use std::cell::UnsafeCell;
use std::thread;

/// Memory that any thread may touch, with or without the right to.
struct Plain<T>(UnsafeCell<T>);

// SAFETY: it is not; that is what the tests are about.
unsafe impl<T> Sync for Plain<T> {}

impl<T: Copy> Plain<T> {
    const fn new(value: T) -> Self {
        Plain(UnsafeCell::new(value))
    }

    fn get(&self) -> T {
        // SAFETY: see above.
        std::hint::black_box(unsafe { *self.0.get() })
    }

    fn set(&self, value: T) {
        // SAFETY: see above.
        unsafe { *self.0.get() = value };
    }
}

fn nap() {
    thread::sleep(std::time::Duration::from_millis(10));
}

/// Runs the two side by side.
fn both<A: Send, B>(first: impl FnOnce() -> A + Send, second: impl FnOnce() -> B) -> (A, B) {
    thread::scope(|scope| {
        let other = scope.spawn(first);
        let own = second();
        (other.join().unwrap(), own)
    })
}
