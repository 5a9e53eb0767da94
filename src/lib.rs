//! A stateless model checker for concurrent Rust.

mod check;
mod explore;
mod graph;
mod hash;
mod linearize;
mod memory;
mod report;
mod runtime;

pub mod alloc;
pub mod cell;
pub mod depend;
pub mod hint;
pub mod sync;
pub mod thread;

pub use check::{Builder, model};
pub use linearize::{Criterion, NondetSpec, Spec, history, specs};
pub use memory::MemoryModel;
pub use report::{Failure, Report};
pub use runtime::{FailureKind, Recorder};
