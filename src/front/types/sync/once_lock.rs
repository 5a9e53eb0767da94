//! A value that is written once.

use super::Once;
use std::cell::UnsafeCell;
use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};

/// [`std::sync::OnceLock`].
///
/// A static one fails the model, since its value would outlive the execution: wrap it in
/// [`lazy_static!`](crate::lazy_static).
pub struct OnceLock<T> {
    once: Once,
    value: UnsafeCell<Option<T>>,
}

// SAFETY: one thread writes the value, before any other can borrow it.
unsafe impl<T: Send + Sync> Sync for OnceLock<T> {}
impl<T: RefUnwindSafe + UnwindSafe> RefUnwindSafe for OnceLock<T> {}

impl<T> OnceLock<T> {
    /// Creates an empty cell.
    #[track_caller]
    pub const fn new() -> Self {
        OnceLock { once: Once::new(), value: UnsafeCell::new(None) }
    }

    #[track_caller]
    fn once(&self) -> &Once {
        self.once.require_fresh("`OnceLock` or `LazyLock`");
        &self.once
    }

    /// # Safety
    ///
    /// The `Once` must be complete.
    unsafe fn written(&self) -> &T {
        // SAFETY: after that the value changes only through `&mut self`.
        unsafe { &*self.value.get() }.as_ref().expect("a complete `OnceLock` has a value")
    }

    /// The value, if it has been written. `None` may be stale.
    #[track_caller]
    pub fn get(&self) -> Option<&T> {
        // SAFETY: this runs only when it is complete.
        self.once().is_completed().then(|| unsafe { self.written() })
    }

    /// Exclusive access to the value, if it has been written.
    pub fn get_mut(&mut self) -> Option<&mut T> {
        self.value.get_mut().as_mut()
    }

    /// Waits until the value has been written.
    #[track_caller]
    pub fn wait(&self) -> &T {
        self.once().wait_force();
        // SAFETY: the wait has ended.
        unsafe { self.written() }
    }

    /// Writes the value, or gives it back if there is one.
    #[track_caller]
    pub fn set(&self, value: T) -> Result<(), T> {
        let mut offered = Some(value);
        self.get_or_init(|| offered.take().expect("it runs once"));
        offered.map_or(Ok(()), Err)
    }

    /// The value, made by `init` if there is none. If that panics the cell stays empty.
    #[track_caller]
    pub fn get_or_init<F: FnOnce() -> T>(&self, init: F) -> &T {
        self.once().call_once_force(|_| {
            let value = init();
            // SAFETY: no other thread touches the value while this closure runs.
            unsafe { *self.value.get() = Some(value) };
        });
        // SAFETY: some closure has returned.
        unsafe { self.written() }
    }

    /// Consumes the cell and returns its value.
    pub fn into_inner(self) -> Option<T> {
        self.value.into_inner()
    }

    /// Empties the cell.
    pub fn take(&mut self) -> Option<T> {
        std::mem::take(self).into_inner()
    }
}

impl<T> Default for OnceLock<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> From<T> for OnceLock<T> {
    fn from(value: T) -> Self {
        OnceLock { once: Once::completed(), value: UnsafeCell::new(Some(value)) }
    }
}

impl<T: Clone> Clone for OnceLock<T> {
    #[track_caller]
    fn clone(&self) -> Self {
        self.get().cloned().map_or_else(Self::new, Self::from)
    }
}

impl<T: PartialEq> PartialEq for OnceLock<T> {
    #[track_caller]
    fn eq(&self, other: &Self) -> bool {
        self.get() == other.get()
    }
}

impl<T: Eq> Eq for OnceLock<T> {}

impl<T> fmt::Debug for OnceLock<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("OnceLock").finish_non_exhaustive()
    }
}
