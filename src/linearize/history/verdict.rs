//! What checking a recorded history gives back.

use std::{error, fmt};

use crate::NondetSpec;

/// Names a call of one [`History`](super::History).
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct CallId {
    pub(super) history: u64,
    pub(super) index: usize,
}

impl CallId {
    /// The number of calls that were invoked before this one.
    pub fn index(self) -> usize {
        self.index
    }
}

impl fmt::Debug for CallId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "call {}", self.index)
    }
}

/// The result of a check.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[must_use]
pub enum Verdict<S: NondetSpec> {
    /// The specification accepts the calls in this order. It holds every completed call,
    /// and the pending calls that take effect.
    Linearizable(Vec<CallId>),
    /// No order is accepted.
    NotLinearizable(Explanation<S>),
    /// The step budget ran out: the history may or may not be linearizable.
    OutOfBudget,
}

impl<S: NondetSpec> Verdict<S> {
    /// Whether a linearization was found. False when the budget ran out.
    pub fn is_linearizable(&self) -> bool {
        matches!(self, Self::Linearizable(_))
    }
}

impl<S: NondetSpec> fmt::Display for Verdict<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Linearizable(_) => f.write_str("linearizable"),
            Self::NotLinearizable(explanation) => write!(f, "not linearizable: {explanation}"),
            Self::OutOfBudget => f.write_str("undecided: the step budget ran out"),
        }
    }
}

/// The earliest response that no order of calls gets past, and one attempt that reaches it.
///
/// After [`check_by_key`](super::History::check_by_key) this covers the failing key alone.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Explanation<S: NondetSpec> {
    /// The call that cannot be placed.
    pub call: CallId,
    /// Its operation.
    pub op: S::Op,
    /// The result that it gave.
    pub ret: S::Ret,
    /// An accepted order that holds every call that responded earlier.
    pub prefix: Vec<CallId>,
    /// The state after `prefix`.
    pub state: S,
    /// The results that the specification allows in `state`. None: the call blocks there.
    pub allowed: Vec<S::Ret>,
}

impl<S: NondetSpec> fmt::Display for Explanation<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { call, op, ret, state, .. } = self;
        write!(f, "no order explains why {call:?}, {op:?}, returned {ret:?}; ")?;
        write!(f, "one that gets as far leaves {state:?}, where it ")?;
        let Some((first, rest)) = self.allowed.split_first() else { return f.write_str("blocks") };
        write!(f, "returns {first:?}")?;
        rest.iter().try_for_each(|ret| write!(f, " or {ret:?}"))
    }
}

/// A response that cannot be recorded.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum HistoryError {
    /// The call has a response already.
    AlreadyResponded(CallId),
    /// The call was invoked in another history.
    ForeignCall(CallId),
}

impl fmt::Display for HistoryError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::AlreadyResponded(call) => write!(f, "{call:?} has already responded"),
            Self::ForeignCall(call) => write!(f, "{call:?} was invoked in another history"),
        }
    }
}

impl error::Error for HistoryError {}
