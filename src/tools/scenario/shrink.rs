//! From a client that fails to one with the fewest calls.
//!
//! Leaving calls out can end at a client that is not the smallest, so only checking every smaller
//! client settles it. That is tried first, since most bugs need few calls. If it takes long, calls
//! are left out, and the rest of the time goes to the clients that are smaller still.

use super::search::{FailingClient, Interruption, ScenarioCheck};
use super::series::Series;
use crate::options::Builder;
use crate::report::{Failure, counted};
use crate::seed::Plan;
use std::ops::ControlFlow::{Break, Continue};
use std::time::Duration;

/// What is known of the clients that are smaller than the one that fails.
struct Cleared {
    /// None with this many calls or fewer was found to fail.
    calls: usize,
    /// Whether the search of each was exhaustive.
    is_certain: bool,
}

impl ScenarioCheck<'_> {
    /// The failure to report. `smaller` is set if every smaller client has passed already, and says
    /// whether exhaustively.
    pub fn shrink(&mut self, mut found: FailingClient, smaller: Option<bool>) -> Failure {
        let original = found.plan.size();
        let mut cleared = match smaller {
            Some(is_certain) => Cleared { calls: original - 1, is_certain },
            None => Cleared { calls: 0, is_certain: true },
        };
        let (start, time) = (self.series.elapsed(), self.choices.shrink_time);
        self.sweep(&mut found, &mut cleared, start.saturating_add(time / 10));
        self.drop_calls(&mut found, &cleared, start.saturating_add(time / 2), time / 30);
        self.sweep(&mut found, &mut cleared, start.saturating_add(time));

        let FailingClient { plan, failure } = found;
        let mut note = match cleared {
            Cleared { calls, .. } if calls + 1 < plan.size() => {
                " A smaller one may fail too: shrinking ran out of time or budget (`shrink_duration`)."
            }
            Cleared { is_certain: true, .. } if self.least_blocking < plan.size() => {
                " No client with fewer calls failed, but those that can block were skipped."
            }
            Cleared { is_certain: true, .. } => " No client with fewer calls fails.",
            _ => " No client with fewer calls failed, but their searches were not exhaustive.",
        }
        .to_string();
        if plan.size() < original {
            note += &format!(" It was shrunk from {}.", counted(original, "call"));
        }
        // With workers or a budget, a second search need not reach the failure.
        let others = |options: &Builder| self.check_again(options, &plan);
        let again = self.explore_among(&Series::last(self.options), &plan, Some(&others));
        self.describe(&plan, again.err().unwrap_or(failure), &note)
    }

    /// What is left until `deadline`, if anything is.
    fn time_until(&mut self, deadline: Duration) -> Option<Duration> {
        let left = deadline.checked_sub(self.series.elapsed());
        left.filter(|left| !left.is_zero() && self.series.spent().is_none())
    }

    /// Checks every client that is smaller than `found` and not cleared, smallest first.
    fn sweep(&mut self, found: &mut FailingClient, cleared: &mut Cleared, deadline: Duration) {
        let space = self.space.clone();
        while cleared.calls + 1 < found.plan.size() {
            let mut is_certain = cleared.is_certain;
            let flow = space.each(cleared.calls + 1, |plan| {
                let Some(time) = self.time_until(deadline) else {
                    return Break(Interruption::Spent);
                };
                if self.screen(plan)?.is_none()
                    && let Some(report) = self.explore_client(plan, Some(time))?
                    && !report.is_exhaustive()
                {
                    is_certain = false;
                    if self.time_until(deadline).is_none() {
                        return Break(Interruption::Spent);
                    }
                }
                Continue(())
            });
            match flow {
                Continue(()) => *cleared = Cleared { calls: cleared.calls + 1, is_certain },
                Break(Interruption::Fails(smaller)) => *found = smaller,
                Break(_) => return,
            }
        }
    }

    /// Leaves calls out for as long as the client still fails, trying each way for at most `slice`.
    fn drop_calls(
        &mut self,
        found: &mut FailingClient,
        cleared: &Cleared,
        deadline: Duration,
        slice: Duration,
    ) {
        'smaller: while cleared.calls + 1 < found.plan.size() {
            let size = found.plan.size();
            // Some calls can only go in pairs, as a lock's do.
            let singles = (0..size).map(|one| [one, one]);
            let pairs = (0..size).flat_map(|one| (one + 1..size).map(move |other| [one, other]));
            for places in singles.chain(pairs) {
                let Some(time) = self.time_until(deadline) else { return };
                let mut plan = without(&found.plan, places);
                self.space.normalise(&mut plan);
                if plan.size() > cleared.calls
                    && self.space.size.holds(&plan)
                    && self.is_runnable(&plan)
                    && let Break(Interruption::Fails(smaller)) =
                        self.explore_client(&plan, Some(time.min(slice)))
                {
                    *found = smaller;
                    continue 'smaller;
                }
            }
            return;
        }
    }
}

/// `plan` less the calls at `places`.
fn without(plan: &Plan, places: [usize; 2]) -> Plan {
    let (mut plan, mut place) = (plan.clone(), 0);
    for part in [&mut plan.prefix].into_iter().chain(&mut plan.threads).chain([&mut plan.suffix]) {
        part.retain(|_| {
            place += 1;
            !places.contains(&(place - 1))
        });
    }
    plan
}
