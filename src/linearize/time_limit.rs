//! Ends a search for an order that goes on after the time has run out. With many calls and little
//! order among them, one such search can take for ever.

use std::cell::Cell;
use std::time::Instant;

/// Steps of a search between looks at the clock.
const TICKS: u32 = 1_024;

/// What such a search unwinds with.
pub(crate) struct Overdue;

thread_local! {
    static LIMIT: Cell<Option<Instant>> = const { Cell::new(None) };
}

/// While it lives, this thread's searches end at its time.
pub(crate) struct TimeLimit(());

impl TimeLimit {
    pub fn at(time: Instant) -> TimeLimit {
        LIMIT.set(Some(time));
        TimeLimit(())
    }
}

impl Drop for TimeLimit {
    fn drop(&mut self) {
        LIMIT.set(None);
    }
}

#[derive(Default)]
pub(super) struct Clock(u32);

impl Clock {
    #[inline]
    pub fn tick(&mut self) {
        self.0 = self.0.wrapping_add(1);
        if self.0.is_multiple_of(TICKS) && LIMIT.get().is_some_and(|time| Instant::now() >= time) {
            std::panic::resume_unwind(Box::new(Overdue));
        }
    }
}
