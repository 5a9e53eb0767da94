//! The search over execution graphs, and seeds that name one of them.
//!
//! Nothing here runs user code. A driver replays the current graph, extends it until every thread
//! has finished, and calls [`Search::advance`] for the next.

mod backtrack;
mod revisit;
mod search;
mod seed;

pub(crate) use search::Search;
pub(crate) use seed::{Move, Seed, Semantics};
