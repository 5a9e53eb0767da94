//! A stateless model checker for concurrent Rust.

mod hash;
#[allow(dead_code)]
mod linearize;

pub use linearize::{NondetSpec, Spec, history, specs};
