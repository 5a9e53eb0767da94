//! What a search has learned about the test's loops.

use crate::base::Site;
use crate::graph::{EventId, Graph, Kind};

/// Alike turns that make a spin loop: the first time that a place in the source spins, and later.
pub const FIRST_PROOF: u32 = 12_000;
pub const LATER_PROOF: u32 = 64;

/// That a read belongs to a spin loop, or to an `endless` loop that writes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct KnownLoop {
    pub endless: bool,
    pub site: Site,
}

pub(crate) struct KnownLoops {
    /// The user's number of turns, in place of all of ours.
    pub limit: Option<u32>,
    pub all: Vec<KnownLoop>,
}

impl KnownLoops {
    #[inline]
    pub fn spins(&self, site: Site) -> bool {
        self.all.contains(&KnownLoop { endless: false, site })
    }

    #[inline]
    pub fn is_endless(&self, site: Site) -> bool {
        self.all.contains(&KnownLoop { endless: true, site })
    }

    /// The alike turns after which the read at `site` is taken to spin.
    pub fn proof(&self, site: Site) -> u32 {
        self.limit.unwrap_or(if self.spins(site) { LATER_PROOF } else { FIRST_PROOF })
    }

    pub fn learn(&mut self, endless: bool, graph: &Graph, turn: &[EventId]) {
        for event in turn.iter().map(|&id| &graph[id]) {
            let known = KnownLoop { endless, site: event.site };
            if event.kind == Kind::Read && !self.all.contains(&known) {
                self.all.push(known);
            }
        }
    }
}
