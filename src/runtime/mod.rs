//! Runs the user's code under the search's control.
//!
//! The test's side comes in through [`port`] alone, and the search's side through [`Driver`]. Each
//! module uses only those of the paragraphs above it.

mod fault;
mod premises;
mod request;

mod settings;
mod threads;

mod objects;

mod loops;

mod state;

mod step;

mod panics;
mod running;
#[cfg(wmlin_object)]
pub(crate) mod stream;

pub(crate) mod port;

mod driver;

pub(crate) use driver::{Driver, RunEnd};
pub use fault::FailureKind;
pub(crate) use fault::{Evidence, Fault, Racer, payload_text};
pub(crate) use loops::{Endless, KnownLoop};
#[cfg(wmlin_object)]
pub(crate) use panics::install_hook;
pub(crate) use premises::{Premises, Retreat};
pub(crate) use settings::{CallMode, Reductions, Settings};
pub(crate) use state::{Deadline, Exploration, Finished, Fit};
pub(crate) use threads::Status;
