//! The options of a check. Nothing here runs one.

mod builder;
mod env;
mod reports;
mod scale;
mod searches;

pub use builder::Builder;
pub(crate) use builder::within;
pub(crate) use scale::{Observer, Scale, Shard};

#[cfg(wmlin_object)]
pub(crate) use builder::Time;
