//! The search over execution graphs, and seeds that name one of them.
//!
//! Nothing here runs user code. A driver replays the current graph, extends it until every thread
//! has finished, and calls [`Search::advance`] for the next.

mod backtrack;
mod bounded;
mod races;
mod revisit;
mod sample;
mod search;
mod seed;

pub(crate) use bounded::{Bounded, Waiting};
pub(crate) use sample::{Sampler, Samples};
pub(crate) use search::Search;
pub(crate) use seed::{Move, Seed, Semantics};
