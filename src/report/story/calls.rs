//! The recorded calls of a story, and what the specification makes of them.

use crate::graph::NONE;
use crate::linearize::{CallSet, Criterion, Excuse, Excuses, HistoryChecker, Rejection, Violation};
use crate::report::words::{one_line, without_modules};
use std::panic::{AssertUnwindSafe, catch_unwind};

/// The characters kept of an operation, a result or a state.
const MAX_TEXT: usize = 4_000;
/// The states kept of the longest order, from its end.
const MAX_STATES: usize = 200;
/// The calls for which an excuse is looked into.
const MAX_SUSPECTS: usize = 32;

#[derive(Clone)]
pub(in crate::report) struct StoryCall {
    pub thread: usize,
    pub op: String,
    /// `None` if it did not return.
    pub ret: Option<String>,
    pub place: String,
    /// The numbers of the steps that invoke and end it.
    pub invoked: usize,
    pub ended: Option<usize>,
}

/// Why no order fits. The calls that it speaks of are the first `after.len()` of the story.
#[derive(Clone)]
pub(in crate::report) struct Rejected {
    pub specification: String,
    pub criterion: Criterion,
    /// For each call, the nearest of those that precede it.
    pub after: Vec<Vec<usize>>,
    pub longest: Vec<usize>,
    /// The state before each of the last calls of `longest`, and then after them all.
    pub states: Vec<String>,
    /// The calls that could come next, with the results that would fit.
    pub stuck: Vec<(usize, Vec<String>)>,
    pub cyclic: bool,
    /// How many calls came before these, and fit.
    pub earlier: usize,
    /// How many calls are left out since they have an excuse.
    pub excused: usize,
    /// Why an excuse that was asked for does not apply, for calls of `stuck`.
    pub unexcused: Vec<(usize, &'static str)>,
    /// A usual excuse that was not asked for, and that would apply to one of the calls.
    pub to_try: Option<Excuse>,
}

/// A specification or a `Debug` that panics must not cost the report.
fn caught<T: Default>(question: impl FnOnce() -> T) -> T {
    catch_unwind(AssertUnwindSafe(question)).unwrap_or_default()
}

impl Rejected {
    pub(super) fn new(
        histories: &HistoryChecker,
        rejection: &Rejection,
        criterion: Criterion,
        excuses: Excuses,
        violation: Violation,
    ) -> Rejected {
        let tidy = |text: &String| one_line(text, MAX_TEXT);
        let states = caught(|| histories.states(rejection, &violation, MAX_STATES));
        let nearest = |call: usize| {
            let (mut implied, mut done) = (CallSet::new(), CallSet::new());
            let before = &violation.precedes[call];
            // The latest first, since that usually implies all the rest of its thread.
            while let Some(earlier) = before.last_outside(&done) {
                implied.union_with(&violation.precedes[earlier]);
                done.union_with(&implied);
                done.insert(earlier);
            }
            before.difference(&implied).collect()
        };
        let stuck = violation.stuck.iter();
        let excuse = |call| caught(|| histories.excuse(rejection, call));
        let is_idle = |call| caught(|| histories.is_idle(rejection, call));
        let unexcused = stuck.clone().filter_map(|&(call, _)| {
            let why = ["that result is no refusal by the specification", "it is alone"];
            excuse(call).filter(|it| excuses.contains(it.key()))?;
            Some((call, why[usize::from(is_idle(call))]))
        });
        let suspects = stuck.clone().map(|stuck| stuck.0).chain(0..rejection.calls.len());
        let usual = suspects.filter_map(|call| Some((call, excuse(call)?)));
        let usual = usual.filter(|(_, it)| it.is_usual() && !excuses.contains(it.key()));
        let to_try = usual.take(MAX_SUSPECTS).find(|&(call, _)| is_idle(call)).map(|it| it.1);
        Rejected {
            specification: without_modules(histories.cache(rejection.object).specification()),
            criterion,
            after: (0..rejection.calls.len()).map(nearest).collect(),
            states: states.iter().chain([&violation.state]).map(tidy).collect(),
            stuck: stuck.map(|(call, fits)| (*call, fits.iter().map(tidy).collect())).collect(),
            cyclic: rejection.cyclic,
            earlier: rejection.earlier,
            excused: rejection.excused.len(),
            unexcused: unexcused.collect(),
            to_try,
            longest: violation.longest,
        }
    }

    /// The state after the longest order.
    pub fn state(&self) -> &str {
        self.states.last().map_or("", String::as_str)
    }

    /// The states before and after `call`, if it is in the longest order and they were kept.
    pub fn states_around(&self, call: usize) -> Option<&[String]> {
        let from_end = self.longest.iter().rev().position(|&other| other == call)?;
        let before = self.states.len().checked_sub(from_end + 2)?;
        Some(&self.states[before..before + 2])
    }
}

/// The positions in the log of the story's calls: a rejection's first, each object's by thread.
pub(super) fn numbered(histories: &HistoryChecker, rejection: Option<&Rejection>) -> Vec<usize> {
    let log = &histories.log.calls;
    let mut calls: Vec<usize> = (0..log.len()).filter(|&call| !log[call].dropped).collect();
    let mut is_rejected = vec![false; log.len()];
    rejection.iter().flat_map(|it| &it.calls).for_each(|&call| is_rejected[call] = true);
    calls.sort_by_key(|&call| (!is_rejected[call], log[call].object, log[call].thread));
    calls
}

/// The operation and the result of a call.
pub(super) fn texts(histories: &HistoryChecker, call: usize) -> (String, Option<String>) {
    let (call, mut texts) = (&histories.log.calls[call], None);
    let cache = histories.cache(call.object);
    let _ = catch_unwind(AssertUnwindSafe(|| texts = Some(cache.texts(call.op, call.ret))));
    let unprintable = || "(its `Debug` panicked)".to_string();
    let (op, ret) = texts.unwrap_or_else(|| (unprintable(), (call.ret != NONE).then(unprintable)));
    (one_line(&op, MAX_TEXT), ret.map(|ret| one_line(&ret, MAX_TEXT)))
}
