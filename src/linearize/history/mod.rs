//! Checks a history recorded elsewhere, such as a stress test's log.
//!
//! ```
//! use wmlin::history::{History, Verdict};
//! use wmlin::specs::{Register, RegisterOp, RegisterRet};
//!
//! let mut history = History::new(Register::new(0));
//! let write = history.invoke(RegisterOp::Write(1));
//! let read = history.invoke(RegisterOp::Read);
//! history.respond(read, RegisterRet::Value(1))?;
//! history.respond(write, RegisterRet::Done)?;
//! assert_eq!(history.check(), Verdict::Linearizable(vec![write, read]));
//! # Ok::<(), wmlin::history::HistoryError>(())
//! ```

mod search;
mod verdict;

use std::collections::VecDeque;
use std::hash::Hash;
use std::sync::atomic::{AtomicU64, Ordering};

use super::NondetSpec;
use crate::base::FastMap;
use search::{Advance, Linearizer};
pub use verdict::{CallId, Explanation, HistoryError, Verdict};

/// How many steps one key's search takes before the next key has its turn.
const STEPS_PER_TURN: u64 = 1024;

/// Invocations and responses of one object, in real-time order.
///
/// A call that gets no response is pending: it may take effect at any moment after its
/// invocation, with any result, or never.
#[derive(Debug)]
pub struct History<S: NondetSpec> {
    /// Tells this history's calls from another's.
    id: u64,
    initial: S,
    calls: Vec<Record<S>>,
    clock: usize,
    step_budget: Option<u64>,
}

#[derive(Debug)]
struct Record<S: NondetSpec> {
    op: S::Op,
    ret: Option<S::Ret>,
    invoked_at: usize,
    responded_at: usize,
}

impl<S: NondetSpec> History<S> {
    /// An empty history of an object that starts in the state `initial`.
    pub fn new(initial: S) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        Self {
            id: NEXT_ID.fetch_add(1, Ordering::Relaxed),
            initial,
            calls: Vec::new(),
            clock: 0,
            step_budget: None,
        }
    }

    /// Makes each check give up with [`Verdict::OutOfBudget`] after `steps` steps, over all
    /// keys together. A step tries one call in one state. By default there is no limit.
    #[must_use]
    pub fn step_budget(mut self, steps: u64) -> Self {
        self.step_budget = Some(steps);
        self
    }

    /// Records that `op` is invoked, after all that was recorded so far.
    pub fn invoke(&mut self, op: S::Op) -> CallId {
        self.clock += 1;
        self.calls.push(Record { op, ret: None, invoked_at: self.clock, responded_at: usize::MAX });
        self.call_id(self.calls.len() - 1)
    }

    /// Records that `call` returns `ret`, after all that was recorded so far.
    ///
    /// # Errors
    ///
    /// If `call` has already responded or belongs to another history. Nothing is recorded then.
    pub fn respond(&mut self, call: CallId, ret: S::Ret) -> Result<(), HistoryError> {
        if call.history != self.id {
            return Err(HistoryError::ForeignCall(call));
        }
        let record = &mut self.calls[call.index];
        if record.ret.is_some() {
            return Err(HistoryError::AlreadyResponded(call));
        }
        self.clock += 1;
        record.ret = Some(ret);
        record.responded_at = self.clock;
        Ok(())
    }

    /// Searches for a linearization. The time this takes can grow exponentially with the
    /// number of calls that are open at once.
    pub fn check(&self) -> Verdict<S> {
        self.check_by_key(|_| ())
    }

    /// Checks the calls of each key alone, each from the initial state, which is far quicker
    /// than [`check`](Self::check). The keys take turns, so an easy failure ends the
    /// search however hard the other keys are.
    ///
    /// The verdict is that of `check` provided that calls with different keys never affect
    /// each other, as in a map. Otherwise it means nothing.
    pub fn check_by_key<'a, K: Eq + Hash>(&'a self, key: impl FnMut(&'a S::Op) -> K) -> Verdict<S> {
        let mut searches: VecDeque<_> =
            (self.split(key).into_iter()).map(|part| Linearizer::new(self, part)).collect();
        let mut budget = self.step_budget.unwrap_or(u64::MAX);
        let mut points = Vec::new();
        while let Some(mut search) = searches.pop_front() {
            let mut steps = budget.min(STEPS_PER_TURN);
            budget -= steps;
            let progress = search.run(&mut steps);
            budget += steps;
            match progress {
                Advance::Found(order) => points.extend(self.linearization_points(order)),
                Advance::Failed(explanation) => return Verdict::NotLinearizable(explanation),
                Advance::Paused if budget == 0 => return Verdict::OutOfBudget,
                Advance::Paused => searches.push_back(search),
            }
        }
        // Stable, as calls of one key may share a moment.
        points.sort_by_key(|&(moment, _)| moment);
        Verdict::Linearizable(points.into_iter().map(|(_, call)| call).collect())
    }

    /// The indices of each key's calls, keys in order of first use.
    fn split<'a, K: Eq + Hash>(&'a self, mut key: impl FnMut(&'a S::Op) -> K) -> Vec<Vec<usize>> {
        let mut parts: Vec<Vec<usize>> = Vec::new();
        let mut part_of = FastMap::default();
        for (index, record) in self.calls.iter().enumerate() {
            let part = *part_of.entry(key(&record.op)).or_insert_with(|| {
                parts.push(Vec::new());
                parts.len() - 1
            });
            parts[part].push(index);
        }
        parts
    }

    /// The earliest moment at which each call of `order` can take effect.
    fn linearization_points(&self, order: Vec<CallId>) -> impl Iterator<Item = (usize, CallId)> {
        order.into_iter().scan(0, |moment, call| {
            *moment = self.calls[call.index].invoked_at.max(*moment);
            Some((*moment, call))
        })
    }

    fn call_id(&self, index: usize) -> CallId {
        CallId { history: self.id, index }
    }
}
