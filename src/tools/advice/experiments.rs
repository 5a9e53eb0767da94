//! Checks the test with one setting of orderings after another, within one limit of time.

use super::setting::{Setting, source_order};
use super::value::{Advice, Doubt};
use crate::base::FastSet;
use crate::base::log::log;
use crate::front::overrides::{Class, Knob, KnobKind, Overrides, PointerRead, SourceAccess};
use crate::linearize::Criterion;
use crate::memory::MemoryModel;
use crate::options::Builder;
use crate::report::{CheckResult, Failure, Report};
use crate::seed::Semantics;
use std::time::{Duration, Instant};

type Check<'a> = &'a dyn Fn(&Builder) -> CheckResult;

/// What advice is about: a way to check one test with any options.
#[derive(Clone, Copy)]
pub(crate) struct Advisee<'a> {
    check: Check<'a>,
    is_refinement: bool,
}

impl<'a> Advisee<'a> {
    pub fn test(check: Check<'a>) -> Self {
        Advisee { check, is_refinement: false }
    }

    pub fn refinement(check: Check<'a>) -> Self {
        Advisee { check, is_refinement: true }
    }
}

#[derive(Clone)]
pub(super) enum ExperimentResult {
    /// No budget cut the search short. A bound of the user's own may have.
    Passes(Report),
    Fails(Failure),
    /// A run was ended before the test got a pointer that might have crashed it.
    Withheld,
    OutOfTime,
}

use ExperimentResult::{Fails, OutOfTime, Passes, Withheld};

impl ExperimentResult {
    pub fn passes(&self) -> bool {
        matches!(self, Passes(_))
    }
}

pub(super) struct Experiments<'a> {
    subject: Advisee<'a>,
    options: Builder,
    /// The searches of the user's own check.
    configured: Vec<Semantics>,
    /// Those that advice must pass, none of which takes a `SeqCst` store to be visible on return.
    searches: Vec<Semantics>,
    /// The model that failed last, and so is tried first.
    suspect: Option<MemoryModel>,
    judges_histories: bool,
    pub duration: Duration,
    started: Instant,
    longest_pass: Duration,
    /// The accesses that any experiment has met, and whether inside a recorded call.
    accesses: FastSet<(SourceAccess, bool)>,
    pointer_reads: FastSet<PointerRead>,
    is_weakening: bool,
    raises_primitives: bool,
    history: Vec<(Setting, ExperimentResult)>,
}

impl<'a> Experiments<'a> {
    pub fn new(options: &Builder, subject: Advisee<'a>) -> Result<Self, String> {
        let mut options = options.clone();
        if subject.is_refinement {
            options.criterion.in_env = None;
        }
        let configured = options.searches()?;
        let strict = |search: &Semantics| Semantics {
            buffered_seq_cst: search.buffered_seq_cst || search.model.is_out_of_order(),
            ..*search
        };
        Ok(Experiments {
            subject,
            duration: options.advising.duration,
            options,
            searches: configured.iter().map(strict).collect(),
            configured,
            suspect: None,
            judges_histories: true,
            started: Instant::now(),
            longest_pass: Duration::ZERO,
            accesses: FastSet::default(),
            pointer_reads: FastSet::default(),
            is_weakening: false,
            raises_primitives: false,
            history: Vec::new(),
        })
    }

    /// From now on `Rc11` judges too.
    pub fn add_rc11(&mut self) {
        if self.searches.iter().all(|search| search.model != MemoryModel::Rc11) {
            let mut every_model = self.options.clone();
            (every_model.model.in_code, every_model.model.in_env) = (None, None);
            let searches = every_model.searches().unwrap_or_default();
            self.searches
                .extend(searches.into_iter().filter(|search| search.model == MemoryModel::Rc11));
        }
    }

    /// From now on each read of a pointer must be one that an experiment has met before.
    pub fn start_weakening(&mut self) {
        self.is_weakening = true;
    }

    /// From now on locks, channels and `Arc`s are `SeqCst`, as if each had fences around it.
    pub fn raise_primitives(&mut self) {
        self.raises_primitives = true;
        self.history.clear();
    }

    pub fn set_judging_histories(&mut self, judges: bool) {
        self.judges_histories = judges;
        self.history.clear();
    }

    pub fn out_of_time(&self, failure: Option<Failure>) -> Advice {
        Advice::unknown(Doubt::OutOfTime(self.duration), failure)
    }

    pub fn time_left(&self) -> Duration {
        self.duration.saturating_sub(self.started.elapsed())
    }

    /// Whether `HappensBefore` judges histories under `model`, or under any if none is named.
    pub fn judges_by_happens_before(&self, model: Option<MemoryModel>) -> bool {
        // `Sc` stands in for the first search.
        let mut searches =
            self.searches.iter().enumerate().filter(|(number, search)| match model {
                Some(MemoryModel::Sc) => *number == 0,
                _ => model.is_none_or(|model| model == search.model),
            });
        !self.subject.is_refinement
            && searches.any(|(_, search)| search.criterion == Some(Criterion::HappensBefore))
    }

    /// The searches of the user's own check that hold calls to less than the experiments do.
    pub fn laxer_searches(&self) -> Vec<Semantics> {
        let differs = |search: &&Semantics| {
            !self.searches.contains(search) && search.criterion != Some(Criterion::HappensBefore)
        };
        self.configured.iter().filter(differs).filter(|_| self.has_calls()).copied().collect()
    }

    pub fn has_calls(&self) -> bool {
        self.accesses.iter().any(|&(_, is_in_call)| is_in_call)
    }

    /// The knobs that experiments have met so far, in the order of the source.
    pub fn knobs(&self) -> Vec<Knob> {
        use KnobKind::{FailureOrdering, FenceAfter, FenceBefore, Ordering};
        let is_clients = |access: &SourceAccess| {
            let outside = |(other, is_in_call): &(SourceAccess, bool)| {
                !is_in_call && (other.site, other.method) == (access.site, access.method)
            };
            self.subject.is_refinement && self.accesses.iter().any(outside)
        };
        let mut knobs = Vec::new();
        for &(access, _) in self.accesses.iter().filter(|(access, _)| !is_clients(access)) {
            let parts = [Ordering, FenceBefore, FenceAfter, FailureOrdering];
            let count = match access.class {
                Class::Fence => 1,
                Class::Exchange | Class::Loop => 4,
                _ => 3,
            };
            knobs.extend(parts[..count].iter().map(|&part| Knob::new(access, part)));
        }
        knobs.sort_by_key(source_order);
        knobs.dedup();
        knobs
    }

    /// The user's own check of the source as it stands.
    pub fn run_as_configured(&mut self) -> ExperimentResult {
        self.search(&Setting::default(), self.configured.clone(), self.time_left())
    }

    pub fn run_under_sc(&mut self, setting: &Setting) -> ExperimentResult {
        let search = Semantics { model: MemoryModel::Sc, ..self.configured[0] };
        self.search(setting, vec![search], self.time_left())
    }

    /// Checks `setting` afresh, in all the time that is left.
    pub fn run(&mut self, setting: &Setting) -> ExperimentResult {
        self.suspect = None;
        self.run_within(setting, self.time_left())
    }

    /// The verdict on one `setting` of many, which may not take all of the time.
    pub fn verdict(&mut self, setting: &Setting) -> ExperimentResult {
        if let Some((_, verdict)) = self.history.iter().find(|(known, _)| known == setting) {
            return verdict.clone();
        }
        let left = self.time_left();
        self.run_within(setting, left.min((left / 3).max(self.longest_pass * 2)))
    }

    /// Whether `setting` fails, if that is known or follows from a verdict on a weaker or a stronger
    /// one. `HappensBefore` has exceptions to that, so it only guides a search.
    pub fn presumably_fails(&self, setting: &Setting) -> Option<bool> {
        self.history.iter().find_map(|(known, verdict)| match verdict {
            Passes(_) => setting.includes(known).then_some(false),
            Fails(_) => known.includes(setting).then_some(true),
            _ => None,
        })
    }

    pub fn count(&self) -> usize {
        self.history.len()
    }

    fn run_within(&mut self, setting: &Setting, time: Duration) -> ExperimentResult {
        let started = Instant::now();
        let mut searches = self.searches.clone();
        searches.sort_by_key(|search| Some(search.model) != self.suspect);
        let mut verdict = self.search(setting, searches, time);
        // The user's own options nearly always ask less, but a cyclic timeline is an exception.
        let own = self.laxer_searches();
        if verdict.passes() && !own.is_empty() {
            let again = self.search(setting, own, time.saturating_sub(started.elapsed()));
            verdict = if again.passes() { verdict } else { again };
        }
        match &verdict {
            Passes(_) => self.longest_pass = self.longest_pass.max(started.elapsed()),
            Fails(failure) => self.suspect = failure.memory_model(),
            _ => {}
        }
        self.history.push((setting.clone(), verdict.clone()));
        verdict
    }

    fn search(
        &mut self,
        setting: &Setting,
        mut searches: Vec<Semantics>,
        time: Duration,
    ) -> ExperimentResult {
        if time.is_zero() {
            return OutOfTime;
        }
        for search in &mut searches {
            search.criterion = search.criterion.filter(|_| self.judges_histories);
        }
        log!(info, "advice: trying {:?}", super::changes_of(setting));
        let safe_reads = self.is_weakening.then(|| self.pointer_reads.clone());
        let overrides = Overrides::new(setting.0.clone(), true, self.raises_primitives, safe_reads);
        let mut options = self.options.quiet(Some(time));
        (options.only_searches, options.advising.overrides) =
            (Some(searches), Some(overrides.clone()));
        let verdict = match (self.subject.check)(&options) {
            _ if overrides.has_withheld() => Withheld,
            Ok(report) if report.ran_out_of_time => OutOfTime,
            Ok(report) => Passes(report),
            Err(failure) => Fails(failure),
        };
        // A passing test says nothing about code that only a rejected experiment reaches.
        if verdict.passes() || !self.is_weakening {
            let met = std::mem::take(&mut *overrides.met());
            self.accesses.extend(met.accesses);
            self.pointer_reads.extend(met.pointer_reads);
        }
        verdict
    }
}
