//! The normal build: std, and what the checkers have beyond it.

pub(crate) mod cell;
pub(crate) mod future;

pub(crate) use std::{hint, sync, thread};

pub(crate) fn model(test: impl Fn()) {
    test();
}

/// Declares statics that are made on first use. Under a checker each execution makes them anew.
#[macro_export]
macro_rules! lazy_static {
    ($($(#[$attribute:meta])* $visibility:vis static ref $name:ident: $type:ty = $init:expr;)*) => {$(
        $(#[$attribute])*
        $visibility static $name: ::std::sync::LazyLock<$type> = ::std::sync::LazyLock::new(|| $init);
    )*};
}

pub(crate) mod alloc {
    pub use std::alloc::{Layout, alloc, alloc_zeroed, dealloc};

    /// A value whose leak fails a model.
    #[derive(Debug)]
    #[repr(transparent)]
    pub struct Track<T>(T);

    impl<T> Track<T> {
        /// Wraps `value`.
        #[inline]
        pub fn new(value: T) -> Self {
            Track(value)
        }

        /// The value.
        #[inline]
        pub fn get_ref(&self) -> &T {
            &self.0
        }

        /// Exclusive access to the value.
        #[inline]
        pub fn get_mut(&mut self) -> &mut T {
            &mut self.0
        }

        /// Unwraps the value.
        #[inline]
        pub fn into_inner(self) -> T {
            self.0
        }
    }
}
