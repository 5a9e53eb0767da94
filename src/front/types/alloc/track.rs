//! A leak check for any value.

use crate::base::Site;
use crate::runtime::port::{Handle, nonatomic};
use std::fmt;

struct Debt(Handle);

impl Drop for Debt {
    fn drop(&mut self) {
        nonatomic::release(&self.0);
    }
}

/// A value that fails the model if the execution ends before it is dropped.
pub struct Track<T> {
    value: T,
    _debt: Debt,
}

impl<T> Track<T> {
    /// Starts tracking `value`.
    #[track_caller]
    pub fn new(value: T) -> Self {
        Track { value, _debt: Debt(nonatomic::owe(&"`Track`", Site::caller())) }
    }

    /// The value.
    pub fn get_ref(&self) -> &T {
        &self.value
    }

    /// Exclusive access to the value.
    pub fn get_mut(&mut self) -> &mut T {
        &mut self.value
    }

    /// Stops tracking, and returns the value.
    pub fn into_inner(self) -> T {
        self.value
    }
}

impl<T: fmt::Debug> fmt::Debug for Track<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Track").field(&self.value).finish()
    }
}
