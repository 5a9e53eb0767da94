//! std's atomics, with every access explored by the model.
//!
//! They are larger than std's, and have no `as_ptr` or `from_ptr`, since an access through a raw
//! pointer could not be seen. Dropping one counts as a non-atomic write.

mod types;
mod word;

pub use std::sync::atomic::Ordering;
pub use types::{
    AtomicBool, AtomicI8, AtomicI16, AtomicI32, AtomicI64, AtomicIsize, AtomicPtr, AtomicU8,
    AtomicU16, AtomicU32, AtomicU64, AtomicUsize,
};

use crate::front::overrides::{self, Class};

/// A memory fence.
#[inline]
#[track_caller]
pub fn fence(order: Ordering) {
    if order == Ordering::Relaxed {
        word::illegal("a fence", order);
    }
    overrides::apply(word::access("fence", Class::Fence, [order; 2]), |at| {
        overrides::fence_unless_relaxed(at.orderings[0], at.site)
    });
}

/// A compiler fence, which orders nothing between threads.
#[track_caller]
pub fn compiler_fence(order: Ordering) {
    if order == Ordering::Relaxed {
        word::illegal("a compiler fence", order);
    }
}

/// The older name of [`hint::spin_loop`](crate::hint::spin_loop).
#[track_caller]
pub fn spin_loop_hint() {
    crate::hint::spin_loop();
}
