//! Lowers a passing setting of orderings until no single one of them can be lowered.

use super::experiments::ExperimentResult::{Fails, OutOfTime, Passes, Withheld};
use super::experiments::Experiments;
use super::setting::{Setting, between, is_added_fence};
use super::value::{Advice, Doubt, Finding};
use crate::front::overrides::{Class, Knob, KnobKind};
use crate::report::Report;
use std::sync::atomic::Ordering;

/// A setting that passed, and what is known of those just below it.
pub(super) struct Lowest {
    pub setting: Setting,
    report: Report,
    /// The knobs for which a weaker ordering got no verdict, for lack of time or to be safe.
    undecided: Vec<Knob>,
    withheld: Vec<Knob>,
}

/// The weakest ordering that a knob may be given.
type Floor = fn(&Knob) -> Ordering;

/// The dearest instructions are given up first.
fn turn(knob: &Knob) -> u8 {
    match (knob.part, knob.access.class) {
        (KnobKind::FenceBefore, _) => 0,
        _ if is_added_fence(knob) => 1,
        (_, Class::Fence) => 2,
        (KnobKind::FailureOrdering, _) => 3,
        _ => 4,
    }
}

impl Lowest {
    pub fn descend(
        experiments: &mut Experiments,
        setting: Setting,
        report: Report,
        floor: Floor,
    ) -> Lowest {
        let mut lowest = Lowest { setting, report, undecided: Vec::new(), withheld: Vec::new() };
        // Only in a round that changes nothing is every refusal about the final setting.
        loop {
            let (before, known) = (lowest.setting.clone(), experiments.knobs());
            let mut knobs = known.clone();
            knobs.retain(|knob| before.get(knob) != floor(knob));
            knobs.sort_by_key(turn);
            (lowest.undecided, lowest.withheld) = Default::default();
            lowest.lower(experiments, &knobs, floor);
            if lowest.setting == before && experiments.knobs() == known {
                return lowest;
            }
        }
    }

    /// Most knobs need nothing, and passing experiments are the slow ones, so many are tried at once.
    fn lower(&mut self, experiments: &mut Experiments, knobs: &[Knob], floor: Floor) {
        match knobs {
            [] => {}
            [knob] => self.lower_one(experiments, knob, floor),
            _ => {
                let lower = self.setting.with(knobs, floor);
                if experiments.presumably_fails(&lower) != Some(true)
                    && let Passes(report) = experiments.verdict(&lower)
                {
                    (self.setting, self.report) = (lower, report);
                    return;
                }
                let (first, second) = knobs.split_at(knobs.len() / 2);
                self.lower(experiments, first, floor);
                self.lower(experiments, second, floor);
            }
        }
    }

    fn lower_one(&mut self, experiments: &mut Experiments, knob: &Knob, floor: Floor) {
        let now = self.setting.get(knob);
        for ordering in between(knob, floor(knob), now).into_iter().filter(|&it| it != now) {
            let lower = self.setting.with(&[*knob], |_| ordering);
            match experiments.verdict(&lower) {
                Passes(report) => {
                    return (self.setting, self.report) = (lower, report);
                }
                Fails(_) => {}
                Withheld => self.withheld.push(*knob),
                OutOfTime => self.undecided.push(*knob),
            }
        }
    }

    /// The advice to make these changes, if they pass once more: a failed experiment may have broken
    /// state that the test keeps between executions, and then no later verdict means anything.
    pub fn conclude(self, experiments: &mut Experiments, finding: Finding) -> Advice {
        let report = match experiments.run(&self.setting) {
            Passes(report) => report,
            Fails(failure) => {
                return Advice::unknown(Doubt::Unrepeatable, Some(failure));
            }
            Withheld => return Advice::unknown(Doubt::Unrepeatable, None),
            OutOfTime => self.report,
        };
        let places = |knobs: Vec<Knob>| {
            let mut sites: Vec<_> = knobs.iter().map(|knob| knob.access.site).collect();
            sites.sort();
            sites.dedup();
            sites
        };
        Advice {
            changes: super::changes_of(&self.setting),
            report: Some(report),
            doubt: (!self.undecided.is_empty()).then_some(Doubt::OutOfTime(experiments.duration)),
            undecided: places(self.undecided),
            withheld: places(self.withheld),
            ..Advice::new(finding, None)
        }
    }
}
