//! One OS thread's share of a search: the loop that runs and judges executions.

use super::judge::{Counterexample, Halt, Test};
use super::riders::{Ride, Rider};
use crate::base::log::log;
use crate::base::{NotExhaustive, Site, lock};
use crate::explore::{Schedules, Search, Strategy, Work};
use crate::report::{Failure, trace};
use crate::runtime::{Driver, Exploration, KnownLoop, Premises, Retreat, RunEnd, Settings};
use std::collections::BTreeSet;
use std::sync::Mutex;
use std::time::Instant;

/// What the runners of one search have in common. All read it on each run, so it is aligned to
/// share no cache line with the first runner, which lies next to it.
#[repr(align(128))]
pub(super) struct SharedSearch<'a> {
    pub settings: Settings,
    pub test: Test<'a>,
    pub retreats: Vec<Retreat>,
    /// The searches that ride on this one.
    pub rides: Mutex<Vec<Ride>>,
    /// What any of them has learned about loops. It only grows, so a length names a state.
    pub known_loops: Mutex<Vec<KnownLoop>>,
    pub not_exhaustive: Mutex<BTreeSet<NotExhaustive>>,
    pub assumptions: Mutex<BTreeSet<String>>,
    /// The places of a load-buffering race.
    pub race: Mutex<Option<[Site; 2]>>,
}

impl<'a> SharedSearch<'a> {
    pub fn new(
        settings: Settings,
        test: Test<'a>,
        retreats: Vec<Retreat>,
        riders: &[Settings],
    ) -> Self {
        let ride =
            |it: &Settings| Ride { semantics: it.semantics, executions: 0, buffering_race: None };
        let rides = Mutex::new(riders.iter().map(ride).collect());
        let (known_loops, not_exhaustive, assumptions, race) = Default::default();
        SharedSearch {
            settings,
            test,
            retreats,
            rides,
            known_loops,
            not_exhaustive,
            assumptions,
            race,
        }
    }
}

pub(super) struct Runner<'a> {
    pub shared: &'a SharedSearch<'a>,
    driver: Driver,
    riders: Vec<Rider>,
    runs: u64,
    /// In events.
    pub longest_run: u32,
    /// Whether the last run was counted although only wrong guesses of load buffering were left.
    pub ended_on_a_guess: bool,
}

impl<'a> Runner<'a> {
    pub fn new(shared: &'a SharedSearch<'a>) -> Self {
        let mut driver = Driver::new(shared.settings);
        driver.exploration().premises = Premises::after(&shared.retreats);
        let riders: Vec<_> = lock(&shared.rides).iter().copied().map(Rider::new).collect();
        // A failure is looked for again, model by model.
        driver.exploration().is_quiet = !riders.is_empty();
        Runner { shared, driver, riders, runs: 0, longest_run: 0, ended_on_a_guess: false }
    }

    pub fn search(&mut self) -> &mut Search {
        &mut self.driver.exploration().search
    }

    #[inline]
    pub fn ask<R>(&mut self, question: impl FnOnce(&mut dyn Strategy, &mut Search) -> R) -> R {
        let Exploration { strategy, search, .. } = self.driver.exploration();
        question(&mut **strategy, search)
    }

    /// Only for a search over schedules.
    pub fn ask_schedules<R>(
        &mut self,
        question: impl FnOnce(&mut dyn Schedules, &mut Search) -> R,
    ) -> R {
        self.ask(|strategy, search| question(strategy.schedules().expect("it has them"), search))
    }

    /// Goes on with `work`, knowing the first so many of the known loops and no others.
    pub fn load(&mut self, work: &mut Work, loops: usize) {
        self.know_loops(loops);
        self.ask(|strategy, search| strategy.load(search, work));
    }

    pub fn know_loops(&mut self, loops: usize) {
        let known = lock(&self.shared.known_loops);
        self.driver.exploration().loops.all = known[..loops.min(known.len())].into();
    }

    /// Gets the next execution ready, unless it is already. False if none is left.
    #[inline]
    pub fn next(&mut self) -> bool {
        self.ask(|strategy, search| strategy.next_run(search))
    }

    /// Runs and judges the execution that is ready.
    #[inline]
    pub fn run(&mut self) -> Result<(), Halt> {
        let SharedSearch { settings, test, .. } = self.shared;
        let known = self.driver.exploration().loops.all.len();
        let mut is_idle = false;
        let fault = loop {
            match self.driver.run(test.body) {
                RunEnd::Complete => break None,
                RunEnd::Idle => {
                    is_idle = true;
                    break None;
                }
                RunEnd::Refuting(retreat) => return Err(Halt::Retreats(retreat)),
                RunEnd::Failed(fault) => break Some(fault),
                RunEnd::Discarded if settings.deadline.is_none_or(|at| Instant::now() < at) => {
                    self.ended_on_a_guess = !self.next();
                    if self.ended_on_a_guess {
                        return Ok(());
                    }
                }
                RunEnd::Discarded | RunEnd::Overdue => return Err(Halt::Overdue),
            }
        };
        (self.runs, self.longest_run) =
            (self.runs + 1, self.search().graph().len().max(self.longest_run));
        let (driver, model) = (&mut self.driver, settings.semantics.model);
        let note = if is_idle { ", abandoned" } else { "" };
        log!(debug, "execution {} under {model}{note}: {}", self.runs, driver.finished().seed());
        log!(trace, "{}", trace(&driver.finished()));
        if !is_idle && let Some(flaw) = test.flaw(driver, fault)? {
            let seed = driver.finished().seed();
            let failure = Failure::of(&driver.finished(), flaw, seed.to_string());
            return Err(Halt::Fails(Box::new(Counterexample { failure, seed })));
        }
        if driver.exploration().needs_schedules {
            return Err(Halt::NeedsSchedules);
        }
        if !self.riders.is_empty() && driver.exploration().depends_on_model.get() {
            return Err(Halt::NeedsOwnSearches);
        }
        for rider in self.riders.iter_mut().filter(|_| !is_idle) {
            rider.judge(driver, *test)?;
        }
        driver.look_for_buffering_race();
        if driver.exploration().loops.all.len() != known {
            self.share_loops();
        }
        Ok(())
    }

    #[cold]
    fn share_loops(&mut self) {
        let (mut known, own) =
            (lock(&self.shared.known_loops), &mut self.driver.exploration().loops.all);
        // The order is part of a checkpoint.
        own.sort_by_key(|it| it.kind);
        own.retain(|it| !known.contains(it));
        known.append(own);
        own.clone_from(&known);
    }

    /// All that is left of its work. Before the first run, that is the whole search.
    pub fn save(&mut self) -> Work {
        self.ask(|strategy, search| strategy.save(search))
    }

    pub fn position(&mut self) -> Vec<u64> {
        self.ask(|strategy, _| strategy.position())
    }

    /// Adds what it has left out so far to what the others have.
    pub fn publish(&mut self) {
        let exploration = self.driver.exploration();
        lock(&self.shared.not_exhaustive).extend(exploration.left_out());
        lock(&self.shared.assumptions).extend(exploration.assumptions());
        for (all, Rider { ride, .. }) in lock(&self.shared.rides).iter_mut().zip(&mut self.riders) {
            all.executions += std::mem::take(&mut ride.executions);
            all.buffering_race = all.buffering_race.or(ride.buffering_race);
        }
        let mut race = lock(&self.shared.race);
        *race = race.or(exploration.buffering_race);
    }
}
