//! Declared dependencies and control fences. In this build they compile to nothing.
//!
//! **They order nothing**: no instruction is emitted, and Rust's compiler may remove or reorder any
//! dependency. Under `--cfg wmlin` they tell the ARM and POWER models what you take the machine
//! code to be.

use std::fmt;
use std::marker::PhantomData;

/// A value, with the load that it came from.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Loaded<T>(T, PhantomData<*const ()>);

/// Ties `value` to the thread's latest load or read-modify-write.
#[inline(always)]
pub fn loaded<T: Copy>(value: T) -> Loaded<T> {
    Loaded(value, PhantomData)
}

impl<T: Copy> Loaded<T> {
    /// The value, with no dependency declared.
    #[inline(always)]
    pub fn get(self) -> T {
        self.0
    }

    /// The value, which decides a branch here.
    #[inline(always)]
    pub fn branch(self) -> T {
        self.0
    }

    /// The value, which goes into the address of the thread's next atomic access.
    #[inline(always)]
    pub fn address(self) -> T {
        self.0
    }

    /// The value, which goes into what the thread's next store or read-modify-write writes.
    #[inline(always)]
    pub fn data(self) -> T {
        self.0
    }
}

impl<T: fmt::Debug> fmt::Debug for Loaded<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Loaded").field(&self.0).finish()
    }
}

/// Marks the place of a control fence.
#[inline(always)]
pub fn cfence() {}
