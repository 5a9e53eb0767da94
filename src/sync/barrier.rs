//! A barrier: one word counts arrivals, and another the rounds that are complete.

use super::token::{apply, reach, signal};
use crate::graph::{Order, Rule};
use crate::runtime::Handle;
use std::fmt;
use std::panic::Location;

static ARRIVE: Rule = signal("Barrier::wait, arriving");
static OPEN: Rule = signal("Barrier::wait, as the leader");
static PASS: Rule = reach("Barrier::wait");

/// [`std::sync::Barrier`]. What any thread did before it happens before what each does after.
pub struct Barrier {
    arrivals: Handle,
    rounds: Handle,
    threads: usize,
}

impl Barrier {
    /// Creates a barrier that opens for each `threads` arrivals.
    pub const fn new(threads: usize) -> Self {
        Barrier { arrivals: Handle::new(), rounds: Handle::new(), threads }
    }

    /// Waits for the others. Each thread that can arrive last is the leader in some execution.
    #[track_caller]
    pub fn wait(&self) -> BarrierWaitResult {
        let (site, threads) = (Location::caller(), self.threads as u64);
        if threads <= 1 {
            return BarrierWaitResult(true);
        }
        let earlier = apply(&self.arrivals, &ARRIVE, 1, Order::ACQ_REL, site);
        let leads = (earlier + 1).is_multiple_of(threads);
        match leads {
            true => apply(&self.rounds, &OPEN, 1, Order::RELEASE, site),
            false => apply(&self.rounds, &PASS, earlier / threads + 1, Order::ACQUIRE, site),
        };
        BarrierWaitResult(leads)
    }
}

impl fmt::Debug for Barrier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Barrier").finish_non_exhaustive()
    }
}

/// What [`Barrier::wait`] returns.
#[derive(Debug)]
pub struct BarrierWaitResult(bool);

impl BarrierWaitResult {
    /// True for one thread in each round.
    pub fn is_leader(&self) -> bool {
        self.0
    }
}
