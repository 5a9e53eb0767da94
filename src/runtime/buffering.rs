//! Load buffering between runs: looks for a race, or moves the search on to the next core.

use super::execution::{Execution, Settings};
use super::fault::Gap;
use crate::explore::{Cores, Next, first_race};
use crate::graph::EventId;

/// Runs that one search may discard. Each leaks what its threads held.
const MAX_DISCARDED: u32 = 50_000;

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
    /// To be called after each complete execution. Once there is a race, it looks no further.
    #[inline]
    pub fn look_for_buffering_race(&mut self) {
        let Settings { semantics, load_buffering, .. } = &self.settings;
        if semantics.model.is_out_of_order() && !load_buffering && self.buffering_race.is_none() {
            self.buffering_race = first_race(&mut self.search, self.replayed);
        }
    }

    /// Moves to the next execution of this core, or else to the next core. False when none is left.
    #[cold]
    pub(super) fn advance_with_load_buffering(&mut self) -> bool {
        if self.is_discarded() {
            self.cycles.discarded += 1;
            self.gaps.extend(self.cycles.confirmed.then_some(Gap::Departure));
        } else {
            let core_length = self.cycles.plan.len() as u32;
            self.cycles.cores.learn_from(&mut self.search, core_length);
            if self.search.advance_after_core(core_length) {
                return true;
            }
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
