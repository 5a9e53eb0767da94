//! Lowers a passing choice of orderings until no single one of them can be lowered.

use super::choice::{Choice, between, is_added_fence};
use super::trials::{Trials, Verdict};
use super::value::{Advice, Doubt, Finding};
use crate::report::Report;
use crate::runtime::overrides::{Class, Part, Slot};
use std::sync::atomic::Ordering;

/// A choice that passed, and what is known of those just below it.
pub(super) struct Lowest {
    pub choice: Choice,
    report: Report,
    /// The slots for which a weaker ordering got no verdict, for lack of time or to be safe.
    undecided: Vec<Slot>,
    withheld: Vec<Slot>,
}

/// The weakest ordering that a slot may be given.
type Floor = fn(&Slot) -> Ordering;

/// The dearest instructions are given up first.
fn turn(slot: &Slot) -> u8 {
    match (slot.part, slot.access.class) {
        (Part::FenceBefore, _) => 0,
        _ if is_added_fence(slot) => 1,
        (_, Class::Fence) => 2,
        (Part::FailureOrdering, _) => 3,
        _ => 4,
    }
}

impl Lowest {
    pub fn descend(trials: &mut Trials, choice: Choice, report: Report, floor: Floor) -> Lowest {
        let mut lowest = Lowest { choice, report, undecided: Vec::new(), withheld: Vec::new() };
        // Only in a round that changes nothing is every refusal about the final choice.
        loop {
            let (before, known) = (lowest.choice.clone(), trials.slots());
            let mut slots = known.clone();
            slots.retain(|slot| before.get(slot) != floor(slot));
            slots.sort_by_key(turn);
            (lowest.undecided, lowest.withheld) = Default::default();
            lowest.lower(trials, &slots, floor);
            if lowest.choice == before && trials.slots() == known {
                return lowest;
            }
        }
    }

    /// Most slots need nothing, and passing trials are the slow ones, so many are tried at once.
    fn lower(&mut self, trials: &mut Trials, slots: &[Slot], floor: Floor) {
        match slots {
            [] => {}
            [slot] => self.lower_one(trials, slot, floor),
            _ => {
                let lower = self.choice.with(slots, floor);
                if trials.presumably_fails(&lower) != Some(true)
                    && let Verdict::Passes(report) = trials.verdict(&lower)
                {
                    (self.choice, self.report) = (lower, report);
                    return;
                }
                let (first, second) = slots.split_at(slots.len() / 2);
                self.lower(trials, first, floor);
                self.lower(trials, second, floor);
            }
        }
    }

    fn lower_one(&mut self, trials: &mut Trials, slot: &Slot, floor: Floor) {
        let now = self.choice.get(slot);
        for ordering in between(slot, floor(slot), now).into_iter().filter(|&it| it != now) {
            let lower = self.choice.with(&[*slot], |_| ordering);
            match trials.verdict(&lower) {
                Verdict::Passes(report) => return (self.choice, self.report) = (lower, report),
                Verdict::Fails(_) => {}
                Verdict::Withheld => self.withheld.push(*slot),
                Verdict::OutOfTime => self.undecided.push(*slot),
            }
        }
    }

    /// The advice to make these changes, if they pass once more: a failed trial may have broken
    /// state that the test keeps between executions, and then no later verdict means anything.
    pub fn conclude(self, trials: &mut Trials, finding: Finding) -> Advice {
        let report = match trials.run(&self.choice) {
            Verdict::Passes(report) => report,
            Verdict::Fails(failure) => return Advice::unknown(Doubt::Unrepeatable, Some(failure)),
            Verdict::Withheld => return Advice::unknown(Doubt::Unrepeatable, None),
            Verdict::OutOfTime => self.report,
        };
        let places = |slots: Vec<Slot>| {
            let mut sites: Vec<_> = slots.iter().map(|slot| slot.access.site).collect();
            sites.sort();
            sites.dedup();
            sites
        };
        Advice {
            changes: super::changes_of(&self.choice),
            report: Some(report),
            doubt: (!self.undecided.is_empty()).then_some(Doubt::OutOfTime(trials.duration)),
            undecided: places(self.undecided),
            withheld: places(self.withheld),
            ..Advice::new(finding, None)
        }
    }
}
