//! Non-atomic shared memory, checked for data races.

mod plain_cell;
mod unsafe_cell;

pub use plain_cell::Cell;
pub use unsafe_cell::{ConstPtr, MutPtr, UnsafeCell};
