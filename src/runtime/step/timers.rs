//! Virtual time that moves only when no thread can go on.
//!
//! A wait that times out adds no event. Its thread then adds a [`TIMER`](crate::graph::TIMER) for
//! each other thread, so that no later write can revisit a read from before the time had passed.

use super::Execution;
use crate::graph::{EventId, Kind};
use crate::runtime::threads::Status;

/// Timers of one thread that still fire when only daemons are left.
const LATE_TIMEOUTS: u32 = 8;

impl Execution {
    /// Whether every thread that is left may be left waiting.
    pub(super) fn has_only_daemons(&self) -> bool {
        self.run.threads.iter().all(|thread| thread.status == Status::Absent || thread.is_daemon)
    }

    /// The thread whose timer is the first to fire, if any has one.
    pub(super) fn fire_timer(&mut self) -> Option<usize> {
        let most = if self.has_only_daemons() { LATE_TIMEOUTS } else { u32::MAX };
        let waiting = self.run.threads.iter().enumerate().filter(|(_, it)| it.timeouts < most);
        self.run.fired =
            waiting.filter_map(|(number, it)| Some((it.timer?, number))).min().map(|it| it.1);
        self.run.fired
    }

    /// The latest event of some other thread, unless all are among the current one's causes.
    pub(super) fn timer_source(&self) -> Option<EventId> {
        let graph = self.graph();
        let causes = graph.causes(self.run.threads.latest(graph));
        (0..graph.thread_count()).find_map(|thread| {
            // A seed does not hold parked reads.
            let last = graph.thread(thread).iter().rfind(|&&id| graph[id].kind != Kind::Parked)?;
            (!graph[*last].is_in(causes)).then_some(*last)
        })
    }
}
