//! The search over execution graphs, and seeds that name one of them.
//!
//! Nothing here runs user code. A driver replays the current graph, extends it until every thread
//! has finished, and calls [`Search::advance`] for the next.

mod backtrack;
mod bounded;
mod buffering;
mod client_seed;
mod mark;
mod polite;
mod races;
mod revisit;
mod sample;
mod search;
mod seed;
mod walk;

pub(crate) use bounded::{Bounded, Waiting};
pub(crate) use buffering::{Cores, Next, first_race, may_be_address};
pub(crate) use client_seed::{Call, ClientSeed, Plan};
pub(crate) use mark::{Mark, mix};
pub(crate) use sample::{Random, Sampler, Samples};
pub(crate) use search::Search;
pub(crate) use seed::{Move, Seed, Semantics};
pub(crate) use walk::{Child, Part, Walk};
