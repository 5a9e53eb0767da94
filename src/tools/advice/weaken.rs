//! Advice for a test that passes.

use super::descend::Lowest;
use super::experiments::ExperimentResult::{Fails, Passes};
use super::experiments::Experiments;
use super::setting::Setting;
use super::value::{Advice, Finding};
use std::sync::atomic::Ordering::Relaxed;

pub(super) fn advise(experiments: &mut Experiments) -> Advice {
    experiments.add_rc11();
    let report = match experiments.run(&Setting::default()) {
        Passes(report) => report,
        Fails(failure) => return Advice::new(Finding::Fragile, Some(failure)),
        _ => return experiments.out_of_time(None),
    };
    experiments.start_weakening();
    let lowest = Lowest::descend(experiments, Setting::default(), report, |_| Relaxed);
    let mut advice = lowest.conclude(experiments, Finding::Weaken);
    if advice.finding == Finding::Weaken && advice.changes.is_empty() {
        advice.finding = advice.doubt.map_or(Finding::NothingToWeaken, |_| Finding::Unknown);
    }
    advice.asks_less = experiments.has_calls() && experiments.judges_by_happens_before(None);
    advice
}
