//! Which orderings a test needs, found by running it again with others.
//!
//! [`Builder::advise`] returns an [`Advice`]. `WMLIN_ADVICE=1` adds the same to any check.

mod change;
mod cheapest;
mod descend;
mod experiments;
mod repair;
mod setting;
mod text;
mod value;
mod weaken;

pub use change::{Change, Edit};
pub(super) use experiments::Advisee;
pub use value::{Advice, Finding};

use crate::base::{Site, notice};
use crate::drive::Test;
use crate::front::overrides::Overrides;
use crate::options::Builder;
use crate::report::{CheckResult, Failure};
use crate::runtime::{FailureKind, port};
use experiments::ExperimentResult::{Fails, Passes};
use experiments::Experiments;
use setting::Setting;
use std::fmt::Debug;
use std::hash::Hash;
use value::Doubt;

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
    pub fn advise<F: Fn() + Send + Sync>(&self, test: F) -> Advice {
        let site = Site::caller();
        let check = |options: &Builder| options.explore(Test::new(&test, site));
        self.find_advice(Advisee::test(&check), false, site)
    }

    /// As [`advise`](Self::advise), for a client of [`check_refinement`](Self::check_refinement).
    /// It changes only accesses that are made inside recorded calls, and not the client's own.
    #[track_caller]
    pub fn advise_refinement<F, O>(&self, client: F) -> Advice
    where
        F: Fn() -> O + Send + Sync,
        O: Debug + Eq + Hash + Send + Sync + 'static,
    {
        let site = Site::caller();
        let check = |options: &Builder| options.explore_refinement(&client, site);
        self.find_advice(Advisee::refinement(&check), false, site)
    }

    /// Checks as if `changes`, from an [`Advice`], had been made in the source. They replace any
    /// that were given before, and apply to every test that reaches their places.
    ///
    /// A seed from such a check replays only with the same changes, and no advice is found for it.
    pub fn with_changes(mut self, changes: &[Change]) -> Self {
        let chosen = changes.iter().map(|change| (change.knob, change.to)).collect();
        self.advising.overrides = Some(Overrides::new(chosen, false, false, None));
        self
    }

    /// Adds the advice to the `result` of a check, if it is wanted.
    pub(super) fn advised(
        &self,
        result: CheckResult,
        subject: Advisee<'_>,
        site: Site,
    ) -> CheckResult {
        #[cfg(wmlin_object)]
        super::plain::note(&result);
        let report = result.map_err(|failure| self.advised_failure(failure, subject, site))?;
        if self.advising.is_due() {
            notice(format_args!("{}", self.find_advice(subject, false, site)), site);
        }
        Ok(report)
    }

    pub(super) fn advised_failure(
        &self,
        failure: Failure,
        subject: Advisee<'_>,
        site: Site,
    ) -> Failure {
        if !self.advising.is_due() || failure.memory_model().is_none() {
            return failure;
        }
        failure.with_section(self.find_advice(subject, true, site).to_string())
    }

    pub(super) fn find_advice(&self, subject: Advisee<'_>, has_failed: bool, site: Site) -> Advice {
        if port::in_model() {
            port::misuse(format!("advice was asked for inside a model, at {site}"));
        }
        let mut experiments = match self.prepare_experiments(subject) {
            Ok(experiments) => experiments,
            Err(why) => return Advice::unknown(Doubt::Unusable, Some(Failure::usage(why))),
        };
        let _log = self.open_log();
        match experiments.run_as_configured() {
            Fails(failure)
                if failure.memory_model().is_none()
                    || failure.kind() == FailureKind::Nondeterminism =>
            {
                Advice::unknown(Doubt::Unusable, Some(failure))
            }
            Fails(failure) => repair::advise(&mut experiments, failure),
            Passes(_) if has_failed => Advice::unknown(Doubt::Unrepeatable, None),
            Passes(_) => weaken::advise(&mut experiments),
            _ => experiments.out_of_time(None),
        }
    }

    fn prepare_experiments<'a>(&self, subject: Advisee<'a>) -> Result<Experiments<'a>, String> {
        self.validate()?;
        if self.advising.overrides.is_some() {
            return Err("advice is about the source as it stands; leave out `with_changes`".into());
        }
        Experiments::new(self, subject)
    }
}

/// The changes that `setting` makes, in the order of the source.
fn changes_of(setting: &Setting) -> Vec<Change> {
    setting.changed().into_iter().map(|(knob, to)| Change::new(knob, to)).collect()
}
