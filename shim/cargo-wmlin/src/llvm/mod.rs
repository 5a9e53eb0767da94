//! A thin layer over LLVM's C interface, loaded at run time from the toolchain.
//!
//! Handles cannot outlive their module. As in LLVM itself, a method that names a kind of value
//! must be given that kind, and an erased instruction must not be used again.

mod api;
mod builder;
mod debug;
mod module;
mod value;

pub use api::Llvm;
pub use builder::Builder;
pub use debug::{Location, Scope};
pub use module::Module;
pub use value::{Opcode, Ordering, Value};
