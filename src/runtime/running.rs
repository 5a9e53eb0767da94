//! How the test's code finds the execution that runs it.
//!
//! This is a scoped thread-local. The `scoped-tls` crate's is never inlined, which costs each
//! access of the test two calls and a copy of its result through memory.

use super::execution::Execution;
use std::cell::{Cell, RefCell};

thread_local! {
    static RUNNING: Cell<*const RefCell<Execution>> = const { Cell::new(std::ptr::null()) };
}

/// Makes `execution` the running one on this OS thread, until `run` returns or unwinds.
#[inline]
pub(super) fn enter(execution: &RefCell<Execution>, run: impl FnOnce()) {
    struct Restore(*const RefCell<Execution>);
    impl Drop for Restore {
        fn drop(&mut self) {
            RUNNING.set(self.0);
        }
    }
    let _restore = Restore(RUNNING.replace(execution));
    run();
}

/// Calls `action` with the running execution, if there is one.
#[inline(always)]
pub(super) fn with<R>(action: impl FnOnce(Option<&RefCell<Execution>>) -> R) -> R {
    // SAFETY: the pointer is null, or that of an `enter` which is under way. `action` may suspend
    // its model thread, but that is resumed within the same `enter` or never.
    action(unsafe { RUNNING.get().as_ref() })
}
