//! The loops that a search has followed for too long.

use crate::base::Site;
use crate::graph::Event;

/// The turns for which a loop is followed. It stays below the count for the fairness bound.
pub(super) const LONGEST_LOOP: u32 = 120;

/// Events of such loops, each with its thread and the preemptions before it. Runs with fewer take
/// no notice, so that a higher bound does not take away from a lower one.
#[derive(Clone, Default)]
pub(super) struct Endless(Vec<(Site, u8, usize)>);

impl Endless {
    pub fn has(&self, event: &Event, preemptions: usize) -> bool {
        self.0.iter().any(|&(site, thread, least)| {
            thread == event.thread && least <= preemptions && site == event.site
        })
    }

    pub fn learn(&mut self, event: &Event, preemptions: usize) {
        if !self.has(event, preemptions) {
            self.0.push((event.site, event.thread, preemptions));
        }
    }
}
