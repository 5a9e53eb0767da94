//! Ready-made specifications.
//!
//! Each comes with an `Op` enum and, where a standard type does not say enough, a `Ret`
//! enum. Where the result is an `Option`, an operation with nothing to return gives `None`.
//!
//! ```
//! use wmlin::Spec;
//! use wmlin::specs::{Stack, StackOp};
//!
//! let mut stack = Stack::new();
//! assert_eq!(stack.apply(&StackOp::Push(1)), None);
//! assert_eq!(stack.apply(&StackOp::Pop), Some(1));
//! ```

mod bounded_queue;
mod counter;
mod deque;
mod lock;
mod map;
mod queue;
mod register;
mod set;
mod stack;

use std::fmt::Debug;
use std::hash::Hash;

pub use bounded_queue::{BoundedQueue, BoundedQueueOp, BoundedQueueRet};
pub use counter::{Counter, CounterOp};
pub use deque::{Deque, DequeOp, DequeRet};
pub use lock::{Lock, LockOp};
pub use map::{Map, MapOp};
pub use queue::{Queue, QueueOp};
pub use register::{Register, RegisterOp, RegisterRet};
pub use set::{Set, SetOp};
pub use stack::{Stack, StackOp};

/// What a specification can hold. Every type with these bounds is a `Value`.
pub trait Value: Clone + Debug + Eq + Hash + Send + Sync + 'static {}

impl<T: Clone + Debug + Eq + Hash + Send + Sync + 'static> Value for T {}

/// `new`, `Default` and `FromIterator` for a specification that wraps one of std's collections.
macro_rules! collection {
    ($(#[$doc:meta])* $name:ident<$($param:ident $(: $bound:ident)?),+>($inner:ident) of $item:ty) => {
        impl<$($param),+> $name<$($param),+> {
            $(#[$doc])*
            pub fn new() -> Self {
                Self($inner::new())
            }
        }

        impl<$($param),+> Default for $name<$($param),+> {
            fn default() -> Self {
                Self::new()
            }
        }

        impl<$($param $(: $bound)?),+> FromIterator<$item> for $name<$($param),+> {
            fn from_iter<I: IntoIterator<Item = $item>>(items: I) -> Self {
                Self(items.into_iter().collect())
            }
        }
    };
}
use collection;
