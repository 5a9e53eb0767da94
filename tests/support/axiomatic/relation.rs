//! Binary relations over at most 32 events, as bit matrices.

use std::ops::{BitAnd, BitOr};

pub const EVENTS: usize = u32::BITS as usize;

#[derive(Clone, Copy, PartialEq)]
pub struct Relation([u32; EVENTS]);

impl Relation {
    pub fn of(events: usize, related: impl Fn(usize, usize) -> bool) -> Relation {
        assert!(events <= EVENTS, "a graph has at most {EVENTS} events");
        let mut rows = [0; EVENTS];
        for (a, row) in rows.iter_mut().enumerate().take(events) {
            *row = (0..events).filter(|&b| related(a, b)).map(|b| 1 << b).sum();
        }
        Relation(rows)
    }

    pub fn has(&self, a: usize, b: usize) -> bool {
        self.0[a] >> b & 1 == 1
    }

    /// `self ; next`
    pub fn then(self, next: Relation) -> Relation {
        Relation(self.0.map(|mut middles| {
            let mut row = 0;
            while middles != 0 {
                row |= next.0[middles.trailing_zeros() as usize];
                middles &= middles - 1;
            }
            row
        }))
    }

    /// `self?`
    pub fn optional(self) -> Relation {
        Relation(std::array::from_fn(|a| self.0[a] | 1 << a))
    }

    /// `self+`
    pub fn plus(self) -> Relation {
        let longer = self | self.then(self);
        if longer.0 == self.0 { self } else { longer.plus() }
    }

    pub fn is_irreflexive(&self) -> bool {
        (0..EVENTS).all(|a| !self.has(a, a))
    }

    pub fn is_acyclic(self) -> bool {
        self.plus().is_irreflexive()
    }
}

impl BitOr for Relation {
    type Output = Relation;

    fn bitor(self, other: Relation) -> Relation {
        Relation(std::array::from_fn(|a| self.0[a] | other.0[a]))
    }
}

impl BitAnd for Relation {
    type Output = Relation;

    fn bitand(self, other: Relation) -> Relation {
        Relation(std::array::from_fn(|a| self.0[a] & other.0[a]))
    }
}
