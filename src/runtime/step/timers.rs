//! Virtual time that moves only when no thread can go on.
//!
//! A wait that times out adds no event. Its thread then adds a [`TIMER`](crate::graph::TIMER) for
//! each other thread, so that no later write can revisit a read from before the time had passed.
//! A last one holds the new time. Each other thread that is due by then adds a single one, from
//! that. So with  A: sleep(1 s); x += 1   B: sleep(1 s); x += 1  the two updates are unordered.

use super::Execution;
use crate::graph::{Event, EventId, Kind};
use crate::runtime::threads::Status;

/// Timers of one thread that still fire when only daemons are left.
const LATE_TIMEOUTS: u32 = 8;

/// Timers that are due within so many nanoseconds fire together, as they do on Linux.
const SLACK: u64 = 50_000;

/// The value of a thread's only `TIMER`. Those that more will follow have 0.
const FOLLOWS: u64 = 1;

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

    /// Whether the wait of `thread` has timed out along with another's.
    #[inline]
    pub(super) fn is_due(&self, thread: usize) -> bool {
        cfg!(wmlin_object)
            && self.run.threads[thread].timer.is_some_and(|at| self.time_past(thread, at).is_some())
    }

    /// Makes `event` the current thread's next `TIMER`, after a wait until `deadline`.
    pub(super) fn fill_timer(&self, event: &mut Event, deadline: u64) {
        let (graph, thread) = (self.graph(), self.current());
        let causes = graph.causes(self.run.threads.latest(graph));
        let mut lasts = (0..graph.thread_count()).filter_map(|other| self.last_unparked(other));
        (event.source, event.value) = match self.time_past(thread, deadline) {
            Some(timer) => (timer, FOLLOWS),
            None => match lasts.find(|&last| !graph[last].is_in(causes)) {
                Some(last) => (last, 0),
                None => (self.last_unparked(thread).expect("it has started"), deadline + SLACK),
            },
        };
    }

    /// The event by which another thread has moved the time to `deadline`, while `thread` waited.
    fn time_past(&self, thread: usize, deadline: u64) -> Option<EventId> {
        let graph = self.graph();
        let &latest = graph.timers().iter().rfind(|&&timer| graph[timer].value > FOLLOWS)?;
        let has_waited = graph[self.last_unparked(thread)?].is_in(graph.causes(latest));
        (has_waited && graph[latest].thread() != thread && graph[latest].value >= deadline)
            .then_some(latest)
    }

    /// A seed does not hold parked reads.
    fn last_unparked(&self, thread: usize) -> Option<EventId> {
        let graph = self.graph();
        graph.thread(thread).iter().copied().rfind(|&id| graph[id].kind != Kind::Parked)
    }
}
