//! Checks the test with one choice of orderings after another, within one limit of time.

use super::choice::{Choice, source_order};
use crate::check::Builder;
use crate::explore::Semantics;
use crate::hash::FastSet;
use crate::linearize::Criterion;
use crate::memory::MemoryModel;
use crate::report::{Failure, Report};
use crate::runtime::overrides::{Access, Class, Overrides, Part, PointerRead, Slot};
use std::time::{Duration, Instant};

type Check<'a> = &'a dyn Fn(&Builder) -> Result<Report, Failure>;

/// What advice is about: a way to check one test with any options.
#[derive(Clone, Copy)]
pub(in crate::check) struct Subject<'a> {
    check: Check<'a>,
    is_refinement: bool,
}

impl<'a> Subject<'a> {
    pub fn test(check: Check<'a>) -> Self {
        Subject { check, is_refinement: false }
    }

    pub fn refinement(check: Check<'a>) -> Self {
        Subject { check, is_refinement: true }
    }
}

#[derive(Clone)]
pub(super) enum Verdict {
    /// No budget cut the search short. A bound of the user's own may have.
    Passes(Report),
    Fails(Failure),
    /// A run was ended before the test got a pointer that might have crashed it.
    Withheld,
    OutOfTime,
}

impl Verdict {
    pub fn passes(&self) -> bool {
        matches!(self, Verdict::Passes(_))
    }
}

pub(super) struct Trials<'a> {
    subject: Subject<'a>,
    options: Builder,
    /// The searches of the user's own check.
    configured: Vec<Semantics>,
    /// Those that advice must pass, none of which takes a `SeqCst` store to be visible on return.
    legs: Vec<Semantics>,
    /// The model that failed last, and so is tried first.
    suspect: Option<MemoryModel>,
    judges_histories: bool,
    pub duration: Duration,
    started: Instant,
    longest_pass: Duration,
    /// The accesses that any trial has met, and whether inside a recorded call.
    accesses: FastSet<(Access, bool)>,
    pointer_reads: FastSet<PointerRead>,
    is_weakening: bool,
    raises_primitives: bool,
    history: Vec<(Choice, Verdict)>,
}

impl<'a> Trials<'a> {
    pub fn new(options: &Builder, subject: Subject<'a>) -> Result<Self, String> {
        let mut options = options.clone();
        if subject.is_refinement {
            options.criterion.in_env = None;
        }
        let configured = options.legs()?;
        let strict = |leg: &Semantics| Semantics {
            buffered_seq_cst: leg.buffered_seq_cst || leg.model.is_out_of_order(),
            ..*leg
        };
        Ok(Trials {
            subject,
            duration: options.advising.duration,
            options,
            legs: configured.iter().map(strict).collect(),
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
        if self.legs.iter().all(|leg| leg.model != MemoryModel::Rc11) {
            let mut every_model = self.options.clone();
            (every_model.model.in_code, every_model.model.in_env) = (None, None);
            let legs = every_model.legs().unwrap_or_default();
            self.legs.extend(legs.into_iter().filter(|leg| leg.model == MemoryModel::Rc11));
        }
    }

    /// From now on each read of a pointer must be one that a trial has met before.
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

    pub fn time_left(&self) -> Duration {
        self.duration.saturating_sub(self.started.elapsed())
    }

    /// Whether `HappensBefore` judges histories under `model`, or under any if none is named.
    pub fn judges_by_happens_before(&self, model: Option<MemoryModel>) -> bool {
        // `Sc` stands in for the first leg.
        let mut legs = self.legs.iter().enumerate().filter(|(number, leg)| match model {
            Some(MemoryModel::Sc) => *number == 0,
            _ => model.is_none_or(|model| model == leg.model),
        });
        !self.subject.is_refinement
            && legs.any(|(_, leg)| leg.criterion == Some(Criterion::HappensBefore))
    }

    /// The searches of the user's own check that hold calls to less than the trials do.
    pub fn laxer_legs(&self) -> Vec<Semantics> {
        let differs = |leg: &&Semantics| {
            !self.legs.contains(leg) && leg.criterion != Some(Criterion::HappensBefore)
        };
        self.configured.iter().filter(differs).filter(|_| self.has_calls()).copied().collect()
    }

    pub fn has_calls(&self) -> bool {
        self.accesses.iter().any(|&(_, is_in_call)| is_in_call)
    }

    /// The slots that trials have met so far, in the order of the source.
    pub fn slots(&self) -> Vec<Slot> {
        let is_clients = |access: &Access| {
            let outside = |(other, is_in_call): &(Access, bool)| {
                !is_in_call && (other.site, other.method) == (access.site, access.method)
            };
            self.subject.is_refinement && self.accesses.iter().any(outside)
        };
        let mut slots = Vec::new();
        for &(access, _) in self.accesses.iter().filter(|(access, _)| !is_clients(access)) {
            let parts =
                [Part::Ordering, Part::FenceBefore, Part::FenceAfter, Part::FailureOrdering];
            let count = match access.class {
                Class::Fence => 1,
                Class::Exchange => 4,
                _ => 3,
            };
            slots.extend(parts[..count].iter().map(|&part| Slot::new(access, part)));
        }
        slots.sort_by_key(source_order);
        slots.dedup();
        slots
    }

    /// The user's own check of the source as it stands.
    pub fn run_as_configured(&mut self) -> Verdict {
        self.search(&Choice::default(), self.configured.clone(), self.time_left())
    }

    pub fn run_under_sc(&mut self, choice: &Choice) -> Verdict {
        let leg = Semantics { model: MemoryModel::Sc, ..self.configured[0] };
        self.search(choice, vec![leg], self.time_left())
    }

    /// Checks `choice` afresh, in all the time that is left.
    pub fn run(&mut self, choice: &Choice) -> Verdict {
        self.suspect = None;
        self.run_within(choice, self.time_left())
    }

    /// The verdict on one `choice` of many, which may not take all of the time.
    pub fn verdict(&mut self, choice: &Choice) -> Verdict {
        if let Some((_, verdict)) = self.history.iter().find(|(known, _)| known == choice) {
            return verdict.clone();
        }
        let left = self.time_left();
        self.run_within(choice, left.min((left / 3).max(self.longest_pass * 2)))
    }

    /// Whether `choice` fails, if that is known or follows from a verdict on a weaker or a stronger
    /// one. `HappensBefore` has exceptions to that, so it only guides a search.
    pub fn presumably_fails(&self, choice: &Choice) -> Option<bool> {
        self.history.iter().find_map(|(known, verdict)| match verdict {
            Verdict::Passes(_) => choice.includes(known).then_some(false),
            Verdict::Fails(_) => known.includes(choice).then_some(true),
            _ => None,
        })
    }

    pub fn count(&self) -> usize {
        self.history.len()
    }

    fn run_within(&mut self, choice: &Choice, time: Duration) -> Verdict {
        let started = Instant::now();
        let mut legs = self.legs.clone();
        legs.sort_by_key(|leg| Some(leg.model) != self.suspect);
        let mut verdict = self.search(choice, legs, time);
        // The user's own options nearly always ask less, but a cyclic timeline is an exception.
        let own = self.laxer_legs();
        if verdict.passes() && !own.is_empty() {
            let again = self.search(choice, own, time.saturating_sub(started.elapsed()));
            verdict = if again.passes() { verdict } else { again };
        }
        match &verdict {
            Verdict::Passes(_) => self.longest_pass = self.longest_pass.max(started.elapsed()),
            Verdict::Fails(failure) => self.suspect = failure.memory_model(),
            _ => {}
        }
        self.history.push((choice.clone(), verdict.clone()));
        verdict
    }

    fn search(&mut self, choice: &Choice, mut legs: Vec<Semantics>, time: Duration) -> Verdict {
        if time.is_zero() {
            return Verdict::OutOfTime;
        }
        for leg in &mut legs {
            leg.criterion = leg.criterion.filter(|_| self.judges_histories);
        }
        tracing::info!("advice: trying {:?}", super::changes_of(choice));
        let safe_reads = self.is_weakening.then(|| self.pointer_reads.clone());
        let overrides = Overrides::new(choice.0.clone(), true, self.raises_primitives, safe_reads);
        let mut options = self.options.for_probing(Some(time));
        (options.only_legs, options.advising.overrides) = (Some(legs), Some(overrides.clone()));
        let verdict = match (self.subject.check)(&options) {
            _ if overrides.has_withheld() => Verdict::Withheld,
            Ok(report) if report.ran_out_of_time() => Verdict::OutOfTime,
            Ok(report) => Verdict::Passes(report),
            Err(failure) => Verdict::Fails(failure),
        };
        // A passing test says nothing about code that only a rejected trial reaches.
        if verdict.passes() || !self.is_weakening {
            let met = std::mem::take(&mut *overrides.met());
            self.accesses.extend(met.accesses);
            self.pointer_reads.extend(met.pointer_reads);
        }
        verdict
    }
}
