//! Recorded calls: run and logged, or answered by their specification.

mod atomic;
mod recorder;
mod spec_tables;
mod watch;

pub(crate) use atomic::blocked_calls;
pub use recorder::Recorder;
pub(crate) use spec_tables::with_specifications;
pub(crate) use watch::{Observations, set_returned, watch};
