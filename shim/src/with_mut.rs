//! Exclusive access to an atomic, in the one form that all three builds can have.

use crate::sync::atomic::*;

/// Gives std's atomics loom's `with_mut`, since loom's have no `get_mut`.
pub trait WithMut: sealed::Sealed {
    /// What the atomic holds.
    type Value;

    /// Passes the value to `f`.
    fn with_mut<R>(&mut self, f: impl FnOnce(&mut Self::Value) -> R) -> R;
}

mod sealed {
    pub trait Sealed {}
}

macro_rules! with_mut {
    ($($name:ident $(<$param:ident>)?: $value:ty,)*) => {$(
        impl $(<$param>)? sealed::Sealed for $name $(<$param>)? {}

        impl $(<$param>)? WithMut for $name $(<$param>)? {
            type Value = $value;

            #[cfg(any(wmlin, not(loom)))]
            #[inline]
            fn with_mut<R>(&mut self, f: impl FnOnce(&mut $value) -> R) -> R {
                f(self.get_mut())
            }

            // Not every atomic of loom's has the method itself.
            #[cfg(all(loom, not(wmlin)))]
            fn with_mut<R>(&mut self, f: impl FnOnce(&mut $value) -> R) -> R {
                let mut value = std::mem::take(self).into_inner();
                let result = f(&mut value);
                *self = Self::new(value);
                result
            }
        }
    )*};
}

with_mut! {
    AtomicBool: bool,
    AtomicPtr<T>: *mut T,
    AtomicU8: u8,
    AtomicU16: u16,
    AtomicU32: u32,
    AtomicUsize: usize,
    AtomicI8: i8,
    AtomicI16: i16,
    AtomicI32: i32,
    AtomicIsize: isize,
}

#[cfg(target_has_atomic = "64")]
with_mut! {
    AtomicU64: u64,
    AtomicI64: i64,
}
