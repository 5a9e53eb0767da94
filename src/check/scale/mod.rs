//! Large searches: budgets, workers, shards, progress and checkpoints.
//!
//! What is left of a search is always a list of [`Work`](runner::Work). Workers take from that list
//! until something needs all of it, such as an estimate or a checkpoint, and then hand back what
//! they have not done.

mod checkpoint;
mod crew;
mod display;
mod estimate;
mod frontier;
mod handover;
mod leg;
mod meter;
mod options;
mod record;
mod restore;
mod runner;
mod series;
mod shard;

pub(super) use checkpoint::Checkpoint;
pub(super) use leg::{Leg, Stop};
pub(super) use meter::Meter;
pub use meter::Progress;
pub(super) use options::{Scale, duration};
pub(super) use record::Tally;
pub(super) use series::Series;
