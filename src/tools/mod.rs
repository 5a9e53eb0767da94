//! The checks that users call, and the tools that are built on searches.

pub mod advice;
mod check;
mod explore;
#[cfg(wmlin_object)]
mod plain;
mod refine;
mod scenario;
mod survey;

pub use check::model;
pub use scenario::{Calls, CallsRole, Role, Scenario};
