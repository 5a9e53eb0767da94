//! Looks for a cheaper repair than a known one.
//!
//! A failing setting is raised for as long as it still fails. That gives a *ceiling*, which every
//! repair must exceed somewhere. The cheapest setting that exceeds all known ceilings is tried next,
//! and is either the cheapest repair or the start of another ceiling.

use super::experiments::ExperimentResult::{self, Fails, Passes};
use super::experiments::Experiments;
use super::setting::{Cost, Setting, between, includes, is_added_fence};
use crate::front::overrides::Knob;
use crate::report::Report;
use std::sync::atomic::Ordering::{self, SeqCst};
use std::time::Duration;

/// A minimal repair is known already, so this search may give up: after so many experiments, so many
/// steps towards one candidate, or half of the time that is left.
const MAX_EXPERIMENTS: usize = 1_000;
const MAX_STEPS: u32 = 200_000;

/// The knobs that keep a setting failing, each with the most that it may have.
type Ceiling = Vec<(Knob, Ordering)>;

struct Climb<'a, 'b> {
    experiments: &'a mut Experiments<'b>,
    with_fences: bool,
    last_experiment: usize,
    reserve: Duration,
}

/// The cheapest repair, if it costs less than `known` and is found in time.
pub(super) fn search(
    experiments: &mut Experiments,
    with_fences: bool,
    known: Cost,
) -> Option<(Setting, Report)> {
    let (last_experiment, reserve) =
        (experiments.count() + MAX_EXPERIMENTS, experiments.time_left() / 2);
    let mut climb = Climb { experiments, with_fences, last_experiment, reserve };
    let mut ceilings = Vec::new();
    loop {
        let mut cover = Cover { ceilings: &ceilings, bound: known, best: None, steps: 0 };
        cover.extend(Setting::default());
        let candidate = cover.best?;
        match climb.verdict(&candidate)? {
            Passes(report) => return Some((candidate, report)),
            _ => ceilings.push(climb.ceiling_over(candidate)?),
        }
    }
}

impl Climb<'_, '_> {
    /// `None` when it is time to give up.
    fn verdict(&mut self, setting: &Setting) -> Option<ExperimentResult> {
        let may_go_on = self.experiments.count() < self.last_experiment
            && self.experiments.time_left() > self.reserve;
        let verdict = may_go_on.then(|| self.experiments.verdict(setting));
        verdict.filter(|verdict| matches!(verdict, Passes(_) | Fails(_)))
    }

    /// Moves `failing` to `higher` if that fails too, and tells whether it did.
    fn step(&mut self, failing: &mut Setting, higher: Setting) -> Option<bool> {
        let fails = match self.experiments.presumably_fails(&higher) {
            Some(fails) => fails,
            None => !self.verdict(&higher)?.passes(),
        };
        if fails {
            *failing = higher;
        }
        Some(fails)
    }

    fn ceiling_over(&mut self, mut failing: Setting) -> Option<Ceiling> {
        let mut tried = Vec::new();
        loop {
            let mut fresh = self.experiments.knobs();
            fresh.retain(|knob| {
                (self.with_fences || !is_added_fence(knob))
                    && failing.get(knob) != SeqCst
                    && !tried.contains(knob)
            });
            if fresh.is_empty() {
                let limits = tried.into_iter().map(|knob| (knob, failing.get(&knob)));
                return Some(limits.filter(|&(_, most)| most != SeqCst).collect());
            }
            self.raise(&mut failing, &fresh)?;
            tried.extend(fresh);
        }
    }

    fn raise(&mut self, failing: &mut Setting, knobs: &[Knob]) -> Option<()> {
        if self.step(failing, failing.with(knobs, |_| SeqCst))? {
            return Some(());
        }
        if let [knob] = knobs {
            for ordering in between(knob, failing.get(knob), SeqCst).into_iter().rev().skip(1) {
                if self.step(failing, failing.with(knobs, |_| ordering))? {
                    break;
                }
            }
            return Some(());
        }
        let (first, second) = knobs.split_at(knobs.len() / 2);
        self.raise(failing, first)?;
        self.raise(failing, second)
    }
}

/// A branch-and-bound search for the cheapest setting that exceeds every ceiling.
struct Cover<'a> {
    ceilings: &'a [Ceiling],
    bound: Cost,
    best: Option<Setting>,
    steps: u32,
}

impl Cover<'_> {
    fn extend(&mut self, setting: Setting) {
        self.steps += 1;
        if self.steps > MAX_STEPS || setting.cost() >= self.bound {
            return;
        }
        let is_above = |ceiling: &&Ceiling| {
            ceiling.iter().all(|(knob, most)| includes(*most, setting.get(knob)))
        };
        let Some(ceiling) = self.ceilings.iter().filter(is_above).min_by_key(|it| it.len()) else {
            (self.bound, self.best) = (setting.cost(), Some(setting));
            return;
        };
        for (knob, most) in ceiling {
            let mut higher = between(knob, setting.get(knob), SeqCst);
            higher.retain(|&ordering| !includes(*most, ordering));
            // The weakest ways out are enough, since another ceiling can raise them further.
            for (at, &ordering) in higher.iter().enumerate() {
                if !higher[..at].iter().any(|&weaker| includes(ordering, weaker)) {
                    self.extend(setting.with(&[*knob], |_| ordering));
                }
            }
        }
    }
}
