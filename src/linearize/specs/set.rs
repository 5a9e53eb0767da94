use std::collections::BTreeSet;

use super::{Value, collection};
use crate::Spec;

/// A set.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Set<T>(BTreeSet<T>);

/// An operation of a [`Set`], which returns a `bool` as the standard sets do.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SetOp<T> {
    /// Adds an item. Returns whether it was absent.
    Insert(T),
    /// Removes an item. Returns whether it was present.
    Remove(T),
    /// Returns whether an item is present.
    Contains(T),
}

impl<T> SetOp<T> {
    /// The item concerned, for [`check_by_key`](crate::history::History::check_by_key).
    pub fn key(&self) -> &T {
        let (Self::Insert(item) | Self::Remove(item) | Self::Contains(item)) = self;
        item
    }
}

collection! {
    /// An empty set.
    Set<T: Ord>(BTreeSet) of T
}

impl<T: Value + Ord> Spec for Set<T> {
    type Op = SetOp<T>;
    type Ret = bool;

    fn apply(&mut self, op: &SetOp<T>) -> bool {
        match op {
            SetOp::Insert(item) => self.0.insert(item.clone()),
            SetOp::Remove(item) => self.0.remove(item),
            SetOp::Contains(item) => self.0.contains(item),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_tell_what_was_there() {
        use SetOp::*;
        let mut set = Set::from_iter([1]);
        let ops = [Insert(1), Insert(2), Remove(1), Remove(1), Contains(1), Contains(2)];
        assert_eq!(ops.map(|op| set.apply(&op)), [false, true, true, false, false, true]);
    }
}
