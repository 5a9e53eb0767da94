//! What the interpreter runs a program on.

pub use std::hint::spin_loop;
pub use std::sync::Mutex;
pub use std::sync::atomic::{AtomicU8, fence};
pub use std::thread;

/// Its counts are no part of a program, so the model must not see them.
pub struct Arc<T>(Option<std::sync::Arc<T>>);

impl<T> Arc<T> {
    pub fn new(value: T) -> Self {
        Arc(Some(value.into()))
    }
}

impl<T> Clone for Arc<T> {
    fn clone(&self) -> Self {
        Arc(wmlin::outside(|| self.0.clone()))
    }
}

impl<T> Drop for Arc<T> {
    fn drop(&mut self) {
        wmlin::outside(|| self.0 = None);
    }
}

impl<T> std::ops::Deref for Arc<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0.as_ref().expect("it has not been dropped")
    }
}
