//! The definitions, written out with no regard for speed.

use super::cases::Case;
use crate::NondetSpec;
use crate::linearize::CallSet;

/// Every sequence of distinct members of `items`, the empty one included.
fn sequences(items: &[usize]) -> Vec<Vec<usize>> {
    let mut all: Vec<Vec<usize>> = vec![Vec::new()];
    let mut next = 0;
    while let Some(sequence) = all.get(next).cloned() {
        for item in items.iter().filter(|item| !sequence.contains(item)) {
            all.push([&sequence[..], &[*item]].concat());
        }
        next += 1;
    }
    all
}

/// The states that running `order` can leave. None: the specification refuses it.
pub(super) fn states_after<S: NondetSpec>(case: &Case<S>, order: &[usize]) -> Vec<S> {
    order.iter().fold(vec![case.initial.clone()], |states, &call| {
        let (op, seen) = &case.calls[call];
        (states.iter().flat_map(|state| state.outcomes(op)))
            .filter(|(ret, _)| seen.as_ref().is_none_or(|seen| seen == ret))
            .map(|(_, next)| next)
            .collect()
    })
}

/// Every sequence of calls that the specification accepts.
pub(super) fn accepted<S: NondetSpec>(case: &Case<S>) -> Vec<Vec<usize>> {
    let mut orders = sequences(&Vec::from_iter(0..case.calls.len()));
    orders.retain(|order| !states_after(case, order).is_empty());
    orders
}

/// Those that hold every completed call.
pub(super) fn complete_orders<S: NondetSpec>(case: &Case<S>) -> Vec<Vec<usize>> {
    let completed = case.completed();
    let mut orders = accepted(case);
    orders.retain(|order| completed.iter().all(|call| order.contains(call)));
    orders
}

/// Whether each call of `order` comes after its predecessors, dropped pending ones apart.
pub(super) fn respects<S: NondetSpec>(case: &Case<S>, order: &[usize], before: &[CallSet]) -> bool {
    order.iter().enumerate().all(|(index, &call)| {
        before[call].iter().all(|earlier| {
            let is_dropped = case.calls[earlier].1.is_none() && !order.contains(&earlier);
            is_dropped || order[..index].contains(&earlier)
        })
    })
}

/// The history of each permutation of the ends.
pub(super) fn histories(
    ends: &[usize],
    overlaps: &[CallSet],
    before: &[CallSet],
) -> Vec<Vec<CallSet>> {
    let mut permutations = sequences(ends);
    permutations.retain(|permutation| permutation.len() == ends.len());
    let history = |permutation: Vec<usize>| {
        let mut precedes = before.to_vec();
        for (index, &a) in permutation.iter().enumerate() {
            for (b, earlier) in precedes.iter_mut().enumerate() {
                if !permutation[..=index].iter().any(|&c| overlaps[c].contains(b)) {
                    earlier.insert(a);
                }
            }
        }
        precedes
    };
    permutations.into_iter().map(history).collect()
}
