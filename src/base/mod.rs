//! What every other folder uses.

mod hash;
pub(crate) mod log;
mod macros;
mod not_exhaustive;
mod numbering;
#[cfg(wmlin_object)]
pub(crate) mod result;
mod site;

pub(crate) use hash::{FastHasher, FastMap, FastSet, mix};
pub(crate) use log::notice;
pub(crate) use macros::{opaque_debug, setters};
pub(crate) use not_exhaustive::NotExhaustive;
pub(crate) use numbering::Numbering;
pub(crate) use site::{Place, Site};

#[cfg(wmlin_object)]
pub(crate) use site::PlaceRecord;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Ignores poison, so that a panic in one test does not fail the others in its process.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
