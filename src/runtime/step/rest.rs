//! What happens when a thread does nothing but hint.

use super::Execution;
use crate::base::Site;
use crate::runtime::fault::FailureKind;
use crate::runtime::loops::own_locals;
use crate::runtime::threads::frames;
use std::time::{Duration, Instant};

/// Hints in a row, with no operation between them, after which a thread lets others run.
const HINTS_PER_REST: u32 = 256;

/// Hints in a row that make a thread look stuck.
const HINTS_WHEN_STUCK: u32 = 1 << 16;

/// How long it then gets if its locals repeat, and if they still change, as in long back-off.
const TIMEOUT: Duration = Duration::from_secs(2);
const TIMEOUT_WHILE_CHANGING: Duration = Duration::from_secs(30);

impl Execution {
    /// Notes a spin or yield hint, and tells whether the thread must suspend: a loop of hints
    /// alone waits for something that wmlin cannot see.
    #[inline]
    pub fn hint(&mut self, site: Site, locals: usize) -> bool {
        let thread = self.run.threads.running_mut();
        thread.hint = Some(site);
        thread.hints = thread.hints.wrapping_add(1);
        thread.hints.is_multiple_of(HINTS_PER_REST) && self.rest(site, locals)
    }

    #[cold]
    fn rest(&mut self, site: Site, locals: usize) -> bool {
        self.run.look_at_clock();
        if self.running().hints >= HINTS_WHEN_STUCK {
            self.look_for_way_out(site, locals);
        }
        let thread = self.run.threads.running_mut();
        (thread.resting, thread.rests) = (true, thread.rests.saturating_add(1));
        self.schedule();
        true
    }

    /// Whether `thread` rests between hints that may well end by themselves.
    pub(super) fn is_backing_off(&self, thread: usize) -> bool {
        let state = &self.run.threads[thread];
        state.resting && (state.hints <= HINTS_WHEN_STUCK || state.resting_locals.is_some())
    }

    fn look_for_way_out(&mut self, site: Site, locals: usize) {
        let now = if frames::ARE_SEEN { own_locals(&self.run.threads, locals) } else { 0 };
        let thread = self.run.threads.running_mut();
        if thread.hints == HINTS_WHEN_STUCK {
            (thread.resting_since, thread.resting_locals) = (Some(Instant::now()), Some(now));
            return;
        }
        // Brent's way to find a cycle: compare with the state at the last power of two.
        let is_renewed = thread.hints.is_power_of_two();
        thread.resting_locals = (thread.resting_locals.filter(|&earlier| earlier != now))
            .map(|earlier| if is_renewed { now } else { earlier });
        let repeats = thread.resting_locals.is_none();
        let timeout = if repeats { TIMEOUT } else { TIMEOUT_WHILE_CHANGING };
        let is_overdue = thread.resting_since.is_some_and(|since| since.elapsed() > timeout);
        // What it waits for may come only after the events that are being retraced.
        if self.upcoming(self.current()).is_some() && self.run.trial.is_none() {
            if repeats || is_overdue || self.exploration.settings.facade {
                self.depart(None);
            }
        } else if is_overdue {
            let message = format!(
                "thread {} spins at {site} without using any of wmlin's atomics, and nothing ends its loop",
                self.current()
            );
            self.run.fail(FailureKind::Livelock, message);
        }
    }
}
