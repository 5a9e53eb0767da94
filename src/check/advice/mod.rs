//! Which orderings a test needs, found by running it again with others.
//!
//! [`Builder::advise`] returns an [`Advice`]. `WMLIN_ADVICE=1` adds the same to any check.

mod change;
mod cheapest;
mod choice;
mod descend;
mod repair;
mod text;
mod trials;
mod value;
mod weaken;

pub use change::{Change, Edit};
pub(super) use trials::Subject;
pub use value::{Advice, Finding};

use super::env::Env;
use super::run::notice;
use super::{Builder, log, scale};
use crate::graph::Site;
use crate::report::{Failure, Report};
use crate::runtime::overrides::Overrides;
use crate::runtime::{self, FailureKind};
use choice::Choice;
use std::fmt::{self, Debug};
use std::hash::Hash;
use std::panic::Location;
use std::sync::Arc;
use std::time::Duration;
use trials::{Trials, Verdict};
use value::Doubt;

const DEFAULT_DURATION: Duration = Duration::from_secs(30);

/// A builder's options that concern advice.
#[derive(Clone)]
pub(super) struct Advising {
    is_wanted: bool,
    duration: Duration,
    overrides: Option<Arc<Overrides>>,
}

impl Advising {
    pub fn from_env(env: &mut Env) -> Advising {
        Advising {
            is_wanted: env.flag("WMLIN_ADVICE").unwrap_or(false),
            duration: env
                .parsed("WMLIN_ADVICE_DURATION", scale::duration)
                .unwrap_or(DEFAULT_DURATION),
            overrides: None,
        }
    }

    pub fn for_probing(&self) -> Advising {
        Advising { is_wanted: false, ..self.clone() }
    }

    fn is_due(&self) -> bool {
        self.is_wanted && self.overrides.is_none()
    }

    /// Runs one execution of `test`, with the changes if there are any.
    #[inline]
    pub fn run<R>(&self, test: &dyn Fn() -> R) -> R {
        if let Some(overrides) = &self.overrides {
            overrides.install();
        }
        test()
    }
}

impl Debug for Advising {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Advising")
            .field("is_wanted", &self.is_wanted)
            .field("duration", &self.duration)
            .field("has_changes", &self.overrides.is_some())
            .finish()
    }
}

impl Builder {
    /// Finds the orderings that `test` needs, by checking it many times with others.
    ///
    /// If it fails, the advice is a minimal set of stronger orderings and added fences with which
    /// it passes, or that none can help. If it passes, the advice is the weaker orderings with
    /// which it would pass too, under `Rc11` as well. That is a fact about this test, not a proof.
    ///
    /// The test runs natively with the weaker orderings. If a stale value makes its `unsafe` code
    /// misbehave in a way that wmlin cannot see, the process may crash.
    ///
    /// ```
    /// use wmlin::advice::{Edit, Finding};
    /// use wmlin::sync::atomic::{AtomicBool, Ordering::*};
    /// use wmlin::{Builder, thread};
    ///
    /// static DATA: AtomicBool = AtomicBool::new(false);
    /// static READY: AtomicBool = AtomicBool::new(false);
    ///
    /// let test = || {
    ///     let writer = thread::spawn(|| {
    ///         DATA.store(true, Relaxed);
    ///         READY.store(true, Release);
    ///     });
    ///     assert!(!READY.load(Relaxed) || DATA.load(Relaxed));
    ///     writer.join().unwrap();
    /// };
    /// let advice = Builder::new().advise(test);
    /// assert_eq!(advice.finding(), Finding::Strengthen);
    /// assert_eq!(advice.changes()[0].edit(), Edit::Ordering { from: Relaxed, to: Acquire });
    /// Builder::new().with_changes(advice.changes()).check(test);
    /// ```
    #[track_caller]
    pub fn advise<F>(&self, test: F) -> Advice
    where
        F: Fn() + Send + Sync,
    {
        let site = Location::caller();
        self.find_advice(Subject::test(&|options| options.explore(&test, site)), false, site)
    }

    /// As [`advise`](Self::advise), for a client of [`check_refinement`](Self::check_refinement).
    /// It changes only accesses that are made inside recorded calls, and not the client's own.
    #[track_caller]
    pub fn advise_refinement<F, O>(&self, client: F) -> Advice
    where
        F: Fn() -> O + Send + Sync,
        O: Debug + Eq + Hash + Send + Sync + 'static,
    {
        let site = Location::caller();
        let check = |options: &Builder| options.explore_refinement(&client, site);
        self.find_advice(Subject::refinement(&check), false, site)
    }

    /// Whether each check also [finds advice](Self::advise), which it adds to its failure or prints
    /// on standard error; by default not. `WMLIN_ADVICE`.
    pub fn advice(mut self, wanted: bool) -> Self {
        self.advising.is_wanted = wanted;
        self
    }

    /// The time for finding one test's advice; by default 30 seconds. It takes the place of the
    /// budgets. `WMLIN_ADVICE_DURATION`, in seconds or with a unit: `90`, `500ms`, `10m`.
    pub fn advice_duration(mut self, duration: Duration) -> Self {
        self.advising.duration = duration;
        self
    }

    /// Checks as if `changes`, from an [`Advice`], had been made in the source. They replace any
    /// that were given before, and apply to every test that reaches their places.
    ///
    /// A seed from such a check replays only with the same changes, and no advice is found for it.
    pub fn with_changes(mut self, changes: &[Change]) -> Self {
        let chosen = changes.iter().map(|change| (change.slot, change.to)).collect();
        self.advising.overrides = Some(Overrides::new(chosen, false, false, None));
        self
    }

    /// Adds the advice to the `result` of a check, if it is wanted.
    pub(super) fn advised(
        &self,
        result: Result<Report, Failure>,
        subject: Subject<'_>,
        site: Site,
    ) -> Result<Report, Failure> {
        let report = result.map_err(|failure| self.advised_failure(failure, subject, site))?;
        if self.advising.is_due() {
            notice(format_args!("{}", self.find_advice(subject, false, site)), site);
        }
        Ok(report)
    }

    pub(super) fn advised_failure(
        &self,
        failure: Failure,
        subject: Subject<'_>,
        site: Site,
    ) -> Failure {
        if !self.advising.is_due() || failure.memory_model().is_none() {
            return failure;
        }
        failure.with_section(self.find_advice(subject, true, site).to_string())
    }

    fn find_advice(&self, subject: Subject<'_>, has_failed: bool, site: Site) -> Advice {
        if runtime::in_model() {
            runtime::misuse(format!("advice was asked for inside a model, at {site}"));
        }
        let mut trials = match self.prepare_trials(subject) {
            Ok(trials) => trials,
            Err(why) => return Advice::unknown(Doubt::Unusable, Some(Failure::usage(why))),
        };
        let _log = self.log.map(log::install);
        match trials.run_as_configured() {
            Verdict::Fails(failure)
                if failure.memory_model().is_none()
                    || failure.kind() == FailureKind::Nondeterminism =>
            {
                Advice::unknown(Doubt::Unusable, Some(failure))
            }
            Verdict::Fails(failure) => repair::advise(&mut trials, failure),
            Verdict::Passes(_) if has_failed => Advice::unknown(Doubt::Unrepeatable, None),
            Verdict::Passes(_) => weaken::advise(&mut trials),
            _ => Advice::unknown(Doubt::OutOfTime(trials.duration), None),
        }
    }

    fn prepare_trials<'a>(&self, subject: Subject<'a>) -> Result<Trials<'a>, String> {
        self.validate()?;
        if self.advising.overrides.is_some() {
            return Err("advice is about the source as it stands; leave out `with_changes`".into());
        }
        Trials::new(self, subject)
    }
}

/// The changes that `choice` makes, in the order of the source.
fn changes_of(choice: &Choice) -> Vec<Change> {
    choice.changed().into_iter().map(|(slot, to)| Change::new(slot, to)).collect()
}
