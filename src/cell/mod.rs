//! Non-atomic shared memory, checked for data races.

mod unsafe_cell;

pub use unsafe_cell::{ConstPtr, MutPtr, UnsafeCell};
