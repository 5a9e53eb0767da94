//! The oracles' interpreter, on std's atomics and threads.

#![allow(dead_code, reason = "the random oracles use the rest")]

#[path = "../../../../../../tests/support/cells.rs"]
pub mod cells;
#[path = "../../../../../../tests/support/corpus.rs"]
mod files;
#[path = "../../../../../../tests/support/interpret.rs"]
pub mod interpret;
#[path = "../../../../../../tests/support/print.rs"]
mod print;
#[path = "../../../../../../tests/support/program.rs"]
pub mod program;

mod primitives;

/// Until its first `Builder` a test is a model as a whole, in which the files are slow to parse.
pub mod corpus {
    use super::files::{self, Litmus, Object};

    pub fn litmus() -> Vec<Litmus> {
        drop(wmlin::Builder::new());
        files::litmus()
    }

    pub fn objects() -> Vec<Object> {
        drop(wmlin::Builder::new());
        files::objects()
    }
}
