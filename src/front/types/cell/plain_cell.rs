//! `Cell`, for types that share one under a protocol of their own.

use super::UnsafeCell;
use crate::base::opaque_debug;
use crate::front::types::impls::from_value;
use std::cmp::Ordering;

/// [`std::cell::Cell`], with every access checked for data races.
pub struct Cell<T: ?Sized>(UnsafeCell<T>);

impl<T> Cell<T> {
    /// Creates a cell. Being `const`, it cannot show the model a race with the creation itself.
    pub const fn new(value: T) -> Self {
        Cell(UnsafeCell::const_new(value))
    }

    /// As `new`, and creating it counts as a write. Only for the `loom` package.
    #[doc(hidden)]
    #[track_caller]
    pub fn __created(value: T) -> Self {
        Cell(UnsafeCell::new(value))
    }

    /// A copy of the value.
    #[track_caller]
    pub fn get(&self) -> T
    where
        T: Copy,
    {
        // SAFETY: a cell lends no references to its value.
        self.0.with(|value| unsafe { *value })
    }

    /// Sets the value.
    #[track_caller]
    pub fn set(&self, value: T) {
        self.replace(value);
    }

    /// Sets the value and returns the previous one.
    #[track_caller]
    pub fn replace(&self, value: T) -> T {
        // SAFETY: a cell lends no references to its value.
        self.0.with_mut(|place| unsafe { place.replace(value) })
    }

    /// Exchanges the values of two cells.
    #[track_caller]
    pub fn swap(&self, other: &Self) {
        if !std::ptr::eq(self, other) {
            let theirs = other.0.get_mut();
            // SAFETY: neither cell lends references to its value.
            self.0.with_mut(|ours| theirs.with(|theirs| unsafe { ours.swap(theirs) }));
        }
    }

    /// Takes the value, and leaves the default.
    #[track_caller]
    pub fn take(&self) -> T
    where
        T: Default,
    {
        self.replace(T::default())
    }

    /// Replaces the value by what `f` makes of it.
    #[track_caller]
    pub fn update(&self, f: impl FnOnce(T) -> T)
    where
        T: Copy,
    {
        self.set(f(self.get()));
    }

    /// Consumes the cell and returns its value.
    pub fn into_inner(self) -> T {
        self.0.into_inner()
    }
}

impl<T: ?Sized> Cell<T> {
    /// Exclusive access to the value, which counts as a write.
    #[track_caller]
    pub fn get_mut(&mut self) -> &mut T {
        // SAFETY: the cell is borrowed exclusively for as long.
        self.0.with_mut(|value| unsafe { &mut *value })
    }
}

from_value!(Cell);

impl<T: Copy> Clone for Cell<T> {
    #[track_caller]
    fn clone(&self) -> Self {
        Self::new(self.get())
    }
}

impl<T: Copy + PartialEq> PartialEq for Cell<T> {
    #[track_caller]
    fn eq(&self, other: &Self) -> bool {
        self.get() == other.get()
    }
}

impl<T: Copy + Eq> Eq for Cell<T> {}

impl<T: Copy + PartialOrd> PartialOrd for Cell<T> {
    #[track_caller]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.get().partial_cmp(&other.get())
    }
}

impl<T: Copy + Ord> Ord for Cell<T> {
    #[track_caller]
    fn cmp(&self, other: &Self) -> Ordering {
        self.get().cmp(&other.get())
    }
}

opaque_debug!([T: ?Sized] Cell<T>);
