//! The *lead* of a long history: its start, for as long as that is a series of small *blocks* of
//! calls, each of which precedes all the rest.
//!
//! A search keeps a set of calls for each call, which is slow when they are many. But where every
//! order of the blocks so far leaves the same state, what follows is a history of its own.

use super::{Call, NondetSpec};
use crate::base::FastSet;
use std::ops::Range;

/// A shorter lead stays in its history, whose verdict can then be cached.
pub(super) const LONG: usize = 256;

/// The most calls in a block, and the most states that are followed side by side.
pub(super) const MAX_BLOCK: usize = 8;
const MAX_STATES: usize = 256;

/// The calls of a lead that stay in the history, for a report to show.
const SHOWN: usize = 16;

/// The calls of each thread, in program order, as positions in the log.
pub(super) type Block<'a> = Vec<&'a [usize]>;

/// The lead of `rest`, in blocks of at `most` so many calls. `precedes` tells whether every history
/// that matters has one call before another.
pub(super) fn find<'a>(
    mut rest: Block<'a>,
    most: usize,
    mut precedes: impl FnMut(usize, usize) -> bool,
) -> Vec<Block<'a>> {
    let mut lead = Vec::new();
    loop {
        rest.retain(|calls| !calls.is_empty());
        // The log is in an order that the calls can run in.
        let Some(first) = (0..rest.len()).min_by_key(|&thread| rest[thread][0]) else {
            return lead;
        };
        let (mut taken, mut calls, mut next) = (vec![0; rest.len()], Vec::new(), Some(first));
        while let Some(thread) = next {
            if calls.len() == most {
                return lead;
            }
            calls.push(rest[thread][taken[thread]]);
            taken[thread] += 1;
            next = (0..rest.len()).find(|&thread| {
                let head = rest[thread].get(taken[thread]);
                head.is_some_and(|&head| !calls.iter().all(|&call| precedes(call, head)))
            });
        }
        let threads = rest.iter_mut().zip(taken).filter(|&(_, taken)| taken > 0);
        lead.push(threads.filter_map(|(calls, taken)| calls.split_off(..taken)).collect());
    }
}

/// What the specification makes of a lead, in numbers of blocks.
pub(crate) struct Lead {
    /// Those that can be left out: they pass, and leave just one state.
    pub settled: usize,
    /// Those within which the history fails, if it does.
    pub failing: Option<usize>,
}

/// Also gives the state that the settled blocks leave. `passes` tells whether every history of some
/// blocks is linearizable from a state, and is asked only where calls overlap.
pub(super) fn follow<S: NondetSpec>(
    initial: &S,
    blocks: &[Vec<Vec<Call<S>>>],
    mut passes: impl FnMut(Range<usize>, S) -> bool,
) -> (Lead, S) {
    let (mut states, mut settled, mut failing) = (vec![initial.clone()], vec![0], None);
    // The last settled state, if calls have overlapped since.
    let mut unjudged = None;
    for (end, block) in (1..).zip(blocks) {
        if block.len() > 1 && unjudged.is_none() {
            let [state] = &states[..] else { break };
            unjudged = Some(state.clone());
        }
        states = across(states, block);
        let start = settled[settled.len() - 1];
        match states.len() {
            1 if unjudged.take().is_none_or(|state| passes(start..end, state)) => settled.push(end),
            0 | 1 => {
                failing = Some(end);
                break;
            }
            2..=MAX_STATES => {}
            _ => break,
        }
    }
    let settled = settled[settled.len().saturating_sub(SHOWN + 1)];
    let state = blocks[..settled].iter().fold(vec![initial.clone()], |it, block| across(it, block));
    let state = state.into_iter().next();
    (
        Lead { settled, failing },
        state.expect("the specification gave different outcomes for equal states"),
    )
}

/// The states that the calls of `threads` can leave, in any order that keeps each thread's.
fn across<S: NondetSpec>(mut states: Vec<S>, threads: &[Vec<Call<S>>]) -> Vec<S> {
    // A state may be as large as the history is long, so it is not cloned without need.
    if let (true, [calls]) = (S::HAS_ONE_OUTCOME && states.len() == 1, threads) {
        let step = |state: S, call: &Call<S>| state.into_successor(call.op, call.ret?);
        let next = states.pop().and_then(|state| calls.iter().try_fold(state, step));
        states.extend(next);
        return states;
    }
    let mut layer: FastSet<_> = states.into_iter().map(|it| (vec![0; threads.len()], it)).collect();
    for _ in threads.iter().flatten() {
        for (done, state) in std::mem::take(&mut layer) {
            for (thread, calls) in threads.iter().enumerate() {
                let Some(call) = calls.get(done[thread]) else { continue };
                let mut further = done.clone();
                further[thread] += 1;
                call.for_each_successor(&state, |next| _ = layer.insert((further.clone(), next)));
            }
        }
    }
    layer.into_iter().map(|(_, state)| state).collect()
}
