//! Seeds: one execution, or one generated client with one of its executions, as a short string.

mod client;
mod codec;
mod execution;
mod guess;
mod semantics;
#[cfg(wmlin_object)]
mod stream;

pub(crate) use client::{ClientSeed, Plan, PlannedCall};
pub(crate) use execution::{Move, Seed};
pub(crate) use guess::Guess;
pub(crate) use semantics::Semantics;

#[cfg(wmlin_object)]
pub(crate) use stream::StreamSeed;
