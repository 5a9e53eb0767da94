//! The machine under a preemption bound: every schedule with at most so many preemptions.
//!
//! A preemption is a step of another thread while the one that ran last could go on. Flushing a
//! store buffer is no thread's step, and waiting for a flush is not being blocked.

use super::{Answer, Cursor, Hardware, Instr, Machine, Program, QuickHash, State, flatten};
use std::collections::HashSet;

/// The outcomes and verdicts of the schedules that finish.
pub fn run_bounded(program: &Program, hardware: Hardware, bound: u8) -> Answer {
    let machine = Machine { code: flatten(program), hardware, records_graph: false };
    let threads = 0..machine.code.threads.len();
    let mut start = State { spurious_left: program.spurious, ..State::default() };
    start.cursors[0] = Some(Cursor::start(&machine.code.threads[0]));

    let mut answer = Answer::default();
    let mut seen: HashSet<_, QuickHash> = HashSet::default();
    let mut pending = vec![(start, 0, bound)];
    while let Some((state, last, left)) = pending.pop() {
        if !seen.insert((state.clone(), last, left)) {
            continue;
        }
        if threads.clone().all(|thread| machine.has_ended(&state, thread)) {
            machine.judge(program, &state, &mut answer);
        }
        let could_go_on = match machine.next_instr(&state, last) {
            Some(Instr::Lock(mutex)) => !state.held[mutex],
            Some(Instr::Join(child)) => machine.next_instr(&state, child).is_none(),
            next => next.is_some(),
        };
        for thread in threads.clone() {
            pending.extend(machine.flush(&state, thread).map(|next| (next, last, left)));
            if let Some(left) = left.checked_sub(u8::from(thread != last && could_go_on)) {
                pending.extend(
                    machine.steps(&state, thread).into_iter().map(|next| (next, thread, left)),
                );
            }
        }
    }
    answer
}
