//! A small language of concurrent programs, and independent ways to run it.
//!
//! Only `interpret`, `primitives` and `listing` call wmlin. The rest is slow and simple, and shares no code with it.

pub mod axiomatic;
pub mod cells;
mod code;
pub mod corpus;
pub mod generate;
pub mod history;
pub mod interpret;
pub mod listing;
pub mod machine;
mod primitives;
mod print;
pub mod program;
mod quick_hash;
