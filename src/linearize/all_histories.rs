//! Checks every history of a timeline without listing them.
//!
//! A maximal history ends a call as soon as all that it overlaps is invoked, so it is a
//! growing chain of sets of invoked calls. The search walks these sets from small to
//! large. With each it keeps a *frontier*: every way to linearize the calls that have
//! ended. Histories that reach the same set and frontier have the same future, and a
//! frontier that includes another cannot fail unless the smaller one does.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{BuildHasher, BuildHasherDefault};

use super::order::{Precedence, is_linearizable};
use super::state_table::{INITIAL, StateId, StateTable};
use super::trail::{Trail, Trails};
use super::{Call, CallSet, Clock, NondetSpec, Violation, check_order};
use crate::base::{FastHasher, FastSet};

/// Checks all histories of a timeline.
///
/// `overlaps[a]` holds the calls whose invocation must come before the end of call `a`,
/// `a` among them; it is ignored for pending calls, which never end. For a permutation of
/// the ends, the maximal history has `a` precede `b` when `b` is in no `overlaps[c]` for
/// `c` at or before `a`. `before` holds extra precedences that apply in every history.
pub(crate) fn check_timeline<S: NondetSpec>(
    table: &mut StateTable<S>,
    calls: &[Call<S>],
    overlaps: &[CallSet],
    before: &[CallSet],
) -> Result<(), Violation> {
    let Some(history) = failing_history(table, calls, overlaps, before) else { return Ok(()) };
    let violation = check_order(table.initial(), calls, &history)
        .expect_err("the specification gave different outcomes for equal states and operations");
    Err(violation)
}

/// The precedences of a history that [`check_timeline`] rejects, if there is one.
pub(super) fn failing_history<S: NondetSpec>(
    table: &mut StateTable<S>,
    calls: &[Call<S>],
    overlaps: &[CallSet],
    before: &[CallSet],
) -> Option<Vec<CallSet>> {
    assert_eq!(calls.len(), overlaps.len(), "one set for each call");
    let order = Precedence::new(calls, before);

    // One linearization often serves all histories: it respects every precedence that
    // any of them has. Not if two completed calls can each precede the other.
    let mut in_some_history = before.to_vec();
    let mut may_serve_all = true;
    for a in order.completed.iter() {
        for b in order.all.difference(&overlaps[a]) {
            in_some_history[b].insert(a);
            may_serve_all &= overlaps[b].contains(a) || !order.completed.contains(b);
        }
    }
    if may_serve_all && is_linearizable(table.initial(), calls, &in_some_history) {
        return None;
    }

    let mut ends: Vec<usize> = order.completed.iter().collect();
    ends.sort_by_cached_key(|&end| overlaps[end].len());
    let is_one_history = (ends.windows(2)).all(|w| overlaps[w[0]].is_subset(&overlaps[w[1]]));
    let mut search = AllHistories::new(calls, overlaps, order, table);
    let first_ends = if is_one_history { Vec::new() } else { search.failing_ends()? };
    Some(search.history(first_ends.into_iter().chain(ends), before))
}

/// Checks a few of the histories that [`check_timeline`] would, always the same ones.
pub(crate) fn check_some_histories<S: NondetSpec>(
    table: &mut StateTable<S>,
    calls: &[Call<S>],
    overlaps: &[CallSet],
    before: &[CallSet],
) -> Result<(), Violation> {
    const TRIES: usize = 4;
    let order = Precedence::new(calls, before);
    let mut ends: Vec<usize> = order.completed.iter().collect();
    let search = AllHistories::new(calls, overlaps, order, table);
    (0..TRIES).try_for_each(|attempt| {
        // Ends that force few invocations go first, which keeps the history close to maximal.
        let jitter = |end: usize| {
            BuildHasherDefault::<FastHasher>::new().hash_one((attempt, end)) as usize
                % (1 + 3 * attempt)
        };
        ends.sort_by_cached_key(|&end| overlaps[end].len() + jitter(end));
        check_order(search.table.initial(), calls, &search.history(ends.iter().copied(), before))
    })
}

/// Settled calls and the state that they leave.
type Config = (CallSet, StateId);

/// The ways to linearize the start of one history.
struct Linearizations {
    /// Sorted.
    configs: Vec<Config>,
    /// The ends at which that history branched.
    trail: Trail,
}

impl Linearizations {
    fn is_subset(&self, other: &Linearizations) -> bool {
        let mut theirs = other.configs.iter();
        self.configs.len() <= other.configs.len()
            && (self.configs.iter()).all(|ours| theirs.any(|config| config == ours))
    }
}

struct AllHistories<'a, S: NondetSpec> {
    calls: &'a [Call<'a, S>],
    overlaps: &'a [CallSet],
    order: Precedence<'a>,
    table: &'a mut StateTable<S>,
    /// Scratch space of `advance`.
    seen: FastSet<Config>,
    clock: Clock,
}

impl<'a, S: NondetSpec> AllHistories<'a, S> {
    fn new(
        calls: &'a [Call<'a, S>],
        overlaps: &'a [CallSet],
        order: Precedence<'a>,
        table: &'a mut StateTable<S>,
    ) -> Self {
        let (seen, clock) = Default::default();
        AllHistories { calls, overlaps, order, table, seen, clock }
    }

    /// Finds ends after which, however the history goes on, it has no linearization.
    fn failing_ends(&mut self) -> Option<Vec<usize>> {
        let mut trails = Trails::default();
        let start =
            Linearizations { configs: vec![(CallSet::new(), INITIAL)], trail: Trail::default() };
        // Keyed by size first, so that a set is taken after all that lead to it.
        let mut waiting = BTreeMap::from([((0, CallSet::new()), vec![start])]);
        while let Some(((_, invoked), frontiers)) = waiting.pop_first() {
            for (end, invoked) in self.minimal_steps(&invoked) {
                let ended = self.ended(&invoked).collect();
                let key = (invoked.len(), invoked.clone());
                let kept = waiting.entry(key).or_default();
                for frontier in &frontiers {
                    let next = Linearizations {
                        configs: self.advance(&frontier.configs, &invoked, &ended),
                        trail: trails.extend(frontier.trail, end),
                    };
                    if next.configs.is_empty() {
                        return Some(trails.calls(next.trail));
                    }
                    if !kept.iter().any(|other| other.is_subset(&next)) {
                        kept.retain(|other| !next.is_subset(other));
                        kept.push(next);
                    }
                }
            }
        }
        None
    }

    /// The calls that can end with no further invocation.
    fn ended(&self, invoked: &CallSet) -> impl Iterator<Item = usize> {
        (self.order.completed.iter()).filter(|&call| self.overlaps[call].is_subset(invoked))
    }

    /// The ends worth taking next, each with what is invoked by then. An end that invokes
    /// more than another only loses precedences by going first.
    fn minimal_steps(&self, invoked: &CallSet) -> Vec<(usize, CallSet)> {
        let mut steps: Vec<(usize, CallSet)> = Vec::new();
        for end in self.order.completed.iter() {
            if self.overlaps[end].is_subset(invoked) {
                continue;
            }
            let mut grown = invoked.clone();
            grown.union_with(&self.overlaps[end]);
            if !steps.iter().any(|(_, other)| other.is_subset(&grown)) {
                steps.retain(|(_, other)| !grown.is_subset(other));
                steps.push((end, grown));
            }
        }
        steps
    }

    /// Linearizes invoked calls in every way, stopping as soon as all of `ended` are in:
    /// any other call can as well wait for the next step.
    fn advance(&mut self, from: &[Config], invoked: &CallSet, ended: &CallSet) -> Vec<Config> {
        let mut reached = Vec::new();
        let mut stack = from.to_vec();
        self.seen.clear();
        while let Some((settled, state)) = stack.pop() {
            self.clock.tick();
            if ended.is_subset(&settled) {
                reached.push((settled, state));
                continue;
            }
            if !self.seen.insert((settled.clone(), state)) {
                continue;
            }
            for call in invoked.difference(&settled) {
                if self.order.is_ready(call, &settled) {
                    for &next in self.table.successors(state, call, &self.calls[call]) {
                        stack.push((self.order.settle(call, &settled), next));
                    }
                }
            }
        }
        reached.sort_unstable();
        reached.dedup();
        reached
    }

    /// The precedences of the history that takes `ends` in order, and every other end as
    /// early as it can.
    fn history(&self, ends: impl Iterator<Item = usize>, before: &[CallSet]) -> Vec<CallSet> {
        let mut precedes = before.to_vec();
        let (mut invoked, mut ended) = (CallSet::new(), CallSet::new());
        // By their overlaps, since a call with more than are invoked cannot have ended.
        let size = |call: usize| (self.overlaps[call].len(), call);
        let mut open: BTreeSet<_> = self.order.completed.iter().map(size).collect();
        for end in ends {
            for call in self.overlaps[end].difference(&invoked) {
                precedes[call].union_with(&ended);
            }
            invoked.union_with(&self.overlaps[end]);
            let has_ended = |&(_, call): &(usize, usize)| self.overlaps[call].is_subset(&invoked);
            let ending = open.extract_if(..(invoked.len() + 1, 0), has_ended);
            ending.for_each(|(_, call)| ended.insert(call));
        }
        for call in self.order.all.difference(&invoked) {
            precedes[call].union_with(&ended);
        }
        precedes
    }
}
