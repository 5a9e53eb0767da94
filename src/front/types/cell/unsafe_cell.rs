//! `UnsafeCell`, with loom's interface.

use crate::base::{Site, opaque_debug};
use crate::front::types::impls::from_value;
use crate::runtime::port::nonatomic::{self, Borrow, Owned};
use std::fmt;

/// [`std::cell::UnsafeCell`], with every access checked for data races.
///
/// A bare pointer could not be checked, so an access is a closure, or a guard, that says whether it
/// writes. Creating the cell and dropping it count as writes. A guard may be dropped just after
/// the operation that hands the cell on, as a field of a struct is; a closure must end before it.
pub struct UnsafeCell<T: ?Sized> {
    owned: Owned,
    value: std::cell::UnsafeCell<T>,
}

impl<T> UnsafeCell<T> {
    /// Creates a cell. A thread that reaches it without synchronising races with this.
    #[inline]
    #[track_caller]
    pub fn new(value: T) -> Self {
        UnsafeCell { owned: Owned::created(Site::caller()), value: value.into() }
    }

    /// Creates a cell in a constant. The checker then cannot see a race with its creation, and in
    /// a static the value is not reset between executions.
    pub const fn const_new(value: T) -> Self {
        UnsafeCell { owned: Owned::new(), value: std::cell::UnsafeCell::new(value) }
    }

    /// Consumes the cell and returns its value.
    pub fn into_inner(self) -> T {
        self.value.into_inner()
    }
}

impl<T: ?Sized> UnsafeCell<T> {
    /// Reads the cell for as long as `f` runs.
    #[inline]
    #[track_caller]
    pub fn with<F: FnOnce(*const T) -> R, R>(&self, f: F) -> R {
        let _borrow = self.borrow(false, false);
        f(self.value.get())
    }

    /// Writes the cell for as long as `f` runs.
    #[inline]
    #[track_caller]
    pub fn with_mut<F: FnOnce(*mut T) -> R, R>(&self, f: F) -> R {
        let _borrow = self.borrow(true, false);
        f(self.value.get())
    }

    /// Reads the cell for as long as the guard lives.
    #[inline]
    #[track_caller]
    pub fn get(&self) -> ConstPtr<T> {
        ConstPtr { _borrow: self.borrow(false, true), pointer: self.value.get() }
    }

    /// Writes the cell for as long as the guard lives.
    #[inline]
    #[track_caller]
    pub fn get_mut(&self) -> MutPtr<T> {
        MutPtr { _borrow: self.borrow(true, true), pointer: self.value.get() }
    }

    #[inline]
    #[track_caller]
    fn borrow(&self, exclusive: bool, is_guard: bool) -> Borrow {
        nonatomic::Borrow::new(&self.owned.0, exclusive, is_guard, Site::caller())
    }
}

from_value!(UnsafeCell, track_caller);
opaque_debug!([T: ?Sized] UnsafeCell<T>);

/// A read of an [`UnsafeCell`] that lasts until this is dropped.
pub struct ConstPtr<T: ?Sized> {
    _borrow: Borrow,
    pointer: *const T,
}

impl<T: ?Sized> ConstPtr<T> {
    /// The value.
    ///
    /// # Safety
    ///
    /// The cell must still be where it was when this guard was made.
    #[allow(clippy::should_implement_trait, reason = "loom's name, and `Deref` cannot be unsafe")]
    pub unsafe fn deref(&self) -> &T {
        // SAFETY: the caller keeps the cell alive, and the model has ruled out a racing write.
        unsafe { &*self.pointer }
    }

    /// Passes the pointer to `f`.
    #[inline]
    pub fn with<F: FnOnce(*const T) -> R, R>(&self, f: F) -> R {
        f(self.pointer)
    }
}

/// A write to an [`UnsafeCell`] that lasts until this is dropped.
pub struct MutPtr<T: ?Sized> {
    _borrow: Borrow,
    pointer: *mut T,
}

impl<T: ?Sized> MutPtr<T> {
    /// The value.
    ///
    /// # Safety
    ///
    /// The cell must still be where it was when this guard was made, and no other reference from
    /// this guard may be in use.
    #[allow(clippy::mut_from_ref, clippy::should_implement_trait, reason = "loom's signature")]
    pub unsafe fn deref(&self) -> &mut T {
        // SAFETY: the caller keeps the cell alive, and the model has ruled out any other access.
        unsafe { &mut *self.pointer }
    }

    /// Passes the pointer to `f`.
    #[inline]
    pub fn with<F: FnOnce(*mut T) -> R, R>(&self, f: F) -> R {
        f(self.pointer)
    }
}

impl<T: ?Sized> fmt::Debug for ConstPtr<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("ConstPtr").field(&self.pointer).finish()
    }
}

impl<T: ?Sized> fmt::Debug for MutPtr<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("MutPtr").field(&self.pointer).finish()
    }
}
