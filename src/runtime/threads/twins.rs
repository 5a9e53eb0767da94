//! Which threads of a run are twins. Without `cargo wmlin`, none are.

/// What the next child must share with a thread to be its twin.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Likeness {
    /// A hash of its code and its captures.
    #[cfg_attr(not(wmlin_object), allow(dead_code))]
    Hash(u64),
    /// Its spawner answers for it, and for all that it does between their spawns and their joins.
    Certain(usize),
}

/// Threads that one thread has spawned in a row, and that are alike.
#[derive(Clone)]
pub(crate) struct Litter {
    pub parent: usize,
    pub likeness: Likeness,
    /// The indices of their first and last spawn.
    pub first: u32,
    pub last: u32,
    pub youngest: usize,
    pub members: u64,
    pub joined: u64,
    /// While only some are joined: by which thread, and the index of its first join.
    pub joining: Option<(usize, u32)>,
}

impl Litter {
    pub fn new(parent: usize, likeness: Likeness, first: u32) -> Litter {
        let (youngest, members, joined, joining) = Default::default();
        Litter { parent, likeness, first, last: first, youngest, members, joined, joining }
    }

    pub fn has_twins(&self) -> bool {
        self.first != self.last
    }
}

#[derive(Default)]
pub(crate) struct Twins {
    pub litters: Vec<Litter>,
    /// The threads that have been treated, or have behaved, as no other would.
    pub told_apart: u64,
}
