//! Whether a result is one with which its operation changes nothing.
//!
//! `None` is a refusal from a pop, but not from a push. Excusing that would let an item be lost.

use crate::base::FastSet;
use crate::linearize::{CallSet, NondetSpec};
use std::collections::VecDeque;

/// The states that are looked at, nearest first.
const MAX_STATES: usize = 64;

/// Tries `op` in the states that `ops`, each made at most once, lead to. If it `must_act`, it must
/// change one of them with another result: otherwise it only observes, and refuses nothing.
pub(in crate::linearize) fn is_idle<S: NondetSpec>(
    initial: &S,
    (op, ret): (&S::Op, &S::Ret),
    ops: &[&S::Op],
    mut must_act: bool,
) -> bool {
    let mut seen = FastSet::from_iter([initial.clone()]);
    let mut open = VecDeque::from([(initial.clone(), CallSet::new())]);
    while let Some((state, used)) = open.pop_front() {
        for (given, next) in state.outcomes(op) {
            if (given == *ret || must_act) && !next.acts_as(&state, ops) {
                if given == *ret {
                    return false;
                }
                must_act = false;
            }
        }
        for other in (0..ops.len()).filter(|&other| !used.contains(other)) {
            if seen.len() >= MAX_STATES {
                break;
            }
            let mut used = used.clone();
            used.insert(other);
            state.for_each_outcome(ops[other], |_, next| {
                if seen.insert(next.clone()) {
                    open.push_back((next, used.clone()));
                }
            });
        }
    }
    !must_act
}
