//! A plain check of one test.

use super::advice::Advisee;
use crate::base::{Site, lock, notice};
use crate::drive::Test;
use crate::options::Builder;
use crate::report::{CheckResult, Failure, LoadBufferingRace, Paint, Report};
use std::collections::BTreeSet;
use std::sync::Mutex;

/// Explores every execution of `test` under `Tso`, `Arm` and `Rc11`, and panics on a failure.
///
/// The same as `Builder::new().check(test)`.
#[track_caller]
pub fn model<F: Fn() + Send + Sync>(test: F) {
    Builder::new().check(test);
}

impl Builder {
    /// Explores `test`, and says on standard error if the search was not exhaustive.
    ///
    /// # Panics
    ///
    /// If the model fails, with the text of the [`Failure`].
    #[track_caller]
    pub fn check<F: Fn() + Send + Sync>(&self, test: F) -> Report {
        let mut options = self.clone();
        options.explaining.announce = true;
        self.conclude(options.try_check(test))
    }

    /// Panics on a failure, and tells of anything that a pass left out.
    #[track_caller]
    pub(super) fn conclude(&self, result: CheckResult) -> Report {
        let report = match result {
            Ok(report) => report,
            Err(failure) => panic!("{}", failure.text(Paint::for_panic())),
        };
        if report.is_exhaustive() {
            self.tell_of_race(&report, Site::caller());
            tell_of_assumptions(&report, Site::caller());
        } else {
            notice(format_args!("{report}"), Site::caller());
        }
        report
    }

    /// Explores `test`, and returns the first failure as a value.
    #[track_caller]
    pub fn try_check<F: Fn() + Send + Sync>(&self, test: F) -> Result<Report, Failure> {
        let site = Site::caller();
        if self.scale.max_executions == Some(0) && self.seed.is_none() {
            return Err(Failure::usage("`max_executions(0)` would check nothing".into()));
        }
        let test = Test { code: code_of::<F>(), ..Test::new(&test, site) };
        let check = |options: &Builder| options.explore(test);
        self.advised(check(self), Advisee::test(&check), site)
    }

    /// Tells of a race, once in a process for each load, unless the user has made a choice.
    fn tell_of_race(&self, report: &Report, site: Site) {
        static TOLD: Mutex<Vec<LoadBufferingRace>> = Mutex::new(Vec::new());
        let has_chosen = self.load_buffering.get().is_some();
        let Some(race) = report.load_buffering_race().filter(|_| !has_chosen) else { return };
        let mut told = lock(&TOLD);
        if told.iter().all(|earlier| earlier.load() != race.load()) {
            told.push(race.clone());
            notice(format_args!("{race}"), site);
        }
    }
}

/// Tells of each once in a process.
fn tell_of_assumptions(report: &Report, site: Site) {
    static TOLD: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    for words in report.assumptions.iter().filter(|&words| lock(&TOLD).insert(words.clone())) {
        notice(format_args!("assumed that {words}"), site);
    }
}

/// A number for the code of `F`, which is the same in every process of one executable.
#[inline(never)]
fn code_of<F: Fn()>() -> usize {
    #[inline(never)]
    fn call<F: Fn()>(test: &F) {
        test();
    }
    static ORIGIN: u8 = 0;
    (call::<F> as fn(&F) as usize).wrapping_sub((&raw const ORIGIN).addr())
}
