//! What a report says about load buffering.

use super::Report;
use crate::runtime::Buffering;
use std::fmt;
use std::panic::Location;

/// A load that ARM or POWER may delay until a store that follows from it has been made, so that it
/// reads that store. Unless [`load_buffering`](crate::Builder::load_buffering) is on, those
/// executions are left out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LoadBufferingRace {
    /// Where the load, or read-modify-write, stands.
    pub load: &'static Location<'static>,
    /// Where the store, or read-modify-write, stands.
    pub store: &'static Location<'static>,
}

impl fmt::Display for LoadBufferingRace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "load buffering was left out, and the load at {} might read the later store at {} \
             (`load_buffering(true)` explores that)",
            self.load, self.store
        )
    }
}

impl Report {
    /// The first load-buffering race that a search under `Arm` or `Power` met, if it did not
    /// explore load buffering.
    ///
    /// If there is none and the report [is exhaustive](Self::is_exhaustive), the test has no
    /// execution with load buffering, so nothing was left out.
    pub fn load_buffering_race(&self) -> Option<LoadBufferingRace> {
        match self.buffering {
            Buffering::Race([load, store]) => Some(LoadBufferingRace { load, store }),
            _ => None,
        }
    }

    /// Adds what one search found. A race outweighs all else.
    pub(crate) fn add_buffering(&mut self, found: Buffering) {
        if self.load_buffering_race().is_none() && !matches!(found, Buffering::Irrelevant) {
            self.buffering = found;
        }
    }

    pub(super) fn write_buffering(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.buffering {
            Buffering::Irrelevant => Ok(()),
            Buffering::NoRace if self.is_exhaustive() => {
                f.write_str("; no load-buffering race, so nothing was left out")
            }
            Buffering::NoRace => f.write_str("; no load-buffering race in what was explored"),
            Buffering::Race([load, store]) => write!(f, "; {}", LoadBufferingRace { load, store }),
            Buffering::Explored => f.write_str("; load buffering included"),
        }
    }
}
