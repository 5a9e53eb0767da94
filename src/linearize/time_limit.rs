//! Ends a search for an order that goes on after the time has run out. With many calls and little
//! order among them, one such search can take for ever.

use std::time::Instant;

/// Steps of a search between looks at the clock.
const TICKS: u32 = 1_024;

/// What such a search unwinds with.
pub(crate) struct Overdue;

scoped_tls::scoped_thread_local!(static LIMIT: Instant);

/// Runs `work`, whose searches end at `time`, if there is one.
pub(crate) fn until<R>(time: Option<Instant>, work: impl FnOnce() -> R) -> R {
    match time {
        Some(time) => LIMIT.set(&time, work),
        None => work(),
    }
}

#[derive(Default)]
pub(super) struct Clock(u32);

impl Clock {
    #[inline]
    pub fn tick(&mut self) {
        self.0 = self.0.wrapping_add(1);
        let is_late = || LIMIT.is_set() && LIMIT.with(|&time| Instant::now() >= time);
        if self.0.is_multiple_of(TICKS) && is_late() {
            std::panic::resume_unwind(Box::new(Overdue));
        }
    }
}
