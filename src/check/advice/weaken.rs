//! Advice for a test that passes.

use super::choice::Choice;
use super::descend::Lowest;
use super::trials::{Trials, Verdict};
use super::value::{Advice, Doubt, Finding};
use std::sync::atomic::Ordering::Relaxed;

pub(super) fn advise(trials: &mut Trials) -> Advice {
    trials.add_rc11();
    let report = match trials.run(&Choice::default()) {
        Verdict::Passes(report) => report,
        Verdict::Fails(failure) => return Advice::new(Finding::Fragile, Some(failure)),
        _ => return Advice::unknown(Doubt::OutOfTime(trials.duration), None),
    };
    trials.start_weakening();
    let lowest = Lowest::descend(trials, Choice::default(), report, |_| Relaxed);
    let mut advice = lowest.conclude(trials, Finding::Weaken);
    if advice.finding == Finding::Weaken && advice.changes.is_empty() {
        advice.finding = advice.doubt.map_or(Finding::NothingToWeaken, |_| Finding::Unknown);
    }
    advice.asks_less = trials.has_calls() && trials.judges_by_happens_before(None);
    advice
}
