//! The options of a check.

use super::advice::{Advising, Subject};
use super::env::Env;
use super::explain::Explaining;
use super::scale::Scale;
use super::{log, replay, run};
use crate::explore::{ClientSeed, Samples, Seed, Semantics};
use crate::graph::Site;
use crate::linearize::Criterion;
use crate::memory::MemoryModel;
use crate::report::{Failure, Paint, Report};
use crate::runtime::{self, Scope, Settings};
use std::ops::RangeInclusive;
use std::panic::Location;
use std::time::Duration;
use tracing::level_filters::LevelFilter;

const SPIN_LIMITS: RangeInclusive<u32> = 4..=10_000_000;
const EVENT_LIMITS: RangeInclusive<u32> = 2..=1_000_000_000;

/// An option that the code sets, or else the environment.
#[derive(Clone, Copy, Debug)]
pub(super) struct Chosen<T> {
    pub in_code: Option<T>,
    pub in_env: Option<T>,
}

impl<T: Copy + PartialEq> Chosen<T> {
    fn from_env(in_env: Option<T>) -> Self {
        Chosen { in_code: None, in_env }
    }

    pub fn get(self) -> Option<T> {
        self.in_code.or(self.in_env)
    }
}

/// Configures and runs a check.
///
/// [`new`](Self::new) takes its defaults from `WMLIN_*` environment variables, and the methods
/// override them.
///
/// ```
/// use wmlin::sync::atomic::{AtomicU8, Ordering::Relaxed};
/// use wmlin::{Builder, MemoryModel, thread};
///
/// static X: AtomicU8 = AtomicU8::new(0);
///
/// let report = Builder::new().memory_model(MemoryModel::Arm).check(|| {
///     let writer = thread::spawn(|| X.store(1, Relaxed));
///     assert!(X.load(Relaxed) <= 1);
///     writer.join().unwrap();
/// });
/// assert_eq!(report.executions(), 2);
/// ```
#[derive(Clone, Debug)]
#[must_use = "a builder does nothing until `check` or `try_check`"]
pub struct Builder {
    pub(super) model: Chosen<MemoryModel>,
    pub(super) criterion: Chosen<Criterion>,
    pub(super) load_buffering: Chosen<bool>,
    pub(super) seed: Option<String>,
    pub(super) env_seed: Option<Seed>,
    pub(super) env_client: Option<ClientSeed>,
    spurious: u32,
    buffered_seq_cst: bool,
    max_events: u32,
    spin_limit: Option<u32>,
    preemption_bound: Option<usize>,
    samples: Option<u64>,
    pub(super) sample_seed: u64,
    facade: bool,
    pub(super) backtraces: bool,
    pub(super) log: Option<LevelFilter>,
    pub(super) scale: Scale,
    pub(super) advising: Advising,
    /// The searches to make, in place of those that the model and the criterion ask for.
    pub(super) only_legs: Option<Vec<Semantics>>,
    pub(super) explaining: Explaining,
    env_error: Option<String>,
}

impl Default for Builder {
    fn default() -> Self {
        Self::new()
    }
}

impl Builder {
    /// The default options, as changed by the environment. A bad variable fails the check.
    pub fn new() -> Self {
        let mut env = Env::default();
        let (env_seed, env_client) = replay::read_env(&mut env);
        Builder {
            model: Chosen::from_env(env.one_of("WMLIN_MODEL", MemoryModel::ALL)),
            criterion: Chosen::from_env(env.one_of("WMLIN_CRITERION", Criterion::ALL)),
            load_buffering: Chosen::from_env(env.flag("WMLIN_LOAD_BUFFERING")),
            seed: None,
            env_seed,
            env_client,
            spurious: env.number("WMLIN_SPURIOUS", 0..=u32::MAX).unwrap_or(1),
            buffered_seq_cst: env.flag("WMLIN_BUFFERED_SEQ_CST").unwrap_or(false),
            max_events: env
                .number("WMLIN_MAX_EVENTS", EVENT_LIMITS)
                .unwrap_or(Semantics::BASE.max_events),
            spin_limit: env.number("WMLIN_SPIN_LIMIT", SPIN_LIMITS),
            preemption_bound: env.number("WMLIN_PREEMPTION_BOUND", 0..=usize::MAX),
            samples: env.number("WMLIN_SAMPLES", 1..=u64::MAX),
            sample_seed: env.number("WMLIN_SAMPLE_SEED", 0..=u64::MAX).unwrap_or(0),
            facade: false,
            backtraces: env.flag("WMLIN_BACKTRACE").unwrap_or(false),
            log: log::level(&mut env),
            scale: Scale::from_env(&mut env),
            advising: Advising::from_env(&mut env),
            only_legs: None,
            explaining: Explaining::from_env(&mut env),
            env_error: env.finish(),
        }
    }

    /// The defaults of the `loom` package. Not for other callers: it may change in any release.
    #[doc(hidden)]
    pub fn __for_loom() -> Self {
        let mut builder = Builder { facade: true, ..Self::new() };
        builder.model.in_env.get_or_insert(MemoryModel::Rc11);
        builder.spurious = Env::default().number("WMLIN_SPURIOUS", 0..=u32::MAX).unwrap_or(0);
        builder
    }

    /// Treats the code under test as the `loom` package does, for a crate that is built on that.
    ///
    /// Such code shares through std's `Arc`, whose ordering no checker can see. So a drop does not
    /// count as a write, freed addresses are not reused, and a test that branches on std's atomics
    /// goes on and is reported as not exhaustive. The other options keep their defaults.
    pub fn loom_facade(mut self, facade: bool) -> Self {
        self.facade = facade;
        self
    }

    /// Explores this model alone, instead of `Tso`, then `Arm`, then `Rc11`. `WMLIN_MODEL`.
    pub fn memory_model(mut self, model: MemoryModel) -> Self {
        self.model.in_code = Some(model);
        self
    }

    /// What "linearizable" means; by default `Standard`. `WMLIN_CRITERION`.
    ///
    /// `Rc11` has no real time, so it judges by `HappensBefore`, or not at all if a flushed
    /// criterion is chosen. Naming `Rc11` together with another criterion is an error.
    pub fn criterion(mut self, criterion: Criterion) -> Self {
        self.criterion.in_code = Some(criterion);
        self
    }

    /// Runs only the execution that `seed` names, with the model and options that it holds.
    ///
    /// A seed that does not fit the test is an error. One given as `WMLIN_REPLAY` reaches every
    /// model in the process, so there a misfit prints a notice and the model runs as usual.
    pub fn replay(mut self, seed: &str) -> Self {
        self.seed = Some(seed.into());
        self
    }

    /// Explores only the executions that some schedule with at most `preemptions` preemptions
    /// gives, weak behaviours included. It replaces sampling. `WMLIN_PREEMPTION_BOUND`.
    ///
    /// A switch is free where a thread blocks, ends, yields or hints. If the bound left a schedule
    /// out, the search is not exhaustive.
    pub fn preemption_bound(mut self, preemptions: usize) -> Self {
        (self.preemption_bound, self.samples) = (Some(preemptions), None);
        self
    }

    /// Runs this many random executions under each model, for a test too large to exhaust. It
    /// replaces a preemption bound. `WMLIN_SAMPLES`.
    pub fn sample(mut self, executions: u64) -> Self {
        (self.preemption_bound, self.samples) = (None, Some(executions));
        self
    }

    /// Chooses the executions that [`sample`](Self::sample) runs; by default 0. The same seed gives
    /// the same run. `WMLIN_SAMPLE_SEED`.
    pub fn sample_seed(mut self, seed: u64) -> Self {
        self.sample_seed = seed;
        self
    }

    /// How often, in one execution, a weak compare-exchange may fail or a wait may end
    /// spuriously; by default once. `WMLIN_SPURIOUS`.
    pub fn spurious(mut self, times: u32) -> Self {
        self.spurious = times;
        self
    }

    /// Lets a `SeqCst` store on ARM or POWER, and a read-modify-write on POWER, stay invisible after
    /// its call has returned, as it can on the hardware. Only a caller that observes with weaker
    /// orderings can tell. `WMLIN_BUFFERED_SEQ_CST`.
    pub fn buffered_seq_cst(mut self, buffered: bool) -> Self {
        self.buffered_seq_cst = buffered;
        self
    }

    /// The events that one execution may have; by default 250,000. `WMLIN_MAX_EVENTS`.
    pub fn max_events(mut self, events: u32) -> Self {
        self.max_events = events;
        self
    }

    /// The number of alike turns after which a loop is taken to wait for ever. `WMLIN_SPIN_LIMIT`.
    ///
    /// By default that is 12,000 the first time that a line spins and 64 afterwards; for a loop
    /// that writes, 128 with a hint and 1,500 without.
    pub fn spin_limit(mut self, turns: u32) -> Self {
        self.spin_limit = Some(turns);
        self
    }

    /// Runs a failing execution once more, to show a call stack for each access. `WMLIN_BACKTRACE`.
    pub fn backtraces(mut self, show: bool) -> Self {
        self.backtraces = show;
        self
    }

    /// Explores `test`, and says on standard error if the search was not exhaustive.
    ///
    /// # Panics
    ///
    /// If the model fails, with the text of the [`Failure`].
    #[track_caller]
    pub fn check<F>(&self, test: F) -> Report
    where
        F: Fn() + Send + Sync,
    {
        let mut options = self.clone();
        options.explaining.announce = true;
        self.conclude(options.try_check(test))
    }

    /// Panics on a failure, and tells of anything that a pass left out.
    #[track_caller]
    pub(super) fn conclude(&self, result: Result<Report, Failure>) -> Report {
        let report = match result {
            Ok(report) => report,
            Err(failure) => panic!("{}", failure.text(Paint::for_panic())),
        };
        if report.is_exhaustive() {
            self.tell_of_race(&report, Location::caller());
        } else {
            run::notice(format_args!("{report}"), Location::caller());
        }
        report
    }

    /// Explores `test`, and returns the first failure as a value.
    #[track_caller]
    pub fn try_check<F>(&self, test: F) -> Result<Report, Failure>
    where
        F: Fn() + Send + Sync,
    {
        let site = Location::caller();
        let check = |options: &Builder| options.explore(&test, site);
        self.advised(check(self), Subject::test(&check), site)
    }

    pub(super) fn explore(&self, test: &(dyn Fn() + Sync), site: Site) -> Result<Report, Failure> {
        self.search(test, site).map_err(|failure| self.illustrate(failure))
    }

    fn search(&self, test: &(dyn Fn() + Sync), site: Site) -> Result<Report, Failure> {
        if runtime::in_model() {
            runtime::misuse(format!("a model was started inside another, at {site}"));
        }
        self.validate().map_err(Failure::usage)?;
        let _log = self.log.map(log::install);
        let test = &|| self.advising.run(test);
        if let Some(seed) = &self.seed {
            return replay::given(self, seed, test, site);
        }
        if let Some(failure) = replay::from_env(self, test, site) {
            return Err(failure);
        }
        let legs = self.legs().map_err(Failure::usage)?;
        let searches: Vec<_> = legs.iter().map(|&leg| self.settings(leg, site)).collect();
        run::search_all(self, &searches, test, site)
            .map_err(|failure| self.look_into(failure, &legs, test, site))
    }

    /// The same semantics, for a search that wmlin makes on its own account: it is quiet, leaves
    /// no file, has no budget but `time`, and does not look into a failure any further.
    pub(super) fn for_probing(&self, time: Option<Duration>) -> Builder {
        Builder {
            seed: None,
            env_seed: None,
            env_client: None,
            backtraces: false,
            log: None,
            scale: self.scale.for_probing(time),
            advising: self.advising.for_probing(),
            explaining: Explaining::default(),
            ..self.clone()
        }
    }

    pub(super) fn validate(&self) -> Result<(), String> {
        let within =
            |name: &str, value: u32, range: RangeInclusive<u32>| match range.contains(&value) {
                true => Ok(()),
                false => Err(format!(
                    "`{name}({value})` is not valid: use a number from {} to {}",
                    range.start(),
                    range.end()
                )),
            };
        self.env_error.clone().map_or(Ok(()), Err)?;
        if self.samples == Some(0) {
            return Err("`sample(0)` would check nothing".into());
        }
        if self.samples.is_some() && self.preemption_bound.is_some() {
            return Err(
                "WMLIN_SAMPLES and WMLIN_PREEMPTION_BOUND choose different searches; set one"
                    .into(),
            );
        }
        within("max_events", self.max_events, EVENT_LIMITS)?;
        self.spin_limit.map_or(Ok(()), |turns| within("spin_limit", turns, SPIN_LIMITS))
    }

    pub(super) fn scope(&self) -> Scope {
        match (self.samples, self.preemption_bound) {
            (Some(end), _) => {
                Scope::Samples(Samples { seed: self.sample_seed, first: 0, stride: 1, end })
            }
            (_, Some(bound)) => Scope::Preemptions(bound),
            _ => Scope::All,
        }
    }

    pub(super) fn settings(&self, semantics: Semantics, site: Site) -> Settings {
        let load_buffering =
            self.load_buffering.get() == Some(true) && semantics.model.is_out_of_order();
        Settings {
            semantics,
            scope: self.scope(),
            load_buffering,
            spin_limit: self.spin_limit,
            facade: self.facade,
            site,
        }
    }

    /// The searches to make, one for each memory model.
    pub(super) fn legs(&self) -> Result<Vec<Semantics>, String> {
        use MemoryModel::{Arm, Rc11, Tso};
        if let Some(legs) = &self.only_legs {
            return Ok(legs.clone());
        }
        let (named, chosen) = (self.model.get(), self.criterion.get());
        if let (Some(Rc11), Some(criterion)) = (named, chosen)
            && criterion != Criterion::HappensBefore
        {
            return Err(format!(
                "the criterion {criterion} needs real time, which Rc11 does not have. \
                 Use HappensBefore, or a hardware model such as Tso or Arm."
            ));
        }
        self.check_load_buffering(named)?;
        let leg = |model| Semantics {
            model,
            criterion: match (model, chosen) {
                (Rc11, Some(Criterion::Flushed | Criterion::FlushedInOrder)) => None,
                (Rc11, _) => Some(Criterion::HappensBefore),
                _ => chosen.or(Some(Criterion::Standard)),
            },
            spurious: self.spurious,
            buffered_seq_cst: self.buffered_seq_cst,
            max_events: self.max_events,
        };
        Ok(named.map_or(vec![Tso, Arm, Rc11], |model| vec![model]).into_iter().map(leg).collect())
    }
}
