//! Allocations that the model watches for leaks, use after free and double free.

mod boxed;

pub use boxed::Box;
