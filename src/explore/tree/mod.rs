//! The tree of execution graphs, which every search moves through: TruSt's choices and revisits.

mod backtrack;
mod cyclic;
mod revisit;
mod run_hash;
mod search;
mod twins;
mod walk;

pub(crate) use run_hash::RunHash;
pub(super) use run_hash::run_hash_of;
pub(super) use search::Frame;
pub(crate) use search::Search;
pub(crate) use walk::{Child, Subtrees, Walk};
