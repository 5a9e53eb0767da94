//! Divides a search over schedules among workers, shards and processes that resume.
//!
//! Such a search learns from the runs below a choice whether an earlier one is worth changing, so
//! its subtrees cannot be dealt out beforehand.
//!
//! - **Workers** share a whole [`Stack`]. Each goes back through all of it with what its own runs
//!   have shown, and the first to want a [`Fork`] claims it.
//! - **Shards** cannot tell each other anything. Each makes every run that has no preemption, and
//!   every first preemption is tried, whether or not a race calls for it, by the shard that owns it.
//! - **A checkpoint** holds the [`Outline`] of each stack.

mod forks;
mod outline;
mod stack;

pub(super) use forks::Division;
pub(crate) use forks::{Fork, Way};
pub(crate) use outline::{Claims, Outline, RouteStep, SharedFork};
pub(crate) use stack::{Schedules, Stack};
