//! Keeps the insides of wmlin's own types out of the model.
//!
//! Under `cargo wmlin`, generic and inlined code is compiled with the test, and so is rewritten
//! too. Its std `Arc`s would add events, and its shared cells would race. Without the tool, all
//! this costs nothing.

#[cfg(wmlin_object)]
use crate::runtime::port::raw::Native;
use std::ops::Deref;

/// Runs `code` as the checker's. It must make no event, and run none of the test's code.
#[inline(always)]
pub(crate) fn unseen<R>(code: impl FnOnce() -> R) -> R {
    #[cfg(wmlin_object)]
    let _native = Native::new();
    code()
}

/// As [`unseen`], for `code` that writes to `place`, which starts afresh if it is a static.
#[inline(always)]
pub(crate) fn unseen_write<T, R>(place: &T, code: impl FnOnce(&T) -> R) -> R {
    #[cfg(wmlin_object)]
    super::object::types::save(std::ptr::from_ref(place).addr(), size_of::<T>());
    unseen(|| code(place))
}

/// Turns a value that the checker has allocated into one that the test may keep or drop.
#[inline(always)]
pub(crate) fn hand_over<T: Clone>(value: T) -> T {
    if cfg!(wmlin_object) { T::clone(&Unseen::new(value)) } else { value }
}

/// A value whose clones and drop are [`unseen`].
pub(crate) struct Unseen<T>(
    #[cfg(wmlin_object)] std::mem::ManuallyDrop<T>,
    #[cfg(not(wmlin_object))] T,
);

impl<T> Unseen<T> {
    #[inline(always)]
    pub fn new(value: T) -> Self {
        #[cfg(wmlin_object)]
        let value = std::mem::ManuallyDrop::new(value);
        Unseen(value)
    }

    #[inline(always)]
    pub fn clone_of(value: &T) -> Self
    where
        T: Clone,
    {
        Self::new(unseen(|| value.clone()))
    }
}

impl<T: Clone> Clone for Unseen<T> {
    #[inline(always)]
    fn clone(&self) -> Self {
        Self::clone_of(self)
    }
}

impl<T> Deref for Unseen<T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        &self.0
    }
}

#[cfg(wmlin_object)]
impl<T> Drop for Unseen<T> {
    fn drop(&mut self) {
        // SAFETY: nothing uses the value after this.
        unseen(|| unsafe { std::mem::ManuallyDrop::drop(&mut self.0) });
    }
}
