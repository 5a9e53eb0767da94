//! One budget, one shard and one display of progress for all the clients of a scenario.

use crate::base::{NotExhaustive, Site};
use crate::drive::Meter;
use crate::memory::MemoryModel;
use crate::options::{Builder, Scale};
use std::time::Duration;

/// How long a series whose time is up may go on looking for a first client to check.
const FIRST_CLIENT_WAIT: Duration = Duration::from_secs(1);

pub(crate) struct Series {
    scale: Scale,
    meter: Meter,
    clients: u64,
}

impl Series {
    pub fn new(scale: &Scale, first: MemoryModel, site: Site) -> Result<Series, String> {
        // Shards divide the clients, which they can whatever the search of each is.
        scale.validate(&[])?;
        if scale.checkpoint.is_some() {
            return Err(
                "a scenario keeps no checkpoint. Remove `checkpoint` or WMLIN_CHECKPOINT; \
                        shards divide a long run."
                    .into(),
            );
        }
        let mut meter = Meter::new(scale, 1, site);
        meter.begin_search(first, 0, None);
        Ok(Series { scale: scale.clone(), meter, clients: 0 })
    }

    pub fn elapsed(&mut self) -> Duration {
        self.meter.read_clock()
    }

    /// The budget that has run out, if one has.
    pub fn spent(&mut self) -> Option<NotExhaustive> {
        let is_overdue = self.elapsed() > FIRST_CLIENT_WAIT && self.meter.is_late();
        self.meter.spent().or(is_overdue.then_some(NotExhaustive::TimeBudget))
    }

    /// The options for the next client: what is left of the budgets, and at most `time`.
    pub fn next(&mut self, options: &Builder, time: Option<Duration>) -> Builder {
        let now = self.elapsed();
        let left = self.scale.max_duration.map(|most| most.saturating_sub(now));
        let mut next = options.quiet(left.into_iter().chain(time).min());
        next.scale.max_executions = self.scale.max_executions.map(|_| self.meter.allowance());
        // A client that is slow by itself shows a line of its own.
        (next.scale.progress, next.scale.bugs_first) = (self.scale.progress, self.scale.bugs_first);
        next
    }

    /// Counts a client of so many calls that has passed.
    pub fn count(&mut self, executions: u64, calls: usize) {
        self.clients += 1;
        self.meter.clients = Some((self.clients, calls));
        self.meter.count(executions);
    }

    /// `options` for the one client that is reported, whichever shard it belongs to.
    pub fn last(options: &Builder) -> Builder {
        let Scale { max_executions, max_duration, bugs_first, .. } = options.scale;
        let scale = Scale { max_executions, bugs_first, ..options.scale.quiet(max_duration) };
        let mut last = options.clone();
        (last.scale, last.env_seed, last.env_client) = (scale, None, None);
        last
    }
}
