//! Explains a history that is not linearizable.

use super::story::{Rejected, Story, nearest};
use super::words::{counted, one_line};
use std::fmt::Write;

/// Of more calls, those nearest to the ones that do not fit are shown.
const MAX_CALLS: usize = 24;
/// The characters shown of an operation or a result, and of a state.
const MAX_TEXT: usize = 200;
const MAX_STATE: usize = 400;

/// `c0, c1`, with the middle of a long list left out.
pub(super) fn names(calls: &[usize]) -> String {
    let name = |call: &usize| format!("c{call}");
    let mut names: Vec<String> = calls.iter().map(name).collect();
    if calls.len() > MAX_CALLS {
        names.splice(2..calls.len() - MAX_CALLS / 2, ["...".to_string()]);
    }
    names.join(", ")
}

/// `would return 1 or 2`, or `would block`.
pub(super) fn would(results: &[String], limit: usize) -> String {
    let results: Vec<_> = results.iter().map(|result| one_line(result, limit)).collect();
    match results.as_slice() {
        [] => "would block".into(),
        _ => format!("would return {}", one_line(&results.join(" or "), 4 * limit)),
    }
}

pub(super) fn explain(story: &Story, verdict: &Rejected) -> String {
    let Rejected { specification, criterion, after, longest, stuck, .. } = verdict;
    let mut text =
        format!("no order of these calls satisfies `{specification}` (criterion {criterion}):");
    if verdict.earlier > 0 {
        let _ = write!(text, "\n  ... {} earlier calls that fit, then", verdict.earlier);
    }
    let focus: Vec<usize> = stuck.iter().map(|stuck| stuck.0).collect();
    let shown = nearest(after.len(), &focus, MAX_CALLS);
    for &number in &shown {
        let call = &story.calls[number];
        let _ = write!(text, "\n  c{number}  thread {}: {}", call.thread, call.summary(MAX_TEXT));
        if !after[number].is_empty() {
            let _ = write!(text, ", after {}", names(&after[number]));
        }
    }
    if shown.len() < after.len() {
        let _ = write!(text, "\n  ... and {} more", after.len() - shown.len());
    }
    if verdict.excused > 0 {
        let _ = write!(text, "\n  ... and {} with an excuse", counted(verdict.excused, "call"));
    }

    let state = one_line(verdict.state(), MAX_STATE);
    let _ = match names(longest) {
        none if none.is_empty() => write!(text, "\nNo call can come first. In the state {state}:"),
        order => write!(
            text,
            "\nThe longest order that fits is {order}. It leaves the state {state}, where:"
        ),
    };
    for (call, results) in stuck.iter().take(MAX_CALLS) {
        let _ = write!(text, "\n  c{call} {}", would(results, MAX_TEXT));
    }
    for (call, why) in verdict.unexcused.iter().take(MAX_CALLS) {
        let _ = write!(text, "\nThe excuse does not cover c{call}: {why}.");
    }
    if verdict.cyclic {
        text += "\nA thread's accesses were performed out of order across its calls, so the calls \
                 were held to less than real time.";
    }
    text
}
