//! Allocations that the model watches for leaks, use after free and double free.

mod boxed;
mod raw;
mod track;

pub use boxed::Box;
pub use raw::{alloc, alloc_zeroed, dealloc};
pub use std::alloc::Layout;
pub use track::Track;
