//! The runtime's state, by how long it lives: for a search, for one run, and after that run.

mod deadline;
mod exploration;
mod extensions;
mod finished;
mod run;
mod script;
#[cfg(wmlin_object)]
mod start;

pub(crate) use deadline::Deadline;
pub(crate) use exploration::Exploration;
pub(crate) use extensions::Extension;
pub(super) use extensions::Extensions;
pub(crate) use finished::Finished;
pub use run::Exploring;
pub(super) use run::{Phase, Run};
pub(crate) use script::Fit;
pub(super) use script::Script;
#[cfg(wmlin_object)]
pub(super) use start::Start;
