//! What lasts for a whole search.

use crate::base::{NotExhaustive, Site};
use crate::explore::{Guessed, Method, Scheduling, Search, Strategy, Waiting};
use crate::graph::{Event, EventId};
use crate::linearize::HistoryChecker;
use crate::memory::AtomicCalls;
use crate::runtime::loops::{Endless, KnownLoop, KnownLoops};
use crate::runtime::premises::Premises;
use crate::runtime::settings::{CallMode, Settings};
use crate::runtime::threads::frames;
use std::cell::Cell;
use std::collections::BTreeSet;

pub(crate) struct Exploration {
    pub settings: Settings,
    pub search: Search,
    pub strategy: Box<dyn Strategy>,
    pub scheduling: Scheduling,
    /// Whether the search must start again over schedules, as the test has turned exploring off.
    pub needs_schedules: bool,
    /// Room for what the strategy is told of the threads.
    pub waiting: Vec<Waiting>,
    pub histories: HistoryChecker,
    pub loops: KnownLoops,
    pub premises: Premises,
    /// Whether some run would have gone another way under another memory model.
    pub depends_on_model: Cell<bool>,
    #[cfg(wmlin_object)]
    pub start: Option<super::Start>,
    #[cfg(wmlin_object)]
    pub may_keep_start: bool,
    /// Whether the test's panics are no news to the user, and so are not printed.
    pub is_quiet: bool,
    /// The places of the load and the store of the first load-buffering race that was met.
    pub buffering_race: Option<[Site; 2]>,
    pub not_exhaustive: BTreeSet<NotExhaustive>,
    /// The first allocation that was not offered the address of a dereferenced box.
    pub unoffered: Option<Site>,
}

impl Exploration {
    pub fn new(settings: Settings) -> Exploration {
        let (model, strategy) = (settings.semantics.model, settings.method.strategy());
        let rules = match settings.calls {
            CallMode::Atomic => Box::new(AtomicCalls::new(model)),
            _ => model.rules(),
        };
        Exploration {
            settings,
            search: Search::new(rules, settings.semantics.spurious),
            scheduling: strategy.scheduling(),
            strategy,
            needs_schedules: false,
            waiting: Vec::new(),
            histories: HistoryChecker::new(matches!(settings.method, Method::Sampled { .. })),
            loops: KnownLoops { limit: settings.spin_limit, all: Vec::new() },
            premises: Premises::default(),
            depends_on_model: Cell::new(false),
            #[cfg(wmlin_object)]
            start: None,
            #[cfg(wmlin_object)]
            may_keep_start: settings.reductions.start,
            is_quiet: false,
            buffering_race: None,
            not_exhaustive: BTreeSet::new(),
            unoffered: None,
        }
    }

    /// Adds `event` with the choice that the strategy tries first.
    #[inline]
    pub fn add(&mut self, event: Event) -> EventId {
        match self.scheduling.steers {
            true => self.strategy.add(&mut self.search, event),
            false => self.search.add(event),
        }
    }

    /// See [`Strategy::wants_news`].
    #[inline]
    pub fn wants_news(&self, hinted: bool) -> bool {
        self.search.is_finishing()
            || self.scheduling.steers && self.strategy.wants_news(self.search.graph(), hinted)
    }

    pub fn learn(&mut self, guessed: Guessed) {
        self.strategy.learn(&mut self.search, guessed);
    }

    /// What the runs so far have taken for granted, as the ends of sentences.
    pub fn assumptions(&self) -> impl Iterator<Item = String> {
        let loops = self.loops.all.iter().filter_map(|&KnownLoop { kind, site }| {
            let doubt = match kind {
                Endless::BacksOff => return None,
                // All writes are seen there.
                Endless::Spins if cfg!(wmlin_object) => return None,
                Endless::Spins if frames::ARE_SEEN => " (a counter on the heap would not be seen)",
                Endless::Spins => " (a counter of its turns would not be seen)",
                Endless::Writes | Endless::Counts => "",
            };
            Some(format!("the loop at {site} is endless{doubt}"))
        });
        let boxes = self.unoffered.iter().map(|site| {
            format!("the allocation at {site} needs no address of a box that was only dereferenced")
        });
        loops.chain(boxes)
    }

    /// Why the runs so far are not all executions.
    pub fn left_out(&self) -> impl Iterator<Item = NotExhaustive> {
        let found = [
            self.search.is_cut_by_fairness().then_some(NotExhaustive::Fairness),
            self.search.has_lost_runs().then_some(NotExhaustive::Departure),
            self.histories.has_unjudged_calls.then_some(NotExhaustive::SpinningCalls),
        ];
        let own = self.not_exhaustive.iter().copied();
        own.chain(found.into_iter().flatten()).chain(self.strategy.not_exhaustive())
    }
}
