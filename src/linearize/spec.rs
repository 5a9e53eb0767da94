//! The traits of sequential specifications.

use std::fmt::Debug;
use std::hash::Hash;

/// A deterministic sequential model of an object. A value of the type is one state.
///
/// The checker clones, compares and hashes states, so keep them small and give
/// states that behave alike the same value. Ready-made models are in [`specs`](crate::specs).
///
/// ```
/// #[derive(Clone, Debug, PartialEq, Eq, Hash)]
/// struct Maximum(u32);
///
/// impl wmlin::Spec for Maximum {
///     type Op = u32;
///     type Ret = u32;
///     fn apply(&mut self, offer: &u32) -> u32 {
///         self.0 = self.0.max(*offer);
///         self.0
///     }
/// }
/// ```
pub trait Spec: Clone + Debug + Eq + Hash + Send + Sync + 'static {
    /// An operation with its arguments.
    type Op: Clone + Debug + Eq + Hash + Send + Sync + 'static;
    /// What an operation returns.
    type Ret: Clone + Debug + Eq + Hash + Send + Sync + 'static;

    /// Performs `op` as one atomic step.
    ///
    /// The search tries operations in orders that no real run takes, so this must not
    /// panic on a state in which `op` is unexpected.
    fn apply(&mut self, op: &Self::Op) -> Self::Ret;
}

/// A sequential model whose operations may have several outcomes, or may block.
///
/// Every [`Spec`] is a `NondetSpec` with one outcome for each operation.
pub trait NondetSpec: Clone + Debug + Eq + Hash + Send + Sync + 'static {
    /// An operation with its arguments.
    type Op: Clone + Debug + Eq + Hash + Send + Sync + 'static;
    /// What an operation returns.
    type Ret: Clone + Debug + Eq + Hash + Send + Sync + 'static;

    /// Every result that `op` may have in this state, each with the state it leaves.
    /// No outcome at all means that `op` blocks here.
    fn outcomes(&self, op: &Self::Op) -> Vec<(Self::Ret, Self)>;

    #[doc(hidden)]
    const HAS_ONE_OUTCOME: bool = false;

    /// Visits the same outcomes, without a `Vec` when the model is deterministic.
    #[doc(hidden)]
    fn for_each_outcome(&self, op: &Self::Op, mut visit: impl FnMut(Self::Ret, Self)) {
        for (ret, next) in self.outcomes(op) {
            visit(ret, next);
        }
    }

    /// Whether `ops` cannot tell the two states apart.
    #[doc(hidden)]
    fn acts_as(&self, other: &Self, _ops: &[&Self::Op]) -> bool {
        self == other
    }

    /// One state that `op` can lead to if it returns `ret`.
    #[doc(hidden)]
    fn into_successor(self, op: &Self::Op, ret: &Self::Ret) -> Option<Self> {
        self.outcomes(op).into_iter().find(|outcome| outcome.0 == *ret).map(|outcome| outcome.1)
    }
}

impl<S: Spec> NondetSpec for S {
    type Op = S::Op;
    type Ret = S::Ret;

    const HAS_ONE_OUTCOME: bool = true;

    fn outcomes(&self, op: &S::Op) -> Vec<(S::Ret, S)> {
        let mut next = self.clone();
        vec![(next.apply(op), next)]
    }

    fn for_each_outcome(&self, op: &S::Op, mut visit: impl FnMut(S::Ret, S)) {
        let mut next = self.clone();
        visit(next.apply(op), next);
    }

    fn into_successor(mut self, op: &S::Op, ret: &S::Ret) -> Option<S> {
        (self.apply(op) == *ret).then_some(self)
    }
}
