use std::collections::VecDeque;

use super::Value;
use crate::NondetSpec;

/// A work-stealing deque: its owner puts and takes at the back, and thieves steal from the front.
///
/// By default this is the specification of Smith, Winter and Colvin, *A sound and complete
/// definition of linearizability on weak memory models*: a steal returns `Empty` exactly when
/// the deque is empty, and may `Fail` only when it is not.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Deque<T> {
    items: VecDeque<T>,
    may_miss: bool,
    may_always_fail: bool,
}

/// An operation of a [`Deque`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DequeOp<T> {
    /// Adds an item at the back. Returns `Done`.
    Put(T),
    /// Removes the item at the back. Returns `Value` or `Empty`.
    Take,
    /// Removes the item at the front. Returns `Value`, `Empty` or `Fail`.
    Steal,
}

/// The result of a [`DequeOp`]. An `Option<T>` converts with `into`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DequeRet<T> {
    /// The item was added.
    Done,
    /// The item that was removed.
    Value(T),
    /// No item was found.
    Empty,
    /// The steal lost a race and changed nothing.
    Fail,
}

impl<T> From<Option<T>> for DequeRet<T> {
    fn from(removed: Option<T>) -> Self {
        removed.map_or(Self::Empty, Self::Value)
    }
}

impl<T> Deque<T> {
    /// An empty deque.
    pub fn new() -> Self {
        Self { items: VecDeque::new(), may_miss: false, may_always_fail: false }
    }

    /// Lets a steal return `Empty` at will, as when it misses a put that is still buffered.
    #[must_use]
    pub fn steal_may_miss(mut self) -> Self {
        self.may_miss = true;
        self
    }

    /// Lets a steal `Fail` on an empty deque too. Chase-Lev needs this with two thieves.
    #[must_use]
    pub fn steal_may_always_fail(mut self) -> Self {
        self.may_always_fail = true;
        self
    }
}

impl<T> Default for Deque<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: Value> NondetSpec for Deque<T> {
    type Op = DequeOp<T>;
    type Ret = DequeRet<T>;

    fn outcomes(&self, op: &DequeOp<T>) -> Vec<(DequeRet<T>, Self)> {
        let mut next = self.clone();
        let ret = match op {
            DequeOp::Put(item) => {
                next.items.push_back(item.clone());
                DequeRet::Done
            }
            DequeOp::Take => next.items.pop_back().into(),
            DequeOp::Steal => next.items.pop_front().into(),
        };
        let mut outcomes = vec![(ret, next)];
        if matches!(op, DequeOp::Steal) {
            let has_items = !self.items.is_empty();
            if has_items || self.may_always_fail {
                outcomes.push((DequeRet::Fail, self.clone()));
            }
            if has_items && self.may_miss {
                outcomes.push((DequeRet::Empty, self.clone()));
            }
        }
        outcomes
    }
}

#[cfg(test)]
mod tests {
    use super::{Deque, DequeOp, DequeOp::*, DequeRet, DequeRet::*, NondetSpec};

    /// The outcomes of `op` after putting `items`, as results and the items left.
    fn after(deque: Deque<u8>, items: &[u8], op: DequeOp<u8>) -> Vec<(DequeRet<u8>, Vec<u8>)> {
        let put = |deque: Deque<u8>, &item| deque.outcomes(&Put(item)).remove(0).1;
        let outcomes = items.iter().fold(deque, put).outcomes(&op).into_iter();
        outcomes.map(|(ret, next)| (ret, next.items.into())).collect()
    }

    #[test]
    fn owner_and_thief_use_opposite_ends() {
        assert_eq!(after(Deque::new(), &[1], Put(2)), [(Done, vec![1, 2])]);
        assert_eq!(after(Deque::new(), &[1, 2], Take), [(Value(2), vec![1])]);
        assert_eq!(after(Deque::new(), &[1, 2], Steal), [(Value(1), vec![2]), (Fail, vec![1, 2])]);
        assert_eq!(after(Deque::new(), &[], Steal), [(Empty, vec![])]);
    }

    #[test]
    fn options_loosen_only_steals() {
        let missing = || Deque::new().steal_may_miss();
        let failing = || Deque::new().steal_may_always_fail();
        assert_eq!(
            after(missing(), &[1], Steal),
            [(Value(1), vec![]), (Fail, vec![1]), (Empty, vec![1])]
        );
        assert_eq!(after(missing(), &[], Steal), [(Empty, vec![])]);
        assert_eq!(after(missing(), &[1], Take), [(Value(1), vec![])]);
        assert_eq!(after(failing(), &[], Steal), [(Empty, vec![]), (Fail, vec![])]);
        assert_eq!(after(failing(), &[], Take), [(Empty, vec![])]);
    }
}
