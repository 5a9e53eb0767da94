//! Thread-local values.

use crate::base::{Site, opaque_debug};
use crate::front::types::storage;
use std::cell::{Cell, RefCell};
use std::fmt;

/// [`std::thread::LocalKey`], declared by [`thread_local!`](crate::thread_local).
pub struct LocalKey<T: 'static> {
    init: fn() -> T,
}

/// A thread-local was used during or after its destruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct AccessError;

impl fmt::Display for AccessError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("already destroyed")
    }
}

impl std::error::Error for AccessError {}

impl<T: 'static> LocalKey<T> {
    #[doc(hidden)]
    pub const fn __new(init: fn() -> T) -> Self {
        LocalKey { init }
    }

    #[inline]
    #[track_caller]
    fn access<R>(
        &'static self,
        init: impl FnOnce() -> T,
        f: impl FnOnce(&T) -> R,
    ) -> Result<R, AccessError> {
        let (key, site) = (std::ptr::from_ref(self).addr(), Site::caller());
        let value = match storage::local(key, site) {
            Some(value) => value.ok_or(AccessError)?,
            None => storage::add_local(key, init(), site),
        };
        // SAFETY: only a `T` is stored under this key, and it is dropped only from the bottom of
        // this thread's stack.
        Ok(f(unsafe { value.cast().as_ref() }))
    }

    /// Passes this thread's value to `f`, making it first if need be.
    ///
    /// # Panics
    ///
    /// If its destructor has begun.
    #[track_caller]
    pub fn with<F: FnOnce(&T) -> R, R>(&'static self, f: F) -> R {
        self.try_with(f).expect(DESTROYED)
    }

    /// As [`with`](Self::with), with an error for a panic.
    #[track_caller]
    pub fn try_with<F: FnOnce(&T) -> R, R>(&'static self, f: F) -> Result<R, AccessError> {
        self.access(self.init, f)
    }

    /// Makes `value` the first value, or else has `assign` put it in place of the present one.
    #[track_caller]
    fn put<V>(&'static self, value: V, wrap: fn(V) -> T, assign: fn(&T, V)) {
        let value = Cell::new(Some(value));
        let first = || wrap(value.take().expect("it has not been used"));
        self.access(first, |cell| value.take().map(|value| assign(cell, value))).expect(DESTROYED);
    }
}

const DESTROYED: &str = "a thread-local was used during or after its destruction";

impl<T: 'static> LocalKey<Cell<T>> {
    /// Sets the value, without running the initialiser.
    #[track_caller]
    pub fn set(&'static self, value: T) {
        self.put(value, Cell::new, Cell::set);
    }

    /// A copy of the value.
    #[track_caller]
    pub fn get(&'static self) -> T
    where
        T: Copy,
    {
        self.with(Cell::get)
    }

    /// Takes the value, and leaves the default.
    #[track_caller]
    pub fn take(&'static self) -> T
    where
        T: Default,
    {
        self.with(Cell::take)
    }

    /// Sets the value and returns the previous one.
    #[track_caller]
    pub fn replace(&'static self, value: T) -> T {
        self.with(|cell| cell.replace(value))
    }
}

impl<T: 'static> LocalKey<RefCell<T>> {
    /// Borrows the value for `f`.
    #[track_caller]
    pub fn with_borrow<F: FnOnce(&T) -> R, R>(&'static self, f: F) -> R {
        self.with(|cell| f(&cell.borrow()))
    }

    /// Borrows the value mutably for `f`.
    #[track_caller]
    pub fn with_borrow_mut<F: FnOnce(&mut T) -> R, R>(&'static self, f: F) -> R {
        self.with(|cell| f(&mut cell.borrow_mut()))
    }

    /// Sets the value, without running the initialiser.
    #[track_caller]
    pub fn set(&'static self, value: T) {
        self.put(value, RefCell::new, |cell, value| *cell.borrow_mut() = value);
    }

    /// Takes the value, and leaves the default.
    #[track_caller]
    pub fn take(&'static self) -> T
    where
        T: Default,
    {
        self.with(RefCell::take)
    }

    /// Sets the value and returns the previous one.
    #[track_caller]
    pub fn replace(&'static self, value: T) -> T {
        self.with(|cell| cell.replace(value))
    }
}

opaque_debug!([T: 'static] LocalKey<T>);
