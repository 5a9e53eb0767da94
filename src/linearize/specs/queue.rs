use std::collections::VecDeque;

use super::{Value, collection};
use crate::Spec;

/// An unbounded first-in, first-out queue. Collecting one pushes the items in order.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Queue<T>(VecDeque<T>);

/// An operation of a [`Queue`], which returns an `Option<T>`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum QueueOp<T> {
    /// Adds an item at the back. Returns `None`.
    Push(T),
    /// Removes and returns the front item, if any.
    Pop,
    /// Returns the front item, if any.
    Peek,
}

collection! {
    /// An empty queue.
    Queue<T>(VecDeque) of T
}

impl<T: Value> Spec for Queue<T> {
    type Op = QueueOp<T>;
    type Ret = Option<T>;

    fn apply(&mut self, op: &QueueOp<T>) -> Option<T> {
        match op {
            QueueOp::Push(item) => {
                self.0.push_back(item.clone());
                None
            }
            QueueOp::Pop => self.0.pop_front(),
            QueueOp::Peek => self.0.front().cloned(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn first_in_is_first_out() {
        use QueueOp::*;
        let mut queue = Queue::from_iter([1]);
        let results = [Push(2), Peek, Pop, Pop, Pop].map(|op| queue.apply(&op));
        assert_eq!(results, [None, Some(1), Some(1), Some(2), None]);
    }
}
