//! Counts executions and time: for the budgets, for progress, and to say when to pause.

use super::display::{Display, QUIET};
use super::judge::{Counterexample, Test};
use super::samples::Pauses;
use crate::base::{NotExhaustive, Site};
use crate::memory::MemoryModel;
use crate::options::{Observer, Scale};
use crate::report::Progress;
use crate::runtime::Settings;
use std::time::{Duration, Instant};

/// A worker comes back to the meter after about this long, and at most so many executions.
const TICK: Duration = Duration::from_millis(1);
const MAX_QUOTA: u64 = 256;

/// The first estimate is made a little before it is shown.
const HEAD_START: Duration = Duration::from_millis(400);

/// The executions between estimates, at least.
const MIN_BETWEEN_ESTIMATES: u64 = 256;

/// Executions that a worker may run without asking again.
#[derive(Default)]
pub(crate) struct Quota {
    granted: u64,
    left: u64,
    /// The size that it asks for, and the time at which it last did.
    size: u64,
    since: Duration,
}

impl Quota {
    #[inline]
    pub fn take(&mut self) -> bool {
        self.left.checked_sub(1).inspect(|&left| self.left = left).is_some()
    }

    /// Leaves the execution that was taken last uncounted.
    pub fn put_back(&mut self) {
        self.left += 1;
    }
}

pub(crate) struct Meter {
    max_executions: Option<u64>,
    max_duration: Option<Duration>,
    observer: Option<Observer>,
    display: Option<Display>,
    started: Instant,
    /// The time of the last look at the clock.
    now: Duration,
    /// Executions by this call, and those that workers may still add without asking.
    pub fresh: u64,
    promised: u64,
    /// `fresh` when the workers last set out.
    set_out: u64,
    /// The executions of finished searches, of the last of them, and of the current one.
    earlier: u64,
    previous: Option<u64>,
    pub current: u64,
    model: MemoryModel,
    /// The current search and those after it.
    searches_left: u64,
    estimate: Option<f64>,
    /// The value of `current` at which to estimate again, if at all.
    next_estimate: Option<u64>,
    pub next_checkpoint: Option<Duration>,
    pub pauses: Option<Pauses>,
    pub clients: Option<(u64, usize)>,
}

impl Meter {
    pub fn new(scale: &Scale, searches: usize, site: Site) -> Meter {
        Meter {
            max_executions: scale.max_executions,
            max_duration: scale.max_duration,
            observer: scale.observer.clone(),
            display: scale.progress.then(|| Display::new(site)),
            started: Instant::now(),
            now: Duration::ZERO,
            fresh: 0,
            promised: 0,
            set_out: 0,
            earlier: 0,
            previous: None,
            current: 0,
            model: MemoryModel::Sc,
            searches_left: searches as u64,
            estimate: None,
            next_estimate: None,
            next_checkpoint: scale.checkpoint.is_some().then_some(scale.checkpoint_interval),
            pauses: None,
            clients: None,
        }
    }

    /// Starts on a search that has `done` executions behind it, and `total` in all if known.
    pub fn begin_search(&mut self, model: MemoryModel, done: u64, total: Option<u64>) {
        (self.model, self.current) = (model, done);
        (self.estimate, self.next_estimate) = (total.map(|total| total as f64), None);
    }

    /// Asks for estimates of this search, if anyone would see them.
    pub fn start_estimating(&mut self) {
        // Estimating changes the order, and a budget should cover the same executions each time.
        let shown = self.display.is_some() && self.max_executions.is_none();
        let is_hurried = self.observer.is_none() && self.previous.is_none();
        let wait = if is_hurried { 1 } else { MIN_BETWEEN_ESTIMATES };
        self.next_estimate = (shown || self.observer.is_some()).then_some(self.current + wait);
    }

    pub fn end_search(&mut self, executions: u64) {
        (self.earlier, self.previous) = (self.earlier + executions, Some(executions));
        (self.current, self.searches_left) = (0, self.searches_left.saturating_sub(1).max(1));
    }

    pub fn begin_stretch(&mut self) {
        self.set_out = self.fresh;
    }

    pub fn read_clock(&mut self) -> Duration {
        self.now = self.started.elapsed();
        self.now
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.started.checked_add(self.max_duration?)
    }

    pub fn is_late(&self) -> bool {
        self.max_duration.is_some_and(|most| self.now >= most)
    }

    /// The budget that has run out, if one has.
    pub fn spent(&self) -> Option<NotExhaustive> {
        if self.max_executions.is_some_and(|most| self.fresh >= most) {
            return Some(NotExhaustive::ExecutionBudget);
        }
        (self.is_late() && self.fresh > 0).then_some(NotExhaustive::TimeBudget)
    }

    pub fn allowance(&self) -> u64 {
        self.max_executions.unwrap_or(u64::MAX) - self.fresh - self.promised
    }

    /// Counts as many of `executions` as the budget allows, and returns that number.
    pub fn count(&mut self, executions: u64) -> u64 {
        let counted = executions.min(self.allowance());
        (self.fresh, self.current) = (self.fresh + counted, self.current + counted);
        self.read_clock();
        let progress = self.progress();
        if let Some(display) = &mut self.display {
            display.update(&progress);
        }
        if let Some(observer) = self.observer.as_ref().filter(|_| counted > 0) {
            (observer.0.0)(&progress);
        }
        counted
    }

    /// Counts what was used of `quota`, and takes back the rest.
    pub fn settle(&mut self, quota: &mut Quota) {
        self.promised -= quota.granted;
        self.count(quota.granted - quota.left);
        (quota.granted, quota.left) = (0, 0);
    }

    /// Fills the `quota` of one of so many `workers`, unless the budgets leave nothing.
    pub fn grant(&mut self, quota: &mut Quota, workers: usize) -> bool {
        let was_quick = self.now - quota.since < TICK;
        quota.size = if was_quick { quota.size * 2 } else { quota.size / 2 }.clamp(1, MAX_QUOTA);
        quota.since = self.now;
        if self.spent().is_none() {
            quota.granted = quota.size.min(self.allowance().div_ceil(workers as u64));
            quota.left = quota.granted;
            self.promised += quota.granted;
        }
        quota.granted > 0
    }

    /// Whether the workers should hand back their work.
    pub fn wants_pause(&self) -> bool {
        self.fresh > self.set_out
            && (self.wants_checkpoint() || self.wants_estimate() || self.wants_samples())
    }

    fn wants_samples(&self) -> bool {
        self.pauses.as_ref().is_some_and(|pauses| pauses.is_due(self.now, self.fresh))
    }

    /// Samples `searches`, if it is time to.
    pub fn sample(
        &mut self,
        searches: &[Settings],
        test: Test<'_>,
    ) -> Result<(), Box<Counterexample>> {
        let (is_due, deadline) = (self.wants_samples(), self.deadline());
        let Some(pauses) = self.pauses.as_mut().filter(|_| is_due) else { return Ok(()) };
        pauses.make(self.now, searches, deadline, test)
    }

    pub fn wants_checkpoint(&self) -> bool {
        self.next_checkpoint.is_some_and(|due| self.now >= due)
    }

    pub fn wants_estimate(&self) -> bool {
        self.next_estimate.is_some_and(|due| self.current >= due)
            && (self.observer.is_some() || self.now + HEAD_START >= QUIET)
    }

    /// Takes in a new estimate of the current search, or the failure to make one.
    pub fn revise(&mut self, found: Option<f64>) {
        let done = self.current as f64;
        self.estimate = match (self.estimate.filter(|&old| old > done), found) {
            // The old one came from other probes, so it still tells something.
            (Some(old), Some(new)) => Some(0.4 * old + 0.6 * new),
            (old, new) => new.or(old),
        };
        let halfway = self.estimate.map_or(done, |total| (total - done) / 2.0) as u64;
        let wait = halfway.clamp(self.current / 16, self.current).max(MIN_BETWEEN_ESTIMATES);
        self.next_estimate = Some(self.current + wait);
    }

    fn progress(&self) -> Progress {
        // Until it shows otherwise, a search is taken to be as large as the one before.
        let like_previous = self.previous.filter(|_| self.next_estimate.is_some());
        let each = self.estimate.map(|total| total as u64).or(like_previous);
        let rest = each.map(|each| each.max(self.current).saturating_mul(self.searches_left));
        Progress {
            executions: self.earlier + self.current,
            estimate: rest.map(|rest| rest.saturating_add(self.earlier)),
            elapsed: self.now,
            model: self.model,
            fresh: self.fresh,
            clients: self.clients,
        }
    }
}
