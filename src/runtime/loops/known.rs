//! What a search has learned about the test's loops.

use crate::base::Site;
use crate::graph::{EventId, Graph, Kind};

/// Alike turns that make a spin loop: the first time that a place in the source spins, and later.
pub const FIRST_PROOF: u32 = 12_000;
pub const LATER_PROOF: u32 = 64;

/// The kinds of loop that are taken to be endless. Their order is part of a checkpoint.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Endless {
    /// Its turns are alike, and its locals repeat.
    Spins,
    /// It writes, or its turns never repeat.
    Writes,
    /// Its turns are alike, but its locals keep changing.
    Counts,
    /// It backs off, and no counter has overflowed. The site is that of its head.
    BacksOff,
}

/// That a read belongs to such a loop.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct KnownLoop {
    pub kind: Endless,
    pub site: Site,
}

pub(crate) struct KnownLoops {
    /// The user's number of turns, in place of all of ours.
    pub limit: Option<u32>,
    pub all: Vec<KnownLoop>,
}

impl KnownLoops {
    #[inline]
    pub fn knows(&self, kind: Endless, site: Site) -> bool {
        self.all.contains(&KnownLoop { kind, site })
    }

    /// The alike turns after which the read at `site` is taken to be in a loop of that kind.
    ///
    /// A line that spins says nothing of a loop that counts: `lock` and a loop that gives up after
    /// 100 tries may both call `try_lock`.
    pub fn proof(&self, kind: Endless, site: Site) -> u32 {
        self.limit.unwrap_or(if self.knows(kind, site) { LATER_PROOF } else { FIRST_PROOF })
    }

    pub fn later_proof(&self) -> u32 {
        self.limit.unwrap_or(LATER_PROOF)
    }

    pub fn add(&mut self, kind: Endless, site: Site) {
        if !self.knows(kind, site) {
            self.all.push(KnownLoop { kind, site });
        }
    }

    pub fn learn(&mut self, kind: Endless, graph: &Graph, turn: &[EventId]) {
        let reads = turn.iter().map(|&id| &graph[id]).filter(|event| event.kind == Kind::Read);
        reads.for_each(|read| self.add(kind, read.site));
    }
}
