//! Decides who deals with a stack overflow.
//!
//! `generator`'s signal handler abandons the coroutine, which gives a failure like any other. But
//! it stays installed, and hides std's message for a thread that runs no model. And a coroutine
//! that is abandoned inside `malloc` keeps its lock, so that the next allocation never returns.

use std::cell::Cell;

thread_local! {
    /// The lowest address of the running coroutine's stack, roughly; 0 if none runs.
    pub(super) static BOTTOM: Cell<usize> = const { Cell::new(0) };
}

cfg_select! {
    all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")) => {
        mod linux;
        pub(super) use linux::watch;
    }
    _ => {
        pub(super) fn watch() {}
    }
}
