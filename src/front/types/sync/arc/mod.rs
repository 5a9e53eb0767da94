//! Reference counting that the model sees.
//!
//! The value lies in a std `Arc`, whose one strong reference all handles share. The counts are
//! the runtime's.

mod counts;
mod traits;
#[cfg(wmlin_object)]
mod unordered;
mod weak;

pub use weak::Weak;

use crate::base::Site;
use crate::runtime::port;
use counts::Count;
use std::any::Any;
use std::marker::PhantomData;
use std::mem::{ManuallyDrop, MaybeUninit};
use std::ops::Deref;
use std::pin::Pin;
use std::ptr::NonNull;
use std::sync::Arc as StdArc;

/// [`std::sync::Arc`], whose synchronisation the model sees.
///
/// A leak, a drop too many and a use after the last drop each fail the model. No address is
/// reused within an execution. It cannot be unsized by coercion: use [`from_std`](Self::from_std).
pub struct Arc<T: ?Sized> {
    pointer: NonNull<T>,
    count: Count,
    owns: PhantomData<T>,
}

// SAFETY: as std's: any holder may borrow the value, and any may drop it.
unsafe impl<T: ?Sized + Send + Sync> Send for Arc<T> {}
// SAFETY: as above.
unsafe impl<T: ?Sized + Send + Sync> Sync for Arc<T> {}

/// Ends the life of a value's memory when it is dropped, and leaves std's counts alone.
#[cfg(wmlin_object)]
struct Memory {
    address: usize,
    size: usize,
}

#[cfg(wmlin_object)]
impl Drop for Memory {
    fn drop(&mut self) {
        // The counts lie before the value, which may be empty.
        crate::front::object::types::free(
            self.address,
            self.size,
            self.address - 1,
            Site::caller(),
        );
    }
}

fn non_null<T: ?Sized>(pointer: *const T) -> NonNull<T> {
    NonNull::new(pointer.cast_mut()).expect("the pointer of an `Arc` is not null")
}

impl<T> Arc<T> {
    /// Moves `value` to the heap.
    #[track_caller]
    pub fn new(value: T) -> Self {
        Self::adopt(StdArc::new(value))
    }

    /// Builds a value that holds a [`Weak`] to itself, which cannot be upgraded until this returns.
    #[track_caller]
    pub fn new_cyclic<F: FnOnce(&Weak<T>) -> T>(build: F) -> Self {
        let (site, mut own) = (Site::caller(), Weak::new());
        let value = StdArc::new_cyclic(|memory: &std::sync::Weak<T>| {
            let count = Count::new(memory.as_ptr().addr(), || memory.clone(), false, site);
            count.add_weak(site);
            own = Weak { pointer: non_null(memory.as_ptr()), count };
            build(&own)
        });
        own.count.finish(site);
        Self::from_parts(non_null(StdArc::into_raw(value)), own.count)
    }

    /// Allocates room for a value.
    #[track_caller]
    pub fn new_uninit() -> Arc<MaybeUninit<T>> {
        Arc::adopt(StdArc::new_uninit())
    }

    /// Allocates room for a value, filled with zeros.
    #[track_caller]
    pub fn new_zeroed() -> Arc<MaybeUninit<T>> {
        Arc::adopt(StdArc::new_zeroed())
    }

    /// Moves `value` to the heap, pinned.
    #[track_caller]
    pub fn pin(value: T) -> Pin<Self> {
        // SAFETY: the value moves only through an unpinned `Arc`, and there will be none.
        unsafe { Pin::new_unchecked(Self::new(value)) }
    }

    /// # Safety
    ///
    /// The strong count must just have reached zero through the caller.
    unsafe fn move_out(&self) -> T {
        cfg_select! {
            wmlin_object => {
                let _memory = Memory { address: self.pointer.addr().get(), size: size_of::<T>() };
                // SAFETY: the value is now the caller's.
                unsafe { self.pointer.read() }
            }
            _ => {
                // SAFETY: the shared reference is now the caller's.
                let value = unsafe { StdArc::from_raw(self.pointer.as_ptr()) };
                StdArc::into_inner(value).expect("the std `Arc` has one owner")
            }
        }
    }

    /// The value, if this is the only strong handle.
    #[track_caller]
    pub fn try_unwrap(this: Self) -> Result<T, Self> {
        if !this.count.take(Site::caller()) {
            return Err(this);
        }
        // SAFETY: `take` has dropped the last handle.
        Ok(unsafe { ManuallyDrop::new(this).move_out() })
    }

    /// Drops the handle, and returns the value if it was the last.
    pub fn into_inner(this: Self) -> Option<T> {
        let this = ManuallyDrop::new(this);
        // SAFETY: this runs only for the last handle.
        this.count.drop_strong().then(|| unsafe { this.move_out() })
    }
}

impl<T: Clone> Arc<T> {
    /// Exclusive access: to a clone if there are other strong handles, and after leaving any weak
    /// ones behind.
    #[track_caller]
    pub fn make_mut(this: &mut Self) -> &mut T {
        let site = Site::caller();
        if !this.count.is_unique(site) {
            if this.count.take(site) {
                // SAFETY: `take` has dropped the last handle, which is then forgotten.
                let moved = Self::new(unsafe { this.move_out() });
                std::mem::forget(std::mem::replace(this, moved));
            } else {
                *this = Self::new(T::clone(this));
            }
        }
        // SAFETY: this is the only handle.
        unsafe { this.pointer.as_mut() }
    }

    /// The value if this is the only strong handle, or else a clone of it.
    #[track_caller]
    pub fn unwrap_or_clone(this: Self) -> T {
        Self::try_unwrap(this).unwrap_or_else(|shared| T::clone(&shared))
    }
}

impl<T> Arc<[T]> {
    /// Allocates room for `length` values.
    #[track_caller]
    pub fn new_uninit_slice(length: usize) -> Arc<[MaybeUninit<T>]> {
        Arc::adopt(StdArc::new_uninit_slice(length))
    }

    /// Allocates room for `length` values, filled with zeros.
    #[track_caller]
    pub fn new_zeroed_slice(length: usize) -> Arc<[MaybeUninit<T>]> {
        Arc::adopt(StdArc::new_zeroed_slice(length))
    }
}

impl<T> Arc<MaybeUninit<T>> {
    /// Takes the value as initialised.
    ///
    /// # Safety
    ///
    /// It must be.
    pub unsafe fn assume_init(self) -> Arc<T> {
        let this = ManuallyDrop::new(self);
        Arc::from_parts(this.pointer.cast(), this.count)
    }
}

impl<T> Arc<[MaybeUninit<T>]> {
    /// Takes the values as initialised.
    ///
    /// # Safety
    ///
    /// They must be.
    pub unsafe fn assume_init(self) -> Arc<[T]> {
        let this = ManuallyDrop::new(self);
        let pointer = NonNull::slice_from_raw_parts(this.pointer.cast(), this.pointer.len());
        Arc::from_parts(pointer, this.count)
    }
}

impl Arc<dyn Any + Send + Sync> {
    /// The same handle with the value's own type, if that is `T`.
    pub fn downcast<T: Any + Send + Sync>(self) -> Result<Arc<T>, Self> {
        if !(*self).is::<T>() {
            return Err(self);
        }
        let this = ManuallyDrop::new(self);
        Ok(Arc::from_parts(this.pointer.cast(), this.count))
    }
}

impl<T: ?Sized> Arc<T> {
    fn from_parts(pointer: NonNull<T>, count: Count) -> Self {
        Arc { pointer, count, owns: PhantomData }
    }

    #[track_caller]
    fn adopt(value: StdArc<T>) -> Self {
        let address = StdArc::as_ptr(&value).addr();
        let count = Count::new(address, || StdArc::downgrade(&value), true, Site::caller());
        Self::from_parts(non_null(StdArc::into_raw(value)), count)
    }

    /// Takes over a std `Arc`, which is the way to one of an unsized type. The model fails if it has
    /// other handles, strong or weak.
    ///
    /// ```
    /// use std::fmt::Display;
    /// use wmlin::sync::Arc;
    ///
    /// wmlin::model(|| {
    ///     let shown: Arc<dyn Display> = Arc::from_std(std::sync::Arc::new(7) as _);
    ///     assert_eq!(shown.to_string(), "7");
    /// });
    /// ```
    #[track_caller]
    pub fn from_std(mut value: StdArc<T>) -> Self {
        if StdArc::get_mut(&mut value).is_none() {
            let site = Site::caller();
            port::misuse(format!("the std `Arc` given to `from_std` at {site} has other handles"));
        }
        Self::adopt(value)
    }

    /// Gives up the handle for a pointer, which must come back to [`from_raw`](Self::from_raw).
    pub fn into_raw(this: Self) -> *const T {
        ManuallyDrop::new(this).pointer.as_ptr()
    }

    /// The address of the value.
    pub fn as_ptr(this: &Self) -> *const T {
        this.pointer.as_ptr()
    }

    /// Takes a handle back.
    ///
    /// # Safety
    ///
    /// As for [`std::sync::Arc::from_raw`].
    #[track_caller]
    pub unsafe fn from_raw(pointer: *const T) -> Self {
        let count = Count::at(pointer.addr(), true, Site::caller());
        Self::from_parts(non_null(pointer), count)
    }

    /// Adds a strong handle, given a pointer from [`into_raw`](Self::into_raw).
    ///
    /// # Safety
    ///
    /// As for [`std::sync::Arc::increment_strong_count`].
    #[track_caller]
    pub unsafe fn increment_strong_count(pointer: *const T) {
        Count::at(pointer.addr(), true, Site::caller()).add_strong(Site::caller());
    }

    /// Drops a strong handle, given a pointer from [`into_raw`](Self::into_raw).
    ///
    /// # Safety
    ///
    /// As for [`std::sync::Arc::decrement_strong_count`].
    #[track_caller]
    pub unsafe fn decrement_strong_count(pointer: *const T) {
        // SAFETY: as the caller promises.
        drop(unsafe { Self::from_raw(pointer) });
    }

    /// Makes a weak handle.
    #[track_caller]
    pub fn downgrade(this: &Self) -> Weak<T> {
        this.count.add_weak(Site::caller());
        Weak { pointer: this.pointer, count: this.count }
    }

    /// The number of strong handles. It synchronises nothing, and may be stale.
    #[track_caller]
    pub fn strong_count(this: &Self) -> usize {
        this.count.strong(Site::caller())
    }

    /// The number of weak handles. It synchronises nothing, and may be stale.
    #[track_caller]
    pub fn weak_count(this: &Self) -> usize {
        this.count.weak(Site::caller())
    }

    /// Exclusive access, if there is no other handle of either kind.
    #[track_caller]
    pub fn get_mut(this: &mut Self) -> Option<&mut T> {
        if !this.count.is_unique(Site::caller()) {
            return None;
        }
        // SAFETY: this is the only handle.
        Some(unsafe { this.pointer.as_mut() })
    }

    /// Whether the two share one allocation.
    pub fn ptr_eq(this: &Self, other: &Self) -> bool {
        std::ptr::addr_eq(this.pointer.as_ptr(), other.pointer.as_ptr())
    }
}

impl<T: ?Sized> Clone for Arc<T> {
    #[track_caller]
    fn clone(&self) -> Self {
        self.count.add_strong(Site::caller());
        Self::from_parts(self.pointer, self.count)
    }
}

impl<T: ?Sized> Drop for Arc<T> {
    fn drop(&mut self) {
        if self.count.drop_strong() {
            cfg_select! {
                wmlin_object => {
                    // SAFETY: the value was alive for this handle, which is the last.
                    unsafe {
                        let size = size_of_val(self.pointer.as_ref());
                        let _memory = Memory { address: self.pointer.addr().get(), size };
                        self.pointer.drop_in_place();
                    }
                }
                _ => {
                    // SAFETY: the last handle gives up the reference that all of them shared.
                    drop(unsafe { StdArc::from_raw(self.pointer.as_ptr()) });
                }
            }
        }
    }
}

impl<T: ?Sized> Deref for Arc<T> {
    type Target = T;

    #[inline]
    #[track_caller]
    fn deref(&self) -> &T {
        self.count.check(Site::caller());
        // SAFETY: a strong handle keeps the value alive.
        unsafe { self.pointer.as_ref() }
    }
}
