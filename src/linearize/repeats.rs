//! What it does to a history that the calls in the left-out turns of a spin loop are missing.

use super::{Call, NondetSpec};
use crate::base::FastSet;

/// The states that are looked at. Only a history with dozens of calls has more.
const MAX_STATES: usize = 4_096;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Omission {
    /// They change no state, and one state answers all of a loop's.
    Harmless,
    /// They change no state, so a rejection stands. But each turn may need other calls to change it.
    HidesFaults,
    /// What remains is not a history of the test, and a verdict on it would mean nothing.
    ChangesState,
}

/// Tries the different calls of each of `loops` in the states that `threads` can lead to.
pub(super) fn omission<S: NondetSpec>(
    initial: &S,
    threads: &[Vec<Call<S>>],
    loops: &[Vec<Call<S>>],
) -> Omission {
    let (mut seen, mut is_answered) = (FastSet::default(), vec![false; loops.len()]);
    let mut open = vec![(vec![0; threads.len()], initial.clone())];
    while let Some((done, state)) = open.pop() {
        if seen.len() == MAX_STATES {
            return Omission::Harmless;
        }
        if !seen.insert((done.clone(), state.clone())) {
            continue;
        }
        for (calls, is_answered) in loops.iter().zip(&mut is_answered) {
            let (mut changes, mut answers) = (false, 0);
            for call in calls {
                let mut fits = call.ret.is_none();
                call.for_each_successor(&state, |next| {
                    (fits, changes) = (true, changes || next != state);
                });
                answers += usize::from(fits);
            }
            if changes {
                return Omission::ChangesState;
            }
            *is_answered |= answers == calls.len();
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
    if is_answered.contains(&false) { Omission::HidesFaults } else { Omission::Harmless }
}
