use super::{Value, collection};
use crate::Spec;

/// A last-in, first-out stack. Collecting one pushes the items in order.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Stack<T>(Vec<T>);

/// An operation of a [`Stack`], which returns an `Option<T>`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum StackOp<T> {
    /// Adds an item on top. Returns `None`.
    Push(T),
    /// Removes and returns the top item, if any.
    Pop,
    /// Returns the top item, if any.
    Peek,
}

collection! {
    /// An empty stack.
    Stack<T>(Vec) of T
}

impl<T: Value> Spec for Stack<T> {
    type Op = StackOp<T>;
    type Ret = Option<T>;

    fn apply(&mut self, op: &StackOp<T>) -> Option<T> {
        match op {
            StackOp::Push(item) => {
                self.0.push(item.clone());
                None
            }
            StackOp::Pop => self.0.pop(),
            StackOp::Peek => self.0.last().cloned(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn last_in_is_first_out() {
        use StackOp::*;
        let mut stack = Stack::from_iter([1]);
        let results = [Push(2), Peek, Pop, Pop, Pop].map(|op| stack.apply(&op));
        assert_eq!(results, [None, Some(2), Some(2), Some(1), None]);
    }
}
