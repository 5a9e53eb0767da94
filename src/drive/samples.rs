//! Bugs first: a search that goes on for long pauses now and then for random executions.
//!
//! Depth first, it may take years to vary an early choice. The samples run in a copy of the
//! process, since a test that collects its outcomes expects each execution once.

use super::apart::apart;
use super::judge::{Counterexample, Halt, Test};
use super::replay::counterexample;
use super::runner::{Runner, SharedSearch};
use crate::explore::Method;
use crate::options::Scale;
use crate::runtime::{FailureKind, Settings};
use std::time::{Duration, Instant};

/// The first pause comes after this time and so many executions, or else after the longer time.
const FIRST_PAUSE: Duration = Duration::from_millis(200);
const FIRST_EXECUTIONS: u64 = 5_000;
const LATEST_FIRST_PAUSE: Duration = Duration::from_secs(2);

/// Each pause is twice as long as the last and comes eight times as late, so their share shrinks.
const FIRST_LENGTH: Duration = Duration::from_millis(100);

/// A sample that fails may take this long to look up its places in the source. One that only goes on
/// is abandoned after half of it.
const GRACE: Duration = Duration::from_secs(2);

pub(crate) struct Pauses {
    due: Duration,
    length: Duration,
    made: u64,
    seed: u64,
}

impl Pauses {
    /// `None` where the user has said just which executions are to run.
    pub fn of(scale: &Scale, searches: &[Settings], seed: u64, test: Test<'_>) -> Option<Pauses> {
        let is_whole = |search: &Settings| {
            matches!(search.method, Method::Exhaustive | Method::LoadBuffering) && !search.facade
        };
        // A pause ends the workers' threads.
        let due = if scale.workers > 1 { LATEST_FIRST_PAUSE } else { FIRST_PAUSE };
        (scale.bugs_first
            && !scale.is_counted()
            && test.judge.is_none()
            && searches.iter().all(is_whole))
        .then_some(Pauses { due, length: FIRST_LENGTH, made: 0, seed })
    }

    pub fn is_due(&self, now: Duration, executions: u64) -> bool {
        now >= self.due && (executions >= FIRST_EXECUTIONS || now >= LATEST_FIRST_PAUSE)
    }

    /// Samples each of `searches` for its share of one pause, which begins `now`.
    pub fn make(
        &mut self,
        now: Duration,
        searches: &[Settings],
        deadline: Option<Instant>,
        test: Test<'_>,
    ) -> Result<(), Box<Counterexample>> {
        let method = Method::Sampled { samples: u64::MAX, seed: self.seed.wrapping_add(self.made) };
        let left = deadline.map(|at| at.saturating_duration_since(Instant::now()));
        let length = self.length.min(left.unwrap_or(Duration::MAX));
        (self.due, self.length, self.made) = (now * 8, self.length * 2, self.made + 1);
        let latest = Instant::now() + length + GRACE / 2;
        let deadline = Some(deadline.map_or(latest, |at| at.min(latest)));
        let failing = |&settings: &Settings| {
            sample(
                Settings { method, deadline, reductions: Default::default(), ..settings },
                length / searches.len() as u32,
                test,
            )
        };
        let found = apart(length + GRACE, || searches.iter().find_map(failing));
        let again = found.and_then(|seed| counterexample(seed.parse().ok()?, searches[0], test));
        again.map_or(Ok(()), Err)
    }
}

/// The seed of the first sample to fail within `time`.
fn sample(settings: Settings, time: Duration, test: Test<'_>) -> Option<String> {
    let (started, mut retreats) = (Instant::now(), Vec::new());
    'again: loop {
        let shared = SharedSearch::new(settings, test, retreats.clone(), &[]);
        let mut runner = Runner::new(&shared);
        while started.elapsed() < time && runner.next() {
            match runner.run() {
                // An unfair sample may reach a limit that the search keeps clear of.
                Err(Halt::Fails(found)) if found.failure.kind() == FailureKind::Limit => {
                    return None;
                }
                Err(Halt::Fails(found)) => return Some(found.seed.to_string()),
                // A spawned thread's panic causes one, on its way to failing the test.
                Err(Halt::Retreats(retreat)) => {
                    retreats.push(retreat);
                    continue 'again;
                }
                _ => {}
            }
        }
        return None;
    }
}
