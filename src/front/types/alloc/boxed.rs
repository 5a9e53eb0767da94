//! A box whose memory the model tracks.

use crate::base::Site;
use crate::front::types::impls::{act_as_value, from_value};
use crate::runtime::port::heap::{self, Shown};
use crate::runtime::port::{misuse, nonatomic};
use std::alloc::Layout;
use std::fmt;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

/// [`std::boxed::Box`] for the nodes of a lock-free structure.
///
/// A leak, a double free, and a free that is not ordered after every use each fail the model. A
/// *use* is an access to any wmlin type inside the box, a dereference of the box, or
/// [`Box::borrow_raw`]; reading a plain field through the raw pointer goes unseen.
///
/// Freed memory is kept until the execution ends. When the free of a box happens before an
/// allocation of the same layout, the model explores both getting that address and a new one, if the
/// test can have seen the address. The book gives the limits of that in a loop.
pub struct Box<T> {
    pointer: NonNull<T>,
    owns: PhantomData<T>,
}

// SAFETY: it owns its value, as std's box does.
unsafe impl<T: Send> Send for Box<T> {}
// SAFETY: as above.
unsafe impl<T: Sync> Sync for Box<T> {}

impl<T> Box<T> {
    /// Moves `value` to the heap.
    #[track_caller]
    pub fn new(value: T) -> Self {
        let pointer = heap::allocate(Layout::new::<T>(), &"box", Site::caller()).cast();
        // SAFETY: the memory is unused, and fits a `T`.
        unsafe { pointer.write(value) };
        Box { pointer, owns: PhantomData }
    }

    /// Gives up the box for a pointer, which must come back to [`from_raw`](Self::from_raw).
    pub fn into_raw(this: Self) -> *mut T {
        ManuallyDrop::new(this).pointer.as_ptr()
    }

    /// Takes a box back.
    ///
    /// # Safety
    ///
    /// `pointer` must come from [`into_raw`](Self::into_raw), and no other box may own it.
    #[track_caller]
    pub unsafe fn from_raw(pointer: *mut T) -> Self {
        heap::take_back(pointer.cast(), Site::caller());
        let pointer = Self::non_null(pointer);
        heap::block_object(pointer.cast(), Shown::AsPointer, Site::caller());
        Box { pointer, owns: PhantomData }
    }

    /// `&*pointer`, checked as a read of the whole box.
    ///
    /// # Safety
    ///
    /// `pointer` must come from [`into_raw`](Self::into_raw), and the box must outlive `'a`.
    #[track_caller]
    pub unsafe fn borrow_raw<'a>(pointer: *const T) -> &'a T {
        let pointer = Self::non_null(pointer.cast_mut());
        Self::touch(pointer, false);
        // SAFETY: the model has just checked that the box is alive.
        unsafe { pointer.as_ref() }
    }

    /// Frees the box and returns its value.
    #[track_caller]
    pub fn into_inner(this: Self) -> T {
        let pointer = ManuallyDrop::new(this).pointer;
        let mut value = None;
        heap::deallocate(pointer.cast(), Shown::Never, Some(Site::caller()), || {
            // SAFETY: this runs only for the first free, and nothing else drops the value.
            value = Some(unsafe { pointer.read() })
        });
        value.unwrap_or_else(|| misuse("a tracked box was emptied outside its execution".into()))
    }

    /// Lets the value live for ever, without counting as a leak.
    #[track_caller]
    pub fn leak<'a>(this: Self) -> &'a mut T {
        let mut pointer = ManuallyDrop::new(this).pointer;
        heap::leak(pointer.cast(), Site::caller());
        // SAFETY: the box owned the memory, which is now never freed.
        unsafe { pointer.as_mut() }
    }

    #[track_caller]
    fn non_null(pointer: *mut T) -> NonNull<T> {
        let site = Site::caller();
        NonNull::new(pointer)
            .unwrap_or_else(|| misuse(format!("a null pointer was taken for a box, at {site}")))
    }

    #[track_caller]
    fn touch(pointer: NonNull<T>, exclusive: bool) {
        if let Some(object) = heap::block_object(pointer.cast(), Shown::AsReference, Site::caller())
        {
            nonatomic::touch(object, exclusive, Site::caller());
        }
    }
}

impl<T> Deref for Box<T> {
    type Target = T;

    #[track_caller]
    fn deref(&self) -> &T {
        Self::touch(self.pointer, false);
        // SAFETY: the box owns a live value.
        unsafe { self.pointer.as_ref() }
    }
}

impl<T> DerefMut for Box<T> {
    #[track_caller]
    fn deref_mut(&mut self) -> &mut T {
        Self::touch(self.pointer, true);
        // SAFETY: the box owns a live value.
        unsafe { self.pointer.as_mut() }
    }
}

impl<T> Drop for Box<T> {
    fn drop(&mut self) {
        let shown = if std::mem::needs_drop::<T>() { Shown::AsReference } else { Shown::Never };
        // SAFETY: this runs only for the first free of a value that the box owns.
        heap::deallocate(self.pointer.cast(), shown, None, || unsafe {
            self.pointer.drop_in_place()
        });
    }
}

from_value!(Box, track_caller);
act_as_value!(Box);

impl<T: Clone> Clone for Box<T> {
    #[track_caller]
    fn clone(&self) -> Self {
        Box::new(T::clone(self))
    }
}

impl<T> AsMut<T> for Box<T> {
    fn as_mut(&mut self) -> &mut T {
        self
    }
}

impl<T> std::borrow::BorrowMut<T> for Box<T> {
    fn borrow_mut(&mut self) -> &mut T {
        self
    }
}

impl<T: fmt::Display> fmt::Display for Box<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        T::fmt(self, f)
    }
}

impl<T: fmt::Debug> fmt::Debug for Box<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        T::fmt(self, f)
    }
}
