//! Linearizability of one complete history, by trying the permutations of its calls.

use super::cells::{Cells, Op};

/// A set of calls, one bit for each.
pub type CallSet = u8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Precedence {
    Standard,
    FlushedInOrder,
    Flushed,
}

impl Precedence {
    pub const ALL: [Precedence; 3] = [Self::Standard, Self::FlushedInOrder, Self::Flushed];
}

/// What had happened when a call was invoked.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Past {
    pub responded: CallSet,
    /// The calls that had responded and had no store left in a buffer.
    pub flushed: CallSet,
}

pub struct Call {
    pub number: usize,
    pub thread: usize,
    pub op: Op,
    pub result: Vec<u32>,
    pub past: Past,
}

impl Call {
    fn precedes(&self, other: &Call, precedence: Precedence) -> bool {
        let responded = other.past.responded >> self.number & 1 == 1;
        let flushed = other.past.flushed >> self.number & 1 == 1;
        match precedence {
            Precedence::Standard => responded,
            Precedence::FlushedInOrder => flushed || (responded && self.thread == other.thread),
            Precedence::Flushed => flushed,
        }
    }
}

pub fn is_linearizable(calls: &[Call], precedence: Precedence) -> bool {
    can_order(&calls.iter().collect::<Vec<_>>(), Cells::default(), precedence)
}

fn can_order(calls: &[&Call], cells: Cells, precedence: Precedence) -> bool {
    calls.is_empty()
        || (0..calls.len()).any(|index| {
            let (mut rest, mut cells) = (calls.to_vec(), cells);
            let first = rest.remove(index);
            !rest.iter().any(|call| call.precedes(first, precedence))
                && cells.perform(first.op) == first.result
                && can_order(&rest, cells, precedence)
        })
}
