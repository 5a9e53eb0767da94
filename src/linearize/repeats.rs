//! Whether the calls in the left-out turns of a spin loop can be left out of the history too.
//!
//! They can if they never change the specification's state. Otherwise what remains is not a history
//! of the test, and a verdict on it would mean nothing.

use super::{Call, NondetSpec};
use crate::hash::FastSet;

/// The states that are looked at. Only a history with dozens of calls has more.
const MAX_STATES: usize = 4_096;

/// Whether one of `repeated` changes a state that some interleaving of `threads` leads to.
pub(super) fn changes_state<S: NondetSpec>(
    initial: &S,
    threads: &[Vec<Call<S>>],
    repeated: &[Call<S>],
) -> bool {
    let mut seen = FastSet::default();
    let mut open = vec![(vec![0; threads.len()], initial.clone())];
    while let Some((done, state)) = open.pop().filter(|_| seen.len() < MAX_STATES) {
        if !seen.insert((done.clone(), state.clone())) {
            continue;
        }
        let mut changes = false;
        for call in repeated {
            call.for_each_successor(&state, |next| changes |= next != state);
        }
        if changes {
            return true;
        }
        for (thread, calls) in threads.iter().enumerate() {
            let Some(call) = calls.get(done[thread]) else { continue };
            let mut further = done.clone();
            further[thread] += 1;
            call.for_each_successor(&state, |next| open.push((further.clone(), next)));
            if call.ret.is_none() {
                open.push((further, state.clone()));
            }
        }
    }
    false
}
