use std::mem;

use super::Value;
use crate::Spec;

/// A cell that holds one value.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Register<T>(T);

/// An operation of a [`Register`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RegisterOp<T> {
    /// Returns the [`Value`](RegisterRet::Value).
    Read,
    /// Replaces the value. Returns [`Done`](RegisterRet::Done).
    Write(T),
    /// Replaces the value. Returns the previous [`Value`](RegisterRet::Value).
    Swap(T),
    /// Replaces the value by the second field if it equals the first. Returns
    /// [`Swapped`](RegisterRet::Swapped).
    CompareAndSwap(T, T),
    /// As `CompareAndSwap`, but returns the previous [`Value`](RegisterRet::Value).
    CompareExchange(T, T),
}

/// The result of a [`RegisterOp`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RegisterRet<T> {
    /// A write is done.
    Done,
    /// The value that the operation found.
    Value(T),
    /// Whether the comparison held.
    Swapped(bool),
}

impl<T> Register<T> {
    /// A register that holds `value`.
    pub fn new(value: T) -> Self {
        Self(value)
    }
}

impl<T: Value> Spec for Register<T> {
    type Op = RegisterOp<T>;
    type Ret = RegisterRet<T>;

    fn apply(&mut self, op: &RegisterOp<T>) -> RegisterRet<T> {
        let mut swap = |current: Option<&T>, new: &T| {
            if current.is_none_or(|current| *current == self.0) {
                mem::replace(&mut self.0, new.clone())
            } else {
                self.0.clone()
            }
        };
        match op {
            RegisterOp::Read => RegisterRet::Value(self.0.clone()),
            RegisterOp::Write(new) => {
                self.0 = new.clone();
                RegisterRet::Done
            }
            RegisterOp::Swap(new) => RegisterRet::Value(swap(None, new)),
            RegisterOp::CompareAndSwap(current, new) => {
                RegisterRet::Swapped(swap(Some(current), new) == *current)
            }
            RegisterOp::CompareExchange(current, new) => {
                RegisterRet::Value(swap(Some(current), new))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_matching_comparison_writes() {
        use {RegisterOp::*, RegisterRet::*};
        let mut register = Register::new(0);
        for (op, ret) in [
            (Write(1), Done),
            (Swap(2), Value(1)),
            (CompareAndSwap(1, 9), Swapped(false)),
            (CompareAndSwap(2, 3), Swapped(true)),
            (CompareExchange(2, 9), Value(3)),
            (CompareExchange(3, 4), Value(3)),
            (Read, Value(4)),
        ] {
            assert_eq!(register.apply(&op), ret, "{op:?}");
        }
    }
}
