//! Abandons an execution that goes on long after the time has run out.

use std::time::{Duration, Instant};

/// Operations between looks at the clock.
const TICKS: u32 = 64;

/// An execution shorter than this always ends, since abandoning it leaks what its threads own.
const OVERRUN: Duration = Duration::from_millis(500);

#[derive(Default)]
pub(crate) struct Deadline {
    at: Option<Instant>,
    /// Whether it has ended a run. That run's fault then says nothing about the test.
    pub has_struck: bool,
    ticks: u32,
    /// The first look at the clock in this run.
    first_look: Option<Instant>,
}

impl Deadline {
    #[inline]
    pub fn new(at: Option<Instant>) -> Deadline {
        Deadline { at, ..Deadline::default() }
    }

    /// Looks at the clock, and tells whether the run is to end.
    #[cold]
    pub fn strikes(&mut self) -> bool {
        self.ticks = 0;
        self.has_struck |= self.at.is_some_and(|at| {
            let now = Instant::now();
            now >= at.max(*self.first_look.get_or_insert(now) + OVERRUN)
        });
        self.has_struck
    }

    /// Counts an operation, unless it is one that must look at the clock.
    #[inline(always)]
    pub fn tick_unless_due(&mut self) -> bool {
        let next = self.ticks.wrapping_add(1);
        let is_due = next.is_multiple_of(TICKS);
        if !is_due {
            self.ticks = next;
        }
        !is_due
    }

    /// When to give up on judging the execution that has just ended.
    #[inline]
    pub fn for_judging(at: Option<Instant>) -> Option<Instant> {
        at.map(|at| at.max(Instant::now() + OVERRUN))
    }
}
