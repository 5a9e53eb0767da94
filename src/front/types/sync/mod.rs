//! std's synchronisation types, with the guarantees that std documents and no more.

mod arc;
pub mod atomic;
mod barrier;
mod condvar;
mod lazy_lock;
pub(crate) mod lazy_static;
pub mod mpsc;
mod mutex;
mod once;
mod once_lock;
mod rwlock;
pub(crate) mod token;

pub use arc::{Arc, Weak};
pub use barrier::{Barrier, BarrierWaitResult};
pub use condvar::{Condvar, WaitTimeoutResult};
pub use lazy_lock::LazyLock;
pub use mutex::{Mutex, MutexGuard};
pub use once::{Once, OnceState};
pub use once_lock::OnceLock;
pub use rwlock::{RwLock, RwLockReadGuard, RwLockWriteGuard};
pub use std::sync::{LockResult, PoisonError, TryLockError, TryLockResult};
