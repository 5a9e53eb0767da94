//! loom 0.7's interface on the [`wmlin`] model checker.
//!
//! ```toml
//! [patch.crates-io]
//! loom = { git = "…" }
//! ```
//!
//! Tests written for loom then run unchanged, under Rust's memory model. The book's page
//! "Libraries and loom" lists every difference.

pub mod cell;
pub mod model;
pub mod sync;
pub mod thread;

use wmlin::__private::{Exploring, set_exploring};

#[doc(inline)]
pub use model::model;
pub use wmlin::{lazy_static, thread_local};

/// loom's limit on threads, which some crates size arrays by. The real limit is 64.
pub const MAX_THREADS: usize = 5;

/// Allocations that are checked for leaks.
pub mod alloc {
    pub use wmlin::alloc::{Layout, Track, alloc, alloc_zeroed, dealloc};
}

/// Hints to the checker.
pub mod hint {
    /// Says that the thread is spinning. It synchronises nothing.
    #[inline]
    #[track_caller]
    pub fn spin_loop() {
        crate::thread::yield_now();
    }

    /// Fails the model.
    ///
    /// # Safety
    ///
    /// It is always safe here, but stands for a function that must never be reached.
    #[track_caller]
    pub unsafe fn unreachable_unchecked() -> ! {
        unreachable!("`unreachable_unchecked` was reached")
    }
}

/// The types behind [`lazy_static!`](crate::lazy_static!).
pub mod lazy_static {
    pub use crate::thread::{AccessError, panicking, yield_now};
    pub use wmlin::__private::Lazy;
}

/// Running a future in a model thread.
#[cfg(feature = "futures")]
pub mod future {
    use wmlin::__private::{Spurious, block_on_with};
    pub use wmlin::future::AtomicWaker;

    /// Polls `future` until it is ready. One of the polls may be spurious.
    #[track_caller]
    pub fn block_on<F: Future>(future: F) -> F::Output {
        block_on_with(future, Spurious::Allowed)
    }
}

/// Ends what [`stop_exploring`] or `expect_explicit_explore` began.
///
/// # Panics
///
/// If the model is being explored already, and no other thread has made such a call.
#[track_caller]
pub fn explore() {
    set_exploring(Exploring::On);
}

/// Until [`explore`], all threads run in one order only, and each load has one answer.
///
/// # Panics
///
/// If the model is not being explored, and no other thread has made such a call.
#[track_caller]
pub fn stop_exploring() {
    set_exploring(Exploring::Off);
}

/// As [`stop_exploring`], for the rest of this execution. Later calls of either kind do nothing.
#[track_caller]
pub fn skip_branch() {
    set_exploring(Exploring::Skipping);
}
