//! Declared dependencies and control fences, for algorithms written against ARM or POWER.
//!
//! Those processors keep a load before what depends on its value. wmlin cannot see such
//! dependencies, and assumes none unless they are declared here. Under the other memory models a
//! declaration means nothing.
//!
//! **Rust's compiler promises none of these orders.** It may remove or reorder any dependency, and a
//! declaration does not stop it. Declarations never order accesses to a cell either: data races are
//! judged by Rust's rules alone.
//!
//! ```
//! use wmlin::depend::{cfence, loaded};
//! use wmlin::sync::atomic::{AtomicU8, Ordering::{Relaxed, Release}};
//! use wmlin::{Builder, MemoryModel, thread};
//!
//! static DATA: AtomicU8 = AtomicU8::new(0);
//! static READY: AtomicU8 = AtomicU8::new(0);
//!
//! Builder::new().memory_model(MemoryModel::Arm).check(|| {
//!     let writer = thread::spawn(|| {
//!         DATA.store(7, Relaxed);
//!         READY.store(1, Release);
//!     });
//!     if loaded(READY.load(Relaxed)).branch() == 1 {
//!         cfence();
//!         assert_eq!(DATA.load(Relaxed), 7);
//!     }
//!     writer.join().unwrap();
//! });
//! ```

use crate::base::Site;
use crate::graph::Declared;
use crate::runtime::port::depend::{self, NamedRead};
use std::fmt;
use std::marker::PhantomData;

/// A value, with the load that it came from. Each method returns the value, and says what it is
/// used for.
#[derive(Clone, Copy)]
pub struct Loaded<T> {
    value: T,
    read: NamedRead,
    one_thread: PhantomData<*const ()>,
}

/// Ties `value` to the thread's latest load or read-modify-write: `loaded(tail.load(Relaxed))`.
///
/// If the thread has made none, the model fails with a usage error.
#[track_caller]
pub fn loaded<T: Copy>(value: T) -> Loaded<T> {
    Loaded { value, read: depend::name_latest_read(Site::caller()), one_thread: PhantomData }
}

impl<T: Copy> Loaded<T> {
    /// The value, with no dependency declared.
    pub fn get(self) -> T {
        self.value
    }

    /// The value decides a branch here. Later stores then stay after the load, and later loads do
    /// once a [`cfence`] has passed.
    #[track_caller]
    pub fn branch(self) -> T {
        self.feed(Declared::Branch)
    }

    /// The value goes into the address of the thread's next atomic access. That access, and every
    /// later store, then stays after the load.
    #[track_caller]
    pub fn address(self) -> T {
        self.feed(Declared::Address)
    }

    /// The value goes into what the thread's next store or read-modify-write writes. That write
    /// then stays after the load. For the value that a compare-exchange expects, declare a
    /// [`branch`](Self::branch).
    #[track_caller]
    pub fn data(self) -> T {
        self.feed(Declared::Data)
    }

    #[track_caller]
    fn feed(self, declared: Declared) -> T {
        depend::dependency(declared, self.read, Site::caller());
        self.value
    }
}

impl<T: fmt::Debug> fmt::Debug for Loaded<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Loaded").field(&self.value).finish()
    }
}

/// A control fence: `ISB` on ARM, `isync` on POWER. No later access starts until the earlier
/// declared branches are decided, and on ARM the earlier declared addresses too.
///
/// With nothing declared before it, it orders nothing.
#[track_caller]
pub fn cfence() {
    depend::control_fence(Site::caller());
}
