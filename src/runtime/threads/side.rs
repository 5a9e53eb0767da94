//! Whose code is running, under `cargo wmlin`.
//!
//! The checker shares std with the test, and all of that calls the hooks. They do the native thing
//! unless the test is running.

use std::cell::Cell;
use std::num::NonZero;

/// A thread of the test, and how far it has got.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct Stamp(NonZero<u64>);

impl Stamp {
    #[inline]
    pub fn new(thread: usize, clock: u32) -> Stamp {
        Stamp(
            NonZero::<u64>::MIN.saturating_add((1 << 63) - 1)
                | (thread as u64) << 32
                | u64::from(clock),
        )
    }

    #[inline]
    pub fn thread(self) -> usize {
        usize::from((self.0.get() >> 32) as u16)
    }

    /// That of the thread's last event, not of what follows it.
    #[inline]
    pub fn before(self) -> Stamp {
        Stamp::new(self.thread(), self.clock() - 1)
    }

    #[inline]
    pub fn clock(self) -> u32 {
        self.0.get() as u32
    }
}

thread_local! {
    static TEST: Cell<Option<Stamp>> = const { Cell::new(None) };
}

/// `None` unless the test's code is running.
#[inline]
pub(crate) fn test() -> Option<Stamp> {
    TEST.get()
}

/// Lets the test's code run, or with `None` the checker's. Returns what was running.
#[inline]
pub(crate) fn switch_to(side: Option<Stamp>) -> Option<Stamp> {
    TEST.replace(side)
}

/// Runs the checker's code for as long as it lives.
///
/// Its functions are never inlined: in the test's crate, their thread-local would be the model's.
pub(crate) struct Native(pub Option<Stamp>);

impl Native {
    #[inline(never)]
    pub fn new() -> Native {
        Native(switch_to(None))
    }
}

impl Drop for Native {
    #[inline(never)]
    fn drop(&mut self) {
        switch_to(self.0);
    }
}
