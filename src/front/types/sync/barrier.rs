//! A barrier: one word counts arrivals, and another the rounds that are complete.

use super::token::{apply, reach, signal};
use crate::base::{Site, opaque_debug};
use crate::graph::{MemOrder, Rule};
use crate::runtime::port::Handle;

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
    #[track_caller]
    pub const fn new(threads: usize) -> Self {
        Barrier { arrivals: Handle::new(), rounds: Handle::new(), threads }
    }

    /// Waits for the others. Each thread that can arrive last is the leader in some execution.
    #[track_caller]
    pub fn wait(&self) -> BarrierWaitResult {
        let (site, threads) = (Site::caller(), self.threads as u64);
        if threads <= 1 {
            return BarrierWaitResult(true);
        }
        let earlier = apply(&self.arrivals, &ARRIVE, 1, MemOrder::ACQ_REL, site);
        let leads = (earlier + 1).is_multiple_of(threads);
        match leads {
            true => apply(&self.rounds, &OPEN, 1, MemOrder::RELEASE, site),
            false => apply(&self.rounds, &PASS, earlier / threads + 1, MemOrder::ACQUIRE, site),
        };
        BarrierWaitResult(leads)
    }
}

opaque_debug!(Barrier);

/// What [`Barrier::wait`] returns.
#[derive(Debug)]
pub struct BarrierWaitResult(bool);

impl BarrierWaitResult {
    /// True for one thread in each round.
    pub fn is_leader(&self) -> bool {
        self.0
    }
}
