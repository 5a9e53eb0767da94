//! Load buffering between runs: looks for a race, or moves the search on to the next core.

use super::execution::{Execution, Settings};
use super::fault::Gap;
use crate::explore::{Cores, Next, first_race};
use crate::graph::{EventId, Site};

/// Runs that one search may discard. Each leaks what its threads held.
const MAX_DISCARDED: u32 = 50_000;

/// What a search under one model found out about load buffering.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) enum Buffering {
    /// The model has none, or nothing was searched.
    #[default]
    Irrelevant,
    NoRace,
    /// The places of the load and the store.
    Race([Site; 2]),
    Explored,
}

impl Buffering {
    pub(super) fn at_first(settings: &Settings) -> Buffering {
        match settings.semantics.model {
            model if !model.is_out_of_order() => Buffering::Irrelevant,
            _ if settings.load_buffering => Buffering::Explored,
            _ => Buffering::NoRace,
        }
    }
}

/// The exploration of load buffering.
#[derive(Default)]
pub(super) struct Cycles {
    pub cores: Cores,
    /// The order in which to run the core that the search starts from; empty if there is none.
    pub plan: Vec<EventId>,
    /// Whether a run has got through that core.
    pub confirmed: bool,
    discarded: u32,
}

impl Execution {
    /// To be called after each complete execution, before the search moves on.
    #[inline]
    pub(super) fn look_for_load_buffering(&mut self) {
        match self.buffering {
            Buffering::NoRace => {
                if let Some(race) = first_race(&mut self.search, self.replayed) {
                    self.buffering = Buffering::Race(race);
                }
            }
            Buffering::Explored if !self.is_discarded() => {
                self.cycles.cores.learn_from(&mut self.search, self.cycles.plan.len() as u32);
            }
            _ => {}
        }
    }

    /// Starts the search again from the next core. False when none is left.
    #[cold]
    pub(super) fn next_core(&mut self) -> bool {
        if self.is_discarded() {
            self.cycles.discarded += 1;
            self.gaps.extend(self.cycles.confirmed.then_some(Gap::Departure));
        }
        self.gaps.extend(self.cycles.cores.overflowed.then_some(Gap::TooManyGuesses));
        loop {
            match self.cycles.cores.next(&mut self.search) {
                Next::Done => return false,
                Next::Unsafe => self.gaps.insert(Gap::UnsafeGuess),
                Next::Core(_) if self.cycles.discarded >= MAX_DISCARDED => {
                    self.gaps.insert(Gap::TooManyGuesses);
                    return false;
                }
                Next::Core(plan) => {
                    (self.cycles.plan, self.cycles.confirmed) = (plan, false);
                    return true;
                }
            };
        }
    }
}
