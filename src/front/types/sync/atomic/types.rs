//! The public atomic types, each a thin shell around [`Word`].
//!
//! Under `cargo wmlin` each method that touches the value is inlined, so that its access is seen.

use super::word::{Bits, Word};
use crate::front::atomics;
use crate::graph::Format;
use std::fmt;
use std::sync::atomic::Ordering;

/// The methods that every atomic has.
macro_rules! common {
    ($name:ident $(<$param:ident>)?, $value:ty) => {
        impl $(<$param>)? $name $(<$param>)? {
            /// Creates an atomic. In a static it starts afresh in each execution.
            #[track_caller]
            pub const fn new(value: $value) -> Self {
                Self(Word::new(value))
            }

            /// As `new`, and creating it counts as a write. Only for the `loom` package.
            #[doc(hidden)]
            #[inline]
            #[track_caller]
            pub fn __created(value: $value) -> Self {
                Self(Word::created(value))
            }

            /// Exclusive access to the value, which counts as a non-atomic write.
            #[cfg_attr(wmlin_object, inline)]
            #[track_caller]
            pub fn get_mut(&mut self) -> &mut $value {
                self.0.get_mut()
            }

            /// As [`get_mut`](Self::get_mut), in loom's form.
            #[track_caller]
            pub fn with_mut<R>(&mut self, f: impl FnOnce(&mut $value) -> R) -> R {
                f(self.0.get_mut())
            }

            /// Consumes the atomic and returns its value.
            #[cfg_attr(wmlin_object, inline)]
            #[track_caller]
            pub fn into_inner(mut self) -> $value {
                *self.0.get_mut()
            }

            /// Reads the value non-atomically.
            ///
            /// # Safety
            ///
            /// No write may race with it. The model fails if one does.
            #[cfg_attr(wmlin_object, inline)]
            #[track_caller]
            pub unsafe fn unsync_load(&self) -> $value {
                self.0.unsync_load()
            }

            /// Names this atomic as a variable of the client, so that
            /// [`check_refinement`](crate::Builder::check_refinement) also compares the orders in
            /// which writes to such variables take effect. Other checks ignore it.
            #[track_caller]
            pub fn watch(&self, name: &str) {
                self.0.watch(name)
            }

            /// Loads any value that the memory model allows.
            #[inline]
            #[track_caller]
            pub fn load(&self, order: Ordering) -> $value {
                self.0.load(order)
            }

            /// Stores a value.
            #[inline]
            #[track_caller]
            pub fn store(&self, value: $value, order: Ordering) {
                self.0.store(value, order)
            }

            /// Stores a value and returns the previous one.
            #[inline]
            #[track_caller]
            pub fn swap(&self, value: $value, order: Ordering) -> $value {
                self.0.fetch("swap", &atomics::SWAP, value.to_bits(), order)
            }

            /// Stores `new` if the value is `current`, and returns the previous value.
            #[cfg_attr(wmlin_object, inline)]
            #[track_caller]
            pub fn compare_and_swap(&self, current: $value, new: $value, order: Ordering) -> $value {
                self.0.compare_and_swap(current, new, order)
            }

            /// Stores `new` if the value is `current`. Returns the previous value, as `Ok` if it stored.
            #[inline]
            #[track_caller]
            pub fn compare_exchange(&self, current: $value, new: $value, success: Ordering, failure: Ordering) -> Result<$value, $value> {
                self.0.exchange(&atomics::EXCHANGE, current, new, success, failure)
            }

            /// As [`compare_exchange`](Self::compare_exchange), but it may fail spuriously.
            #[inline]
            #[track_caller]
            pub fn compare_exchange_weak(&self, current: $value, new: $value, success: Ordering, failure: Ordering) -> Result<$value, $value> {
                self.0.exchange(&atomics::WEAK_EXCHANGE, current, new, success, failure)
            }

            /// The older name of [`try_update`](Self::try_update).
            #[track_caller]
            pub fn fetch_update<F>(&self, set_order: Ordering, fetch_order: Ordering, f: F) -> Result<$value, $value>
            where
                F: FnMut($value) -> Option<$value>,
            {
                self.0.try_update("fetch_update", set_order, fetch_order, f)
            }

            /// Applies `f` in a weak compare-exchange loop, until that succeeds or `f` gives `None`.
            #[track_caller]
            pub fn try_update(&self, set_order: Ordering, fetch_order: Ordering, f: impl FnMut($value) -> Option<$value>) -> Result<$value, $value> {
                self.0.try_update("try_update", set_order, fetch_order, f)
            }

            /// Applies `f` in a weak compare-exchange loop, and returns the previous value.
            #[track_caller]
            pub fn update(&self, set_order: Ordering, fetch_order: Ordering, mut f: impl FnMut($value) -> $value) -> $value {
                self.0.try_update("update", set_order, fetch_order, |old| Some(f(old))).unwrap_or_else(|old| old)
            }
        }

        impl $(<$param>)? Default for $name $(<$param>)? {
            #[track_caller]
            fn default() -> Self {
                Self::new(Bits::from_bits(0))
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
                fmt::Debug::fmt(&self.0.glimpse(), f)
            }
        }
    };
}

/// Methods that combine the value with an operand.
macro_rules! fetches {
    ($operand:ty => $value:ty: $($method:ident $rule:ident $doc:literal,)*) => {$(
        #[doc = concat!($doc, ", and returns the previous value.")]
        #[inline]
        #[track_caller]
        pub fn $method(&self, operand: $operand, order: Ordering) -> $value {
            self.0.fetch(stringify!($method), &crate::front::atomics::$rule, operand.to_bits(), order)
        }
    )*};
}

macro_rules! bitwise {
    ($operand:ty => $value:ty) => {
        fetches! { $operand => $value:
            fetch_and AND "Takes the bitwise *and*",
            fetch_or OR "Takes the bitwise *or*",
            fetch_xor XOR "Takes the bitwise *xor*",
        }
    };
}

macro_rules! integers {
    ($($name:ident $value:ident $unsigned:ident $max:ident $min:ident,)*) => {$(
        #[doc = concat!("[`std::sync::atomic::", stringify!($name), "`], explored by the model.")]
        pub struct $name(Word<$value>);

        impl Bits for $value {
            const MASK: u64 = $unsigned::MAX as u64;
            const FORMAT: Format = match ($value::MIN == 0, $value::BITS) {
                (true, _) => Format::Unsigned,
                (_, 8) => Format::Signed8,
                (_, 16) => Format::Signed16,
                (_, 32) => Format::Signed32,
                _ => Format::Signed64,
            };

            #[inline]
            fn to_bits(self) -> u64 {
                self as $unsigned as u64
            }

            #[inline]
            fn from_bits(bits: u64) -> Self {
                bits as $value
            }
        }

        common!($name, $value);

        impl $name {
            bitwise!($value => $value);
            fetches! { $value => $value:
                fetch_add ADD "Adds, wrapping around",
                fetch_sub SUB "Subtracts, wrapping around",
                fetch_nand NAND "Takes the bitwise *nand*",
                fetch_max $max "Takes the maximum",
                fetch_min $min "Takes the minimum",
            }
        }
    )*};
}

integers! {
    AtomicU8 u8 u8 MAX MIN,
    AtomicU16 u16 u16 MAX MIN,
    AtomicU32 u32 u32 MAX MIN,
    AtomicU64 u64 u64 MAX MIN,
    AtomicUsize usize usize MAX MIN,
    AtomicI8 i8 u8 SIGNED_MAX SIGNED_MIN,
    AtomicI16 i16 u16 SIGNED_MAX SIGNED_MIN,
    AtomicI32 i32 u32 SIGNED_MAX SIGNED_MIN,
    AtomicI64 i64 u64 SIGNED_MAX SIGNED_MIN,
    AtomicIsize isize usize SIGNED_MAX SIGNED_MIN,
}

/// [`std::sync::atomic::AtomicBool`], explored by the model.
pub struct AtomicBool(Word<bool>);

impl Bits for bool {
    const MASK: u64 = 1;
    const FORMAT: Format = Format::Bool;

    #[inline]
    fn to_bits(self) -> u64 {
        self.into()
    }

    #[inline]
    fn from_bits(bits: u64) -> Self {
        bits != 0
    }
}

common!(AtomicBool, bool);

impl AtomicBool {
    bitwise!(bool => bool);
    fetches!(bool => bool: fetch_nand NAND "Takes the logical *nand*",);

    /// Negates the value, and returns the previous one.
    #[cfg_attr(wmlin_object, inline)]
    #[track_caller]
    pub fn fetch_not(&self, order: Ordering) -> bool {
        self.0.fetch("fetch_not", &atomics::NOT, 0, order)
    }
}

/// [`std::sync::atomic::AtomicPtr`], explored by the model.
pub struct AtomicPtr<T>(Word<*mut T>);

impl<T> Bits for *mut T {
    const MASK: u64 = usize::MAX as u64;
    const FORMAT: Format = Format::Pointer;

    #[inline]
    fn to_bits(self) -> u64 {
        self.expose_provenance() as u64
    }

    #[inline]
    fn from_bits(bits: u64) -> Self {
        std::ptr::with_exposed_provenance_mut(bits as usize)
    }
}

common!(AtomicPtr<T>, *mut T);

impl<T> AtomicPtr<T> {
    bitwise!(usize => *mut T);
    fetches! { usize => *mut T:
        fetch_byte_add ADD "Adds a number of bytes to the address",
        fetch_byte_sub SUB "Subtracts a number of bytes from the address",
    }

    /// Adds `count` elements to the address, and returns the previous value.
    #[track_caller]
    pub fn fetch_ptr_add(&self, count: usize, order: Ordering) -> *mut T {
        self.0.fetch(
            "fetch_ptr_add",
            &atomics::ADD,
            count.wrapping_mul(size_of::<T>()) as u64,
            order,
        )
    }

    /// Subtracts `count` elements from the address, and returns the previous value.
    #[track_caller]
    pub fn fetch_ptr_sub(&self, count: usize, order: Ordering) -> *mut T {
        self.0.fetch(
            "fetch_ptr_sub",
            &atomics::SUB,
            count.wrapping_mul(size_of::<T>()) as u64,
            order,
        )
    }
}

impl<T> fmt::Pointer for AtomicPtr<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Pointer::fmt(&self.0.glimpse(), f)
    }
}
