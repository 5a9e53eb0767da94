//! Atomics. Creating one counts as a write, so publishing it without a release is a data race.

pub use wmlin::sync::atomic::{Ordering, fence};

use std::fmt;

/// The older name of [`hint::spin_loop`](crate::hint::spin_loop).
#[track_caller]
pub fn spin_loop_hint() {
    crate::hint::spin_loop();
}

/// Methods that take `&self` and go straight to wmlin's atomic.
macro_rules! forward {
    ($($method:ident($($argument:ident: $type:ty),*) -> $output:ty;)*) => {$(
        #[doc = concat!("As std's `", stringify!($method), "`.")]
        #[inline]
        #[track_caller]
        pub fn $method(&self, $($argument: $type),*) -> $output {
            self.0.$method($($argument),*)
        }
    )*};
}

macro_rules! atomic {
    ($name:ident $(<$param:ident>)?, $value:ty, $zero:expr $(, $fetch:ident)*) => {
        #[doc = concat!("[`std::sync::atomic::", stringify!($name), "`], explored by the model.")]
        pub struct $name $(<$param>)? (wmlin::sync::atomic::$name $(<$param>)?);

        impl $(<$param>)? $name $(<$param>)? {
            /// Creates an atomic.
            #[inline]
            #[track_caller]
            pub fn new(value: $value) -> Self {
                Self(wmlin::sync::atomic::$name::__created(value))
            }

            /// Exclusive access to the value, which counts as a non-atomic write.
            #[track_caller]
            pub fn with_mut<R>(&mut self, f: impl FnOnce(&mut $value) -> R) -> R {
                self.0.with_mut(f)
            }

            /// Consumes the atomic and returns its value.
            #[track_caller]
            pub fn into_inner(self) -> $value {
                self.0.into_inner()
            }

            /// Reads the value non-atomically.
            ///
            /// # Safety
            ///
            /// No write may race with it. The model fails if one does.
            #[track_caller]
            pub unsafe fn unsync_load(&self) -> $value {
                // SAFETY: as the caller promises.
                unsafe { self.0.unsync_load() }
            }

            /// As std's `fetch_update`.
            #[track_caller]
            pub fn fetch_update<F>(&self, set: Ordering, fetch: Ordering, f: F) -> Result<$value, $value>
            where
                F: FnMut($value) -> Option<$value>,
            {
                self.0.fetch_update(set, fetch, f)
            }

            forward! {
                load(order: Ordering) -> $value;
                store(value: $value, order: Ordering) -> ();
                swap(value: $value, order: Ordering) -> $value;
                compare_and_swap(current: $value, new: $value, order: Ordering) -> $value;
                compare_exchange(current: $value, new: $value, success: Ordering, failure: Ordering) -> Result<$value, $value>;
                compare_exchange_weak(current: $value, new: $value, success: Ordering, failure: Ordering) -> Result<$value, $value>;
                try_update(set: Ordering, fetch: Ordering, f: impl FnMut($value) -> Option<$value>) -> Result<$value, $value>;
                update(set: Ordering, fetch: Ordering, f: impl FnMut($value) -> $value) -> $value;
                $($fetch(value: $value, order: Ordering) -> $value;)*
            }
        }

        impl $(<$param>)? Default for $name $(<$param>)? {
            #[track_caller]
            fn default() -> Self {
                Self::new($zero)
            }
        }

        impl $(<$param>)? From<$value> for $name $(<$param>)? {
            #[track_caller]
            fn from(value: $value) -> Self {
                Self::new(value)
            }
        }

        impl $(<$param>)? fmt::Debug for $name $(<$param>)? {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Debug::fmt(&self.0, f)
            }
        }
    };
}

macro_rules! integers {
    ($($name:ident $value:ident,)*) => {$(
        atomic!($name, $value, 0, fetch_add, fetch_sub, fetch_and, fetch_nand, fetch_or, fetch_xor, fetch_max, fetch_min);
    )*};
}

integers! {
    AtomicU8 u8,
    AtomicU16 u16,
    AtomicU32 u32,
    AtomicU64 u64,
    AtomicUsize usize,
    AtomicI8 i8,
    AtomicI16 i16,
    AtomicI32 i32,
    AtomicI64 i64,
    AtomicIsize isize,
}

atomic!(AtomicBool, bool, false, fetch_and, fetch_nand, fetch_or, fetch_xor);
atomic!(AtomicPtr<T>, *mut T, std::ptr::null_mut());
