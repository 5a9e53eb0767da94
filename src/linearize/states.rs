//! The states that an order of calls passes through, for a report.

use super::{Call, NondetSpec, Violation};
use crate::base::FastSet;

/// Debug text of the state before each of the last `count` calls of the longest order.
pub(super) fn states_along<S: NondetSpec>(
    initial: &S,
    calls: &[Call<S>],
    violation: &Violation,
    count: usize,
) -> Vec<String> {
    // A call may leave several states, so each remembers the one that it came from.
    let mut layers = vec![vec![(initial.clone(), 0)]];
    for &call in &violation.longest {
        let (mut next, mut seen) = (Vec::new(), FastSet::default());
        for (from, (state, _)) in layers[layers.len() - 1].iter().enumerate() {
            calls[call].for_each_successor(state, |state| {
                if seen.insert(state.clone()) {
                    next.push((state, from));
                }
            });
        }
        layers.push(next);
    }
    let last = layers.pop().unwrap_or_default();
    let end = last.iter().find(|(state, _)| format!("{state:?}") == violation.state);
    let Some(&(_, mut from)) = end.or(last.first()) else { return Vec::new() };
    let mut states = Vec::new();
    for layer in layers.iter().rev().take(count) {
        states.push(format!("{:?}", layer[from].0));
        from = layer[from].1;
    }
    states.reverse();
    states
}
