//! The recorded calls of a story, and what the specification makes of them.

use crate::graph::NONE;
use crate::linearize::{CallSet, Criterion, HistoryChecker, Rejection, Violation};
use crate::report::words::{one_line, without_modules};
use std::panic::{AssertUnwindSafe, catch_unwind};

/// The characters kept of an operation, a result or a state.
const MAX_TEXT: usize = 4_000;
/// The states kept of the longest order, from its end.
const MAX_STATES: usize = 200;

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
}

impl Rejected {
    pub(super) fn new(
        histories: &HistoryChecker,
        rejection: &Rejection,
        criterion: Criterion,
        violation: Violation,
    ) -> Rejected {
        let tidy = |text: &String| one_line(text, MAX_TEXT);
        let states = || histories.states(rejection, &violation, MAX_STATES);
        let states = catch_unwind(AssertUnwindSafe(states)).unwrap_or_default();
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
        Rejected {
            specification: without_modules(histories.cache(rejection.object).specification()),
            criterion,
            after: (0..rejection.calls.len()).map(nearest).collect(),
            states: states.iter().chain([&violation.state]).map(tidy).collect(),
            stuck: stuck.map(|(call, fits)| (*call, fits.iter().map(tidy).collect())).collect(),
            cyclic: rejection.cyclic,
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
    let is_rejected = |object| rejection.is_some_and(|rejection| rejection.object == object);
    calls.sort_by_key(|&call| (!is_rejected(log[call].object), log[call].object, log[call].thread));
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
