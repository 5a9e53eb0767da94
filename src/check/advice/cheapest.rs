//! Looks for a cheaper repair than a known one.
//!
//! A failing choice is raised for as long as it still fails. That gives a *ceiling*, which every
//! repair must exceed somewhere. The cheapest choice that exceeds all known ceilings is tried next,
//! and is either the cheapest repair or the start of another ceiling.

use super::choice::{Choice, Cost, between, includes, is_added_fence};
use super::trials::{Trials, Verdict};
use crate::report::Report;
use crate::runtime::overrides::Slot;
use std::sync::atomic::Ordering::{self, SeqCst};
use std::time::Duration;

/// A minimal repair is known already, so this search may give up: after so many trials, so many
/// steps towards one candidate, or half of the time that is left.
const MAX_TRIALS: usize = 1_000;
const MAX_STEPS: u32 = 200_000;

/// The slots that keep a choice failing, each with the most that it may have.
type Ceiling = Vec<(Slot, Ordering)>;

struct Climb<'a, 'b> {
    trials: &'a mut Trials<'b>,
    with_fences: bool,
    last_trial: usize,
    reserve: Duration,
}

/// The cheapest repair, if it costs less than `known` and is found in time.
pub(super) fn search(
    trials: &mut Trials,
    with_fences: bool,
    known: Cost,
) -> Option<(Choice, Report)> {
    let (last_trial, reserve) = (trials.count() + MAX_TRIALS, trials.time_left() / 2);
    let mut climb = Climb { trials, with_fences, last_trial, reserve };
    let mut ceilings = Vec::new();
    loop {
        let mut cover = Cover { ceilings: &ceilings, bound: known, best: None, steps: 0 };
        cover.extend(Choice::default());
        let candidate = cover.best?;
        match climb.verdict(&candidate)? {
            Verdict::Passes(report) => return Some((candidate, report)),
            _ => ceilings.push(climb.ceiling_over(candidate)?),
        }
    }
}

impl Climb<'_, '_> {
    /// `None` when it is time to give up.
    fn verdict(&mut self, choice: &Choice) -> Option<Verdict> {
        let may_go_on =
            self.trials.count() < self.last_trial && self.trials.time_left() > self.reserve;
        let verdict = may_go_on.then(|| self.trials.verdict(choice));
        verdict.filter(|verdict| matches!(verdict, Verdict::Passes(_) | Verdict::Fails(_)))
    }

    /// Moves `failing` to `higher` if that fails too, and tells whether it did.
    fn step(&mut self, failing: &mut Choice, higher: Choice) -> Option<bool> {
        let fails = match self.trials.presumably_fails(&higher) {
            Some(fails) => fails,
            None => !self.verdict(&higher)?.passes(),
        };
        if fails {
            *failing = higher;
        }
        Some(fails)
    }

    fn ceiling_over(&mut self, mut failing: Choice) -> Option<Ceiling> {
        let mut tried = Vec::new();
        loop {
            let mut fresh = self.trials.slots();
            fresh.retain(|slot| {
                (self.with_fences || !is_added_fence(slot))
                    && failing.get(slot) != SeqCst
                    && !tried.contains(slot)
            });
            if fresh.is_empty() {
                let limits = tried.into_iter().map(|slot| (slot, failing.get(&slot)));
                return Some(limits.filter(|&(_, most)| most != SeqCst).collect());
            }
            self.raise(&mut failing, &fresh)?;
            tried.extend(fresh);
        }
    }

    fn raise(&mut self, failing: &mut Choice, slots: &[Slot]) -> Option<()> {
        if self.step(failing, failing.with(slots, |_| SeqCst))? {
            return Some(());
        }
        if let [slot] = slots {
            for ordering in between(slot, failing.get(slot), SeqCst).into_iter().rev().skip(1) {
                if self.step(failing, failing.with(slots, |_| ordering))? {
                    break;
                }
            }
            return Some(());
        }
        let (first, second) = slots.split_at(slots.len() / 2);
        self.raise(failing, first)?;
        self.raise(failing, second)
    }
}

/// A branch-and-bound search for the cheapest choice that exceeds every ceiling.
struct Cover<'a> {
    ceilings: &'a [Ceiling],
    bound: Cost,
    best: Option<Choice>,
    steps: u32,
}

impl Cover<'_> {
    fn extend(&mut self, choice: Choice) {
        self.steps += 1;
        if self.steps > MAX_STEPS || choice.cost() >= self.bound {
            return;
        }
        let is_above = |ceiling: &&Ceiling| {
            ceiling.iter().all(|(slot, most)| includes(*most, choice.get(slot)))
        };
        let Some(ceiling) = self.ceilings.iter().filter(is_above).min_by_key(|it| it.len()) else {
            (self.bound, self.best) = (choice.cost(), Some(choice));
            return;
        };
        for (slot, most) in ceiling {
            let mut higher = between(slot, choice.get(slot), SeqCst);
            higher.retain(|&ordering| !includes(*most, ordering));
            // The weakest ways out are enough, since another ceiling can raise them further.
            for (at, &ordering) in higher.iter().enumerate() {
                if !higher[..at].iter().any(|&weaker| includes(ordering, weaker)) {
                    self.extend(choice.with(&[*slot], |_| ordering));
                }
            }
        }
    }
}
