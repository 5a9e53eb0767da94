//! wmlin's tracked box, for the builds without wmlin.

use std::fmt;
use std::ops::{Deref, DerefMut};

/// std's box, with the interface of wmlin's tracked one. Only wmlin checks it.
#[derive(Default)]
#[repr(transparent)]
pub struct Box<T>(std::boxed::Box<T>);

impl<T> Box<T> {
    /// Moves `value` to the heap.
    #[inline]
    pub fn new(value: T) -> Self {
        Box(std::boxed::Box::new(value))
    }

    /// Gives up the box for a pointer, which must come back to [`from_raw`](Self::from_raw).
    #[inline]
    pub fn into_raw(this: Self) -> *mut T {
        std::boxed::Box::into_raw(this.0)
    }

    /// Takes a box back.
    ///
    /// # Safety
    ///
    /// `pointer` must come from [`into_raw`](Self::into_raw), and no other box may own it.
    #[inline]
    pub unsafe fn from_raw(pointer: *mut T) -> Self {
        // SAFETY: as the caller promises.
        Box(unsafe { std::boxed::Box::from_raw(pointer) })
    }

    /// `&*pointer`, which wmlin checks as a read of the whole box.
    ///
    /// # Safety
    ///
    /// `pointer` must come from [`into_raw`](Self::into_raw), and the box must outlive `'a`.
    #[inline]
    pub unsafe fn borrow_raw<'a>(pointer: *const T) -> &'a T {
        // SAFETY: as the caller promises.
        unsafe { &*pointer }
    }

    /// Frees the box and returns its value.
    #[inline]
    pub fn into_inner(this: Self) -> T {
        *this.0
    }

    /// Lets the value live for ever.
    #[inline]
    pub fn leak<'a>(this: Self) -> &'a mut T {
        std::boxed::Box::leak(this.0)
    }
}

impl<T> Deref for Box<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> DerefMut for Box<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}

impl<T> From<T> for Box<T> {
    #[inline]
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

impl<T: fmt::Debug> fmt::Debug for Box<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        T::fmt(self, f)
    }
}
