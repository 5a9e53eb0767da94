//! The ways of searching a test's executions. Nothing here runs user code.
//!
//! A [`Search`] holds one graph and the choices that are left in it. A [`Strategy`] decides which
//! of them are run, and [`Method`] names the strategies.

mod bounded;
mod division;
mod exhaustive;
mod load_buffering;
mod loom;
mod method;
mod sampled;
mod strategy;
mod tree;

pub(crate) use division::{Claims, Fork, Outline, RouteStep, Schedules, SharedFork, Stack, Way};
pub(crate) use load_buffering::{first_race, may_be_address};
pub(crate) use method::Method;
pub(crate) use sampled::Random;
pub(crate) use strategy::{Guessed, Running, Scheduling, Strategy, Waiting, Work};
pub(crate) use tree::{Child, RunHash, Search, Subtrees};
