use std::collections::VecDeque;

use super::Value;
use crate::NondetSpec;

/// A first-in, first-out queue of limited capacity.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct BoundedQueue<T> {
    items: VecDeque<T>,
    capacity: usize,
}

/// An operation of a [`BoundedQueue`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum BoundedQueueOp<T> {
    /// Blocks until there is room, and adds an item. Returns `Done`.
    Push(T),
    /// Adds an item if there is room. Returns `Done` or `Full`.
    TryPush(T),
    /// Blocks until there is an item, and removes it. Returns `Value`.
    Pop,
    /// Removes an item if there is one. Returns `Value` or `Empty`.
    TryPop,
}

/// The result of a [`BoundedQueueOp`]. A pop's `Option<T>` and a push's `Result<(), E>`
/// convert with `into`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum BoundedQueueRet<T> {
    /// The item was added.
    Done,
    /// There was no room.
    Full,
    /// The item that was removed.
    Value(T),
    /// There was no item.
    Empty,
}

impl<T> From<Option<T>> for BoundedQueueRet<T> {
    fn from(popped: Option<T>) -> Self {
        popped.map_or(Self::Empty, Self::Value)
    }
}

impl<T, E> From<Result<(), E>> for BoundedQueueRet<T> {
    fn from(pushed: Result<(), E>) -> Self {
        pushed.map_or(Self::Full, |()| Self::Done)
    }
}

impl<T> BoundedQueue<T> {
    /// An empty queue with room for `capacity` items.
    ///
    /// # Panics
    ///
    /// If `capacity` is zero: a rendezvous joins two calls in one step, which no sequential
    /// specification describes.
    #[track_caller]
    pub fn new(capacity: usize) -> Self {
        assert!(capacity > 0, "a BoundedQueue needs a capacity of at least 1");
        Self { items: VecDeque::new(), capacity }
    }
}

impl<T: Value> NondetSpec for BoundedQueue<T> {
    type Op = BoundedQueueOp<T>;
    type Ret = BoundedQueueRet<T>;

    fn outcomes(&self, op: &Self::Op) -> Vec<(Self::Ret, Self)> {
        let is_full = self.items.len() == self.capacity;
        let mut next = self.clone();
        let ret = match op {
            BoundedQueueOp::Push(_) if is_full => return Vec::new(),
            BoundedQueueOp::Pop if self.items.is_empty() => return Vec::new(),
            BoundedQueueOp::TryPush(_) if is_full => BoundedQueueRet::Full,
            BoundedQueueOp::Push(item) | BoundedQueueOp::TryPush(item) => {
                next.items.push_back(item.clone());
                BoundedQueueRet::Done
            }
            BoundedQueueOp::Pop | BoundedQueueOp::TryPop => next.items.pop_front().into(),
        };
        vec![(ret, next)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_or_refuses_at_either_limit() {
        use {BoundedQueueOp::*, BoundedQueueRet::*};
        let mut queue = BoundedQueue::new(2);
        for (op, expected) in [
            (Pop, None),
            (TryPop, Some(Empty)),
            (Push(1), Some(Done)),
            (TryPush(2), Some(Ok::<(), ()>(()).into())),
            (Push(3), None),
            (TryPush(3), Some(Err::<(), _>(3).into())),
            (Pop, Some(Value(1))),
            (TryPop, Some(Value(2))),
            (TryPop, Some(Empty)),
        ] {
            let (results, mut states): (Vec<_>, Vec<_>) = queue.outcomes(&op).into_iter().unzip();
            assert_eq!(results, expected.as_slice(), "{op:?}");
            queue = states.pop().unwrap_or(queue);
        }
    }

    #[test]
    #[should_panic(expected = "capacity of at least 1")]
    fn zero_capacity_is_refused() {
        BoundedQueue::<u8>::new(0);
    }
}
