//! What `lazy_static!` expands to.

use super::Once;
use crate::base::{Site, opaque_debug};
use crate::front::types::storage;
use std::ops::Deref;

/// A static whose value each execution makes and drops anew.
pub struct Lazy<T> {
    once: Once,
    init: fn() -> T,
}

impl<T: 'static> Lazy<T> {
    /// Declares the static.
    pub const fn new(init: fn() -> T) -> Self {
        Lazy { once: Once::new(), init }
    }

    #[track_caller]
    fn value(this: &Self) -> &T {
        let (key, site) = (std::ptr::from_ref(this).addr(), Site::caller());
        let value = match storage::lazy(key, false, site) {
            Some(value) => value,
            None => {
                this.once.call_once(|| storage::add_lazy(key, (this.init)(), site));
                storage::lazy(key, true, site).expect("it has been initialised")
            }
        };
        // SAFETY: the value lives until the execution's threads are done with it.
        unsafe { value.as_ref() }.downcast_ref().expect("a `Lazy` is a static")
    }
}

// It has no public method, which would hide one of the value's.
impl<T: 'static> Deref for Lazy<T> {
    type Target = T;

    #[track_caller]
    fn deref(&self) -> &T {
        Self::value(self)
    }
}

opaque_debug!([T] Lazy<T>);
