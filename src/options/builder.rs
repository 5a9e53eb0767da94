//! The options of a check.

use super::env::Env;
use super::reports::{Advising, Explaining};
use super::scale::Scale;
use crate::base::{log, setters};
use crate::linearize::{Criterion, Excuse};
use crate::memory::MemoryModel;
use crate::runtime::Reductions;
use crate::seed::{ClientSeed, Seed, Semantics};
use std::fmt::Display;
use std::ops::RangeInclusive;
use std::time::Duration;

const SPIN_LIMITS: RangeInclusive<u32> = 4..=10_000_000;
const EVENT_LIMITS: RangeInclusive<u32> = 2..=1_000_000_000;

/// An option that the code sets, or else the environment.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Chosen<T> {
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

/// When the timers of a test under `cargo wmlin` fire.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Time {
    /// When no thread can go on.
    Idle,
    Any,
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
    pub(crate) model: Chosen<MemoryModel>,
    pub(crate) criterion: Chosen<Criterion>,
    pub(crate) excuses: Vec<Excuse>,
    pub(crate) load_buffering: Chosen<bool>,
    pub(crate) seed: Option<String>,
    pub(crate) env_seed: Option<Seed>,
    pub(crate) env_client: Option<ClientSeed>,
    pub(crate) spurious: Chosen<u32>,
    pub(super) buffered_seq_cst: bool,
    pub(crate) max_events: u32,
    pub(super) spin_limit: Option<u32>,
    pub(super) reductions: Reductions,
    pub(super) preemption_bound: Option<usize>,
    pub(super) samples: Option<u64>,
    pub(crate) sample_seed: u64,
    pub(super) facade: bool,
    pub(crate) backtraces: bool,
    pub(crate) log: Option<String>,
    pub(crate) scale: Scale,
    pub(crate) advising: Advising,
    /// The searches to make, in place of those that the model and the criterion ask for.
    pub(crate) only_searches: Option<Vec<Semantics>>,
    pub(crate) explaining: Explaining,
    #[cfg_attr(
        not(wmlin_object),
        expect(dead_code, reason = "only `cargo wmlin` sees all memory")
    )]
    pub(crate) leaks_fail: bool,
    #[cfg_attr(not(wmlin_object), expect(dead_code, reason = "only `cargo wmlin` has a clock"))]
    pub(crate) time: Time,
    pub(super) env_error: Option<String>,
}

impl Default for Builder {
    fn default() -> Self {
        Self::new()
    }
}

impl Builder {
    /// The default options, as changed by the environment. A bad variable fails the check.
    pub fn new() -> Self {
        #[cfg(wmlin_object)]
        crate::front::object::leave_plain_test();
        let mut env = Env::default();
        let (env_seed, env_client) = env.seed();
        Builder {
            model: Chosen::from_env(env.one_of("WMLIN_MODEL", MemoryModel::ALL)),
            criterion: Chosen::from_env(env.one_of("WMLIN_CRITERION", Criterion::ALL)),
            excuses: Vec::new(),
            load_buffering: Chosen::from_env(env.flag("WMLIN_LOAD_BUFFERING")),
            seed: None,
            env_seed,
            env_client,
            spurious: Chosen::from_env(env.number("WMLIN_SPURIOUS", 0..=u32::MAX)),
            buffered_seq_cst: env.flag("WMLIN_BUFFERED_SEQ_CST").unwrap_or(false),
            max_events: env
                .number("WMLIN_MAX_EVENTS", EVENT_LIMITS)
                .unwrap_or(Semantics::BASE.max_events),
            reductions: env.reductions("WMLIN_REDUCE").unwrap_or(Reductions::ALL),
            spin_limit: env.number("WMLIN_SPIN_LIMIT", SPIN_LIMITS),
            preemption_bound: env.number("WMLIN_PREEMPTION_BOUND", 0..=usize::MAX),
            samples: env.number("WMLIN_SAMPLES", 1..=u64::MAX),
            sample_seed: env.number("WMLIN_SAMPLE_SEED", 0..=u64::MAX).unwrap_or(0),
            facade: false,
            backtraces: env.flag("WMLIN_BACKTRACE").unwrap_or(false),
            log: env.parsed("WMLIN_LOG", log::level),
            scale: Scale::from_env(&mut env),
            advising: Advising::from_env(&mut env),
            leaks_fail: env.flag("WMLIN_LEAKS").unwrap_or(false),
            time: env.one_of("WMLIN_TIME", &[Time::Idle, Time::Any]).unwrap_or(Time::Idle),
            only_searches: None,
            explaining: Explaining::from_env(&mut env),
            env_error: env.finish(),
        }
    }

    /// The defaults of the `loom` package. Not for other callers: it may change in any release.
    #[doc(hidden)]
    pub fn __for_loom() -> Self {
        let mut builder = Builder { facade: true, ..Self::new() };
        builder.model.in_env.get_or_insert(MemoryModel::Rc11);
        builder.spurious.in_env.get_or_insert(0);
        builder
    }

    setters! {
        /// Treats the code under test as the `loom` package does, for a crate that is built on
        /// that.
        ///
        /// Such code shares through std's `Arc`, whose ordering no checker can see. So a drop, and
        /// a lock's `get_mut` and `into_inner`, do not count as writes, a cell's borrow ends one
        /// operation early, freed addresses are not reused, and a test that branches on std's
        /// atomics goes on and is reported as not exhaustive. A
        /// [preemption bound](Self::preemption_bound) then searches less, much as loom's does. The
        /// other options keep their defaults, and a seed does not hold this one.
        pub fn loom_facade(facade: bool) => .facade = facade;

        /// Explores this model alone, instead of `Tso`, then `Arm`, then `Rc11`. `WMLIN_MODEL`.
        pub fn memory_model(model: MemoryModel) => .model.in_code = Some(model);

        /// What "linearizable" means; by default `Standard`. `WMLIN_CRITERION`.
        ///
        /// `Rc11` has no real time, so it judges by `HappensBefore`, or not at all if a flushed
        /// criterion is chosen. Naming `Rc11` together with another criterion is an error.
        pub fn criterion(criterion: Criterion) => .criterion.in_code = Some(criterion);

        /// Runs only the execution that `seed` names, with the model and options that it holds.
        ///
        /// A seed that does not fit the test is an error. One given as `WMLIN_REPLAY` reaches every
        /// model in the process, so there a misfit prints a notice and the model runs as usual.
        pub fn replay(seed: &str) => .seed = Some(seed.into());
    }

    /// Lets a call of `op` return `result`, and change nothing, while another call on its object is
    /// in flight or has stores buffered. A failure's text gives this line if it helps.
    ///
    /// Both are `Debug` texts: `op` without its arguments, and `result` with `_` for them, as in
    /// `excuse("Push", "Err(Full(_))")`. Only a refusal can be excused: a result that holds no other
    /// value, and with which the specification changes no state. A check may have eight excuses.
    pub fn excuse(mut self, op: &str, result: &str) -> Self {
        let excuse = Excuse { op: op.into(), result: result.into() };
        if !self.excuses.contains(&excuse) {
            self.excuses.push(excuse);
        }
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

    setters! {
        /// Chooses the executions that [`sample`](Self::sample) runs; by default 0. The same seed
        /// gives the same run. `WMLIN_SAMPLE_SEED`.
        pub fn sample_seed(seed: u64) => .sample_seed = seed;

        /// How often, in one execution, a weak compare-exchange may fail or a wait may end
        /// spuriously; by default once. `WMLIN_SPURIOUS`.
        pub fn spurious(times: u32) => .spurious.in_code = Some(times);

        /// Lets a `SeqCst` store on ARM or POWER, and a read-modify-write on POWER, stay invisible
        /// after its call has returned, as it can on the hardware. Only a caller that observes with
        /// weaker orderings can tell. `WMLIN_BUFFERED_SEQ_CST`.
        pub fn buffered_seq_cst(buffered: bool) => .buffered_seq_cst = buffered;

        /// The events that one execution may have; by default 250,000. `WMLIN_MAX_EVENTS`.
        pub fn max_events(events: u32) => .max_events = events;

        /// The number of alike turns after which a loop is taken to wait for ever.
        /// `WMLIN_SPIN_LIMIT`.
        ///
        /// By default that is 12,000 the first time that a line spins and 64 afterwards; for a loop
        /// that writes, 128 with a hint and 1,500 without. Back-off is followed for as many turns.
        pub fn spin_limit(turns: u32) => .spin_limit = Some(turns);

        /// Runs a failing execution once more, to show a call stack for each access.
        /// `WMLIN_BACKTRACE`.
        ///
        /// It needs the default feature `backtrace`.
        pub fn backtraces(show: bool) => .backtraces = show;
    }

    /// The same semantics, for a search that wmlin makes on its own account: it is quiet, leaves
    /// no file, has no budget but `time`, and does not look into a failure any further.
    pub(crate) fn quiet(&self, time: Option<Duration>) -> Builder {
        Builder {
            seed: None,
            env_seed: None,
            env_client: None,
            backtraces: false,
            log: None,
            scale: self.scale.quiet(time),
            advising: self.advising.quiet(),
            explaining: Explaining::default(),
            ..self.clone()
        }
    }

    pub(crate) fn validate(&self) -> Result<(), String> {
        self.env_error.clone().map_or(Ok(()), Err)?;
        self.excuses.iter().try_for_each(Excuse::validate)?;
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
}

/// Refuses the call `name(value)` unless `value` lies in `range`.
pub(crate) fn within<T>(name: &str, value: T, range: RangeInclusive<T>) -> Result<(), String>
where
    T: PartialOrd + Display,
{
    if range.contains(&value) {
        return Ok(());
    }
    let (least, most) = range.into_inner();
    Err(format!("`{name}({value})` is not valid: use a number from {least} to {most}"))
}
