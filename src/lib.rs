//! A stateless model checker for concurrent Rust.

mod linearize;
