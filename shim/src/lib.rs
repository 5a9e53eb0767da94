//! One import for concurrent library code.
//!
//! | Build | What the names stand for |
//! |---|---|
//! | normal | std's types, or transparent wrappers; no dependency is compiled |
//! | `RUSTFLAGS="--cfg wmlin"` | wmlin's |
//! | `RUSTFLAGS="--cfg loom"` | loom's, as far as loom has them |
//!
//! ```
//! use wmlin_shim::sync::Arc;
//! use wmlin_shim::sync::atomic::{AtomicUsize, Ordering::Relaxed};
//! use wmlin_shim::thread;
//!
//! wmlin_shim::model(|| {
//!     let hits = Arc::new(AtomicUsize::new(0));
//!     let theirs = Arc::clone(&hits);
//!     let other = thread::spawn(move || theirs.fetch_add(1, Relaxed));
//!     hits.fetch_add(1, Relaxed);
//!     other.join().unwrap();
//!     assert_eq!(hits.load(Relaxed), 2);
//! });
//! ```

#[cfg(not(wmlin))]
mod boxed;
#[cfg(not(wmlin))]
pub mod depend;
#[cfg(not(any(wmlin, loom)))]
mod native;
mod with_mut;

#[cfg(all(loom, not(wmlin)))]
use loom as backend;
#[cfg(not(any(wmlin, loom)))]
use native as backend;
#[cfg(wmlin)]
use wmlin as backend;

#[cfg(all(loom, not(wmlin)))]
#[doc(hidden)]
pub use loom as __loom;
#[cfg(all(loom, not(wmlin)))]
pub use loom::lazy_static;
#[cfg(not(any(wmlin, loom)))]
pub use std::thread_local;
#[cfg(wmlin)]
pub use wmlin::{depend, lazy_static, thread_local};

/// [`std::thread_local!`]. loom's own macro does not take the `const` form.
#[cfg(all(loom, not(wmlin)))]
#[macro_export]
macro_rules! thread_local {
    ($($(#[$attribute:meta])* $visibility:vis static $name:ident: $type:ty = $init:expr);* $(;)?) => {$(
        $crate::__loom::thread_local!($(#[$attribute])* $visibility static $name: $type = $init);
    )*};
}

/// Explores `test` under a checker. In a normal build it runs once, on real threads.
#[track_caller]
pub fn model<F>(test: F)
where
    F: Fn() + Send + Sync + 'static,
{
    backend::model(test);
}

/// Allocations that a checker watches.
pub mod alloc {
    pub use crate::backend::alloc::{Layout, Track, alloc, alloc_zeroed, dealloc};
    #[cfg(not(wmlin))]
    pub use crate::boxed::Box;
    #[cfg(wmlin)]
    pub use wmlin::alloc::Box;
}

/// Non-atomic shared memory. `UnsafeCell` has loom's interface, since a bare pointer cannot be checked.
pub mod cell {
    pub use crate::backend::cell::{Cell, ConstPtr, MutPtr, UnsafeCell};
}

/// Running a future on the current thread.
pub mod future {
    pub use crate::backend::future::{AtomicWaker, block_on};
}

/// Hints to the processor, or to the checker.
pub mod hint {
    pub use crate::backend::hint::{spin_loop, unreachable_unchecked};
    pub use std::hint::{assert_unchecked, black_box};
}

/// Locks, channels and reference counting.
pub mod sync {
    pub use crate::backend::sync::{
        Arc, Barrier, Condvar, Mutex, MutexGuard, RwLock, RwLockReadGuard, RwLockWriteGuard,
        WaitTimeoutResult,
    };
    #[cfg(any(wmlin, not(loom)))]
    pub use crate::backend::sync::{BarrierWaitResult, LazyLock, Once, OnceLock, OnceState, Weak};
    pub use std::sync::{LockResult, PoisonError, TryLockError, TryLockResult};

    /// Atomics.
    pub mod atomic {
        pub use crate::backend::sync::atomic::{
            AtomicBool, AtomicI8, AtomicI16, AtomicI32, AtomicIsize, AtomicPtr, AtomicU8,
            AtomicU16, AtomicU32, AtomicUsize, Ordering, fence,
        };
        #[cfg(target_has_atomic = "64")]
        pub use crate::backend::sync::atomic::{AtomicI64, AtomicU64};
        pub use crate::with_mut::WithMut;
        pub use std::sync::atomic::compiler_fence;
    }

    /// Channels.
    pub mod mpsc {
        #[cfg(any(wmlin, not(loom)))]
        pub use crate::backend::sync::mpsc::{IntoIter, Iter, SyncSender, TryIter, sync_channel};
        pub use crate::backend::sync::mpsc::{Receiver, Sender, channel};
        pub use std::sync::mpsc::{
            RecvError, RecvTimeoutError, SendError, TryRecvError, TrySendError,
        };
    }
}

/// Threads.
pub mod thread {
    pub use crate::backend::thread::{
        AccessError, Builder, JoinHandle, LocalKey, Thread, ThreadId, current, panicking, park,
        spawn, yield_now,
    };
    #[cfg(any(wmlin, not(loom)))]
    pub use crate::backend::thread::{
        Scope, ScopedJoinHandle, available_parallelism, park_timeout, scope, sleep,
    };
    pub use std::thread::Result;
}
