//! Weak handles.

use super::counts::Count;
use super::{Arc, non_null};
use crate::base::Site;
use std::fmt;
use std::mem::ManuallyDrop;
use std::num::NonZero;
use std::ptr::NonNull;

/// [`std::sync::Weak`], for wmlin's [`Arc`].
pub struct Weak<T: ?Sized> {
    pub(super) pointer: NonNull<T>,
    pub(super) count: Count,
}

// SAFETY: it can become an `Arc`, and has the same bounds.
unsafe impl<T: ?Sized + Send + Sync> Send for Weak<T> {}
// SAFETY: as above.
unsafe impl<T: ?Sized + Send + Sync> Sync for Weak<T> {}

impl<T> Weak<T> {
    /// A handle to nothing.
    pub const fn new() -> Self {
        Weak { pointer: NonNull::without_provenance(NonZero::<usize>::MAX), count: Count::DANGLING }
    }
}

impl<T: ?Sized> Weak<T> {
    fn counts(&self) -> Option<Count> {
        (self.pointer.addr().get() != usize::MAX).then_some(self.count)
    }

    /// A strong handle, if the value is alive.
    #[track_caller]
    pub fn upgrade(&self) -> Option<Arc<T>> {
        let count = self.counts()?;
        count.upgrade(Site::caller()).then(|| Arc::from_parts(self.pointer, count))
    }

    /// The number of strong handles. It synchronises nothing, and may be stale.
    #[track_caller]
    pub fn strong_count(&self) -> usize {
        let site = Site::caller();
        self.counts().map_or(0, |count| count.strong(site))
    }

    /// The number of weak handles, or 0 if there is no strong one.
    #[track_caller]
    pub fn weak_count(&self) -> usize {
        if self.strong_count() == 0 { 0 } else { self.count.weak(Site::caller()) }
    }

    /// The address of the value, which may have been dropped.
    pub fn as_ptr(&self) -> *const T {
        self.pointer.as_ptr()
    }

    /// Gives up the handle for a pointer.
    pub fn into_raw(self) -> *const T {
        ManuallyDrop::new(self).as_ptr()
    }

    /// Takes a handle back.
    ///
    /// # Safety
    ///
    /// As for [`std::sync::Weak::from_raw`].
    #[track_caller]
    pub unsafe fn from_raw(pointer: *const T) -> Self {
        let count = match pointer.addr() {
            usize::MAX => Count::DANGLING,
            address => Count::at(address, false, Site::caller()),
        };
        Weak { pointer: non_null(pointer), count }
    }

    /// Whether the two share one allocation, or both have none.
    pub fn ptr_eq(&self, other: &Self) -> bool {
        std::ptr::addr_eq(self.as_ptr(), other.as_ptr())
    }
}

impl<T: ?Sized> Clone for Weak<T> {
    #[track_caller]
    fn clone(&self) -> Self {
        if let Some(count) = self.counts() {
            count.add_weak(Site::caller());
        }
        Weak { pointer: self.pointer, count: self.count }
    }
}

impl<T: ?Sized> Drop for Weak<T> {
    fn drop(&mut self) {
        self.count.drop_weak();
    }
}

impl<T> Default for Weak<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: ?Sized> fmt::Debug for Weak<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("(Weak)")
    }
}
