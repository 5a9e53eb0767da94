//! What a report says about load buffering.

use super::Report;
use crate::explore::Method;
use crate::runtime::Settings;
use std::fmt;

/// A load that ARM or POWER may delay until a store that follows from it has been made, so that it
/// reads that store. Unless [`load_buffering`](crate::Builder::load_buffering) is on, those
/// executions are left out.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LoadBufferingRace {
    load: String,
    store: String,
}

impl LoadBufferingRace {
    /// Where the load, or read-modify-write, stands: `file:line:column`.
    pub fn load(&self) -> &str {
        &self.load
    }

    /// Where the store, or read-modify-write, stands: `file:line:column`.
    pub fn store(&self) -> &str {
        &self.store
    }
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

#[derive(Clone, Debug, Default)]
pub(super) enum Buffering {
    /// No model that has it was searched.
    #[default]
    Irrelevant,
    NoRace,
    Race(LoadBufferingRace),
    Explored,
}

impl Report {
    /// The first load-buffering race that a search under `Arm` or `Power` met, if it did not
    /// explore load buffering.
    ///
    /// If there is none and the report [is exhaustive](Self::is_exhaustive), the test has no
    /// execution with load buffering, so nothing was left out.
    pub fn load_buffering_race(&self) -> Option<&LoadBufferingRace> {
        match &self.buffering {
            Buffering::Race(race) => Some(race),
            _ => None,
        }
    }

    /// Adds what one search found: the places of a load and a store, or none.
    pub(crate) fn add_buffering(&mut self, settings: &Settings, race: Vec<String>) {
        if settings.semantics.model.is_out_of_order() {
            self.buffering = match <[String; 2]>::try_from(race) {
                Ok([load, store]) => Buffering::Race(LoadBufferingRace { load, store }),
                _ if settings.method == Method::LoadBuffering => Buffering::Explored,
                _ => Buffering::NoRace,
            };
        }
    }

    pub(super) fn write_buffering(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.buffering {
            Buffering::Irrelevant => Ok(()),
            Buffering::NoRace if self.is_exhaustive() => {
                f.write_str("; no load-buffering race, so nothing was left out")
            }
            Buffering::NoRace => f.write_str("; no load-buffering race in what was explored"),
            Buffering::Race(race) => write!(f, "; {race}"),
            Buffering::Explored => f.write_str("; load buffering included"),
        }
    }
}
