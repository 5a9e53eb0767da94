//! Load buffering: executions in which program order and reads-from form a cycle.
//!
//! The *core* of such an execution is its cycles with all their causes. The rest has no cycle, so
//! the ordinary search finds it, once, by starting from the core instead of from nothing.
//!
//! Cores are found from executions that have run. Take a core, and give the read that hardware
//! performs last an older source: on ARM and POWER that can be repeated until no cycle is left.
//! So, the other way round, every core comes from moving one read of a known execution past a
//! write that it causes, which is a *load-buffering race* (Moiseenko, Kokologiannakis and
//! Vafeiadis, OOPSLA 2022).
//!
//! A core is only a candidate, since the thread may not make the same stores with its new value.
//! The runtime finds that out by following the core's plan.

mod cores;
mod names;
mod plan;
mod races;

pub(crate) use plan::may_be_address;
pub(crate) use races::first_race;

use super::strategy::{Guessed, Strategy};
use super::tree::Search;
use crate::base::NotExhaustive;
use crate::graph::EventId;
use cores::{Cores, Next};
use std::collections::BTreeSet;

/// Runs that one search may discard. Each leaks what its threads held.
const MAX_DISCARDED: u32 = 50_000;

#[derive(Default)]
pub(super) struct LoadBuffering {
    cores: Cores,
    /// The order in which to run the core that the search starts from; empty if there is none.
    plan: Vec<EventId>,
    /// Whether a run has got through that core, and whether the last run was discarded.
    confirmed: bool,
    is_discarded: bool,
    discarded: u32,
    /// Whether the search still stands at the last run, and whether that was the very last.
    has_run: bool,
    is_done: bool,
    not_exhaustive: BTreeSet<NotExhaustive>,
}

impl LoadBuffering {
    /// Moves to the next execution of this core, or else to the next core. False when none is left.
    fn advance(&mut self, search: &mut Search) -> bool {
        if std::mem::take(&mut self.is_discarded) {
            self.discarded += 1;
            self.not_exhaustive.extend(self.confirmed.then_some(NotExhaustive::Departure));
        } else {
            self.cores.learn_from(search, self.core_end());
            if search.advance_within(0, self.core_end()) {
                return true;
            }
        }
        self.not_exhaustive.extend(self.cores.overflowed.then_some(NotExhaustive::TooManyGuesses));
        loop {
            match self.cores.next(search) {
                Next::Done => return false,
                Next::Unsafe => self.not_exhaustive.insert(NotExhaustive::UnsafeGuess),
                Next::Core(_) if self.discarded >= MAX_DISCARDED => {
                    self.not_exhaustive.insert(NotExhaustive::TooManyGuesses);
                    return false;
                }
                Next::Core(plan) => {
                    (self.plan, self.confirmed) = (plan, false);
                    return true;
                }
            };
        }
    }

    fn core_end(&self) -> EventId {
        EventId(self.plan.len() as u32)
    }
}

impl Strategy for LoadBuffering {
    fn next_run(&mut self, search: &mut Search) -> bool {
        if std::mem::take(&mut self.has_run) {
            self.is_done = !self.advance(search);
        }
        !self.is_done
    }

    fn begin_run(&mut self, _: &mut Search, _: u32) {
        self.has_run = true;
    }

    fn not_exhaustive(&self) -> Vec<NotExhaustive> {
        self.not_exhaustive.iter().copied().collect()
    }

    fn plan(&self) -> &[EventId] {
        &self.plan
    }

    fn learn(&mut self, search: &mut Search, guessed: Guessed) {
        match guessed {
            Guessed::Confirmed => self.confirmed = true,
            Guessed::Refuted { event, by_value } => {
                self.cores.refute(search.graph(), &self.plan, event, by_value);
            }
            Guessed::Amended(event) => self.cores.amend(search, self.core_end(), event),
            Guessed::Discarded => self.is_discarded = true,
        }
    }
}
