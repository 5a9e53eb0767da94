//! The search for a linearization of one partial order.

use super::trail::{Trail, Trails};
use super::{Call, CallSet, Clock, NondetSpec};
use crate::base::FastSet;

/// A history with no linearization, and how far one gets.
#[derive(Clone, Debug)]
pub(crate) struct Violation {
    /// The offending history: `precedes[b]` is the set of calls that precede call `b`.
    pub precedes: Vec<CallSet>,
    /// An order of calls which the specification accepts in that history, with as many
    /// completed calls as possible.
    pub longest: Vec<usize>,
    /// Debug text of the state after `longest`.
    pub state: String,
    /// Each completed call that could come next, with Debug texts of the results that
    /// the specification would allow (none: it blocks).
    pub stuck: Vec<(usize, Vec<String>)>,
}

/// Which calls may come next, given those that are settled: linearized or dropped.
pub(super) struct Precedence<'a> {
    before: &'a [CallSet],
    pub(super) all: CallSet,
    pub(super) completed: CallSet,
}

impl<'a> Precedence<'a> {
    pub fn new<S: NondetSpec>(calls: &[Call<S>], before: &'a [CallSet]) -> Self {
        assert_eq!(calls.len(), before.len(), "one set for each call");
        let all = 0..calls.len();
        let completed = all.clone().filter(|&c| calls[c].ret.is_some()).collect();
        Self { before, completed, all: all.collect() }
    }

    #[inline]
    pub fn is_ready(&self, call: usize, settled: &CallSet) -> bool {
        !self.before[call].meets_outside(&self.completed, settled)
    }

    /// Linearizes a ready call, which drops the pending calls that had to come before it.
    pub fn settle(&self, call: usize, settled: &CallSet) -> CallSet {
        let mut settled = settled.clone();
        settled.insert(call);
        settled.union_with(&self.before[call]);
        settled
    }
}

/// A partial linearization.
#[derive(Clone)]
struct Prefix<S> {
    settled: CallSet,
    state: S,
    completed: usize,
    trail: Trail,
}

/// Checks one partial order, which need be neither an interval order nor transitively
/// closed: `before[b]` holds the calls that must be linearized before `b`. A pending call
/// in `before[b]` may still be dropped.
pub(crate) fn check_order<S: NondetSpec>(
    initial: &S,
    calls: &[Call<S>],
    before: &[CallSet],
) -> Result<(), Violation> {
    let order = Precedence::new(calls, before);
    let mut trails = Trails::default();
    let Err(best) = search(initial, calls, &order, &mut trails) else { return Ok(()) };
    let allowed = |call: usize| {
        let results = calls[call].allowed_results(&best.state);
        results.iter().map(|ret| format!("{ret:?}")).collect()
    };
    Err(Violation {
        precedes: before.to_vec(),
        longest: trails.calls(best.trail),
        state: format!("{:?}", best.state),
        stuck: (order.completed.difference(&best.settled))
            .filter(|&call| order.is_ready(call, &best.settled))
            .map(|call| (call, allowed(call)))
            .collect(),
    })
}

/// [`check_order`] without the cost of an explanation.
pub(super) fn is_linearizable<S: NondetSpec>(
    initial: &S,
    calls: &[Call<S>],
    before: &[CallSet],
) -> bool {
    let order = Precedence::new(calls, before);
    search(initial, calls, &order, &mut Trails::default()).is_ok()
}

/// Depth first, each (settled calls, state) once. Fails with the prefix that got furthest.
fn search<S: NondetSpec>(
    initial: &S,
    calls: &[Call<S>],
    order: &Precedence,
    trails: &mut Trails,
) -> Result<(), Prefix<S>> {
    let goal = order.completed.len();
    let (settled, trail) = Default::default();
    let mut best = Prefix { settled, state: initial.clone(), completed: 0, trail };
    let mut stack = vec![best.clone()];
    let (mut seen, mut clock) = (FastSet::default(), Clock::default());
    while let Some(prefix) = stack.pop() {
        clock.tick();
        if prefix.completed == goal {
            return Ok(());
        }
        // With no alternative left to try, nothing can lead here again.
        if !stack.is_empty() && !seen.insert((prefix.settled.clone(), prefix.state.clone())) {
            continue;
        }
        let first_child = stack.len();
        for call in order.all.difference(&prefix.settled) {
            if order.is_ready(call, &prefix.settled) {
                calls[call].for_each_successor(&prefix.state, |state| {
                    stack.push(Prefix {
                        settled: order.settle(call, &prefix.settled),
                        state,
                        completed: prefix.completed + usize::from(calls[call].ret.is_some()),
                        trail: trails.extend(prefix.trail, call),
                    });
                });
            }
        }
        // Lower indices first: they tend to be the calls that ran first.
        stack[first_child..].reverse();
        if prefix.completed > best.completed {
            best = prefix;
        }
    }
    Err(best)
}
