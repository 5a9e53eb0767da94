//! What every other folder uses.

pub(crate) mod hash;
pub(crate) mod log;
mod not_exhaustive;
mod site;

pub(crate) use log::notice;
pub(crate) use not_exhaustive::NotExhaustive;
pub(crate) use site::{Place, Site};
