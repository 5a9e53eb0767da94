//! Abandons an execution that goes on long after the time has run out.

use super::execution::Execution;
use super::fault::FailureKind;
use std::time::{Duration, Instant};

/// Operations between looks at the clock.
const TICKS: u32 = 64;

/// An execution shorter than this always ends, since abandoning it leaks what its threads own.
const PATIENCE: Duration = Duration::from_millis(500);

#[derive(Default)]
pub(crate) struct Deadline {
    pub at: Option<Instant>,
    /// Whether it has ended a run. That run's fault then says nothing about the test.
    pub has_struck: bool,
    ticks: u32,
    /// The first look at the clock in this run.
    first_look: Option<Instant>,
}

impl Deadline {
    #[inline]
    pub(super) fn begin_execution(&mut self) {
        (self.ticks, self.first_look) = (0, None);
    }

    /// Counts an operation, unless it is one that must look at the clock.
    #[inline(always)]
    pub(super) fn tick_unless_due(&mut self) -> bool {
        let next = self.ticks.wrapping_add(1);
        let is_due = next.is_multiple_of(TICKS);
        if !is_due {
            self.ticks = next;
        }
        !is_due
    }

    /// When to give up on judging the execution that has just ended.
    #[inline]
    pub fn for_judging(&self) -> Option<Instant> {
        self.at.map(|at| at.max(Instant::now() + PATIENCE))
    }

    pub fn is_past(&self) -> bool {
        self.at.is_some_and(|at| Instant::now() >= at)
    }
}

impl Execution {
    /// To be called for each operation of the test.
    #[inline(always)]
    pub(super) fn tick(&mut self) {
        if !self.deadline.tick_unless_due() {
            self.deadline.ticks = 0;
            self.look_at_clock();
        }
    }

    #[cold]
    pub(super) fn look_at_clock(&mut self) {
        let Some(at) = self.deadline.at.filter(|_| self.fault.is_none()) else {
            return;
        };
        let now = Instant::now();
        if now >= at.max(*self.deadline.first_look.get_or_insert(now) + PATIENCE) {
            self.deadline.has_struck = true;
            self.fail(FailureKind::Limit, "the time ran out".into());
        }
    }
}
