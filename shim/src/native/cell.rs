//! std's `UnsafeCell` behind loom's interface.

pub use std::cell::Cell;

/// [`std::cell::UnsafeCell`], where each access says whether it writes.
#[derive(Debug, Default)]
#[repr(transparent)]
pub struct UnsafeCell<T: ?Sized>(std::cell::UnsafeCell<T>);

impl<T> UnsafeCell<T> {
    /// Creates a cell. It is not `const`, since a checker counts it as a write.
    #[inline]
    pub fn new(value: T) -> Self {
        Self::const_new(value)
    }

    /// Creates a cell in a constant. loom has no such function.
    #[inline]
    pub const fn const_new(value: T) -> Self {
        UnsafeCell(std::cell::UnsafeCell::new(value))
    }

    /// Consumes the cell and returns its value.
    #[inline]
    pub fn into_inner(self) -> T {
        self.0.into_inner()
    }
}

impl<T: ?Sized> UnsafeCell<T> {
    /// Reads the cell for as long as `f` runs.
    #[inline]
    pub fn with<F: FnOnce(*const T) -> R, R>(&self, f: F) -> R {
        f(self.0.get())
    }

    /// Writes the cell for as long as `f` runs.
    #[inline]
    pub fn with_mut<F: FnOnce(*mut T) -> R, R>(&self, f: F) -> R {
        f(self.0.get())
    }

    /// Reads the cell for as long as the guard lives.
    #[inline]
    pub fn get(&self) -> ConstPtr<T> {
        ConstPtr(self.0.get())
    }

    /// Writes the cell for as long as the guard lives.
    #[inline]
    pub fn get_mut(&self) -> MutPtr<T> {
        MutPtr(self.0.get())
    }
}

impl<T> From<T> for UnsafeCell<T> {
    #[inline]
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

/// A read of an [`UnsafeCell`].
#[derive(Debug)]
#[repr(transparent)]
pub struct ConstPtr<T: ?Sized>(*const T);

impl<T: ?Sized> ConstPtr<T> {
    /// The value.
    ///
    /// # Safety
    ///
    /// As for `&*pointer`.
    #[inline]
    #[allow(clippy::should_implement_trait, reason = "loom's name, and `Deref` cannot be unsafe")]
    pub unsafe fn deref(&self) -> &T {
        // SAFETY: as the caller promises.
        unsafe { &*self.0 }
    }

    /// Passes the pointer to `f`.
    #[inline]
    pub fn with<F: FnOnce(*const T) -> R, R>(&self, f: F) -> R {
        f(self.0)
    }
}

/// A write to an [`UnsafeCell`].
#[derive(Debug)]
#[repr(transparent)]
pub struct MutPtr<T: ?Sized>(*mut T);

impl<T: ?Sized> MutPtr<T> {
    /// The value.
    ///
    /// # Safety
    ///
    /// As for `&mut *pointer`.
    #[inline]
    #[allow(clippy::mut_from_ref, clippy::should_implement_trait, reason = "loom's signature")]
    pub unsafe fn deref(&self) -> &mut T {
        // SAFETY: as the caller promises.
        unsafe { &mut *self.0 }
    }

    /// Passes the pointer to `f`.
    #[inline]
    pub fn with<F: FnOnce(*mut T) -> R, R>(&self, f: F) -> R {
        f(self.0)
    }
}
