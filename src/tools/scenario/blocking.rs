//! Whether a client can block under the specification, where a correct object blocks too.

use super::cast::Prepared;
use crate::base::FastSet;
use crate::linearize::NondetSpec;

/// Whether some order of the calls, with some of their outcomes, leaves every unfinished thread
/// waiting. `lists` are the parts of a script. `None` if that is not settled within so many
/// `states`.
pub(super) fn can_block<S: NondetSpec>(
    spec: &S,
    lists: &[Vec<Prepared<S::Op>>],
    states: usize,
) -> Option<bool> {
    let last = lists.len() - 1;
    let mut seen = FastSet::default();
    let mut open = vec![(vec![0u8; lists.len()], spec.clone())];
    while let Some((done, state)) = open.pop() {
        let next_of = |list: usize| lists[list].get(usize::from(done[list])).map(|call| &call.op);
        let phases = [0..1, 1..last, last..last + 1];
        let Some(phase) =
            phases.into_iter().find(|phase| phase.clone().any(|list| next_of(list).is_some()))
        else {
            continue;
        };
        let mut is_stuck = true;
        for (list, op) in phase.filter_map(|list| Some((list, next_of(list)?))) {
            state.for_each_outcome(op, |_, state| {
                is_stuck = false;
                let mut next = (done.clone(), state);
                next.0[list] += 1;
                if seen.insert(next.clone()) {
                    open.push(next);
                }
            });
        }
        if is_stuck {
            return Some(true);
        }
        if seen.len() > states {
            return None;
        }
    }
    Some(false)
}
