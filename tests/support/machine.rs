//! An operational machine that takes every possible step from every reachable state.
//!
//! Under TSO a store waits in its thread's FIFO buffer. Read-modify-writes (failed ones too),
//! mutex operations, `SeqCst` stores and fences, a spawn and the end of a thread wait for that
//! buffer to empty. A join waits for the other thread alone. Under SC nothing is buffered.

mod bounded;

pub use bounded::run_bounded;

use super::code::{Code, Cursor, Instr, flatten};
pub use super::history::Precedence;
use super::history::{Call, CallSet, Past, is_linearizable};
use super::program::{Access, Loc, MUTEXES, Outcomes, Program, Word};
use super::quick_hash::QuickHash;
use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::atomic::Ordering::SeqCst;

const THREADS: usize = 6;
const LOCATIONS: usize = 8;
const CALLS: usize = CallSet::BITS as usize;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Hardware {
    Sc,
    Tso,
}

#[derive(Debug, Default)]
pub struct Answer {
    pub outcomes: Outcomes,
    /// Whether the program can reach a state from which it cannot finish.
    pub can_get_stuck: bool,
    /// The number of execution graphs, for a countable program without calls.
    pub graphs: Option<u64>,
    /// The criteria under which some complete history is not linearizable.
    pub violated: BTreeSet<Precedence>,
}

/// A thread and a count of its events. The default stands for the initial write.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct EventId(u8, u8);

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct Write {
    value: Word,
    id: EventId,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Buffered {
    thread: usize,
    at: Loc,
    write: Write,
    /// The call that made the store, if any.
    call: CallSet,
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct State {
    /// `None` until spawned.
    cursors: [Option<Cursor>; THREADS],
    memory: [Write; LOCATIONS],
    /// All the buffers: by thread, then oldest first.
    buffers: Vec<Buffered>,
    held: [bool; MUTEXES],
    spurious_left: u8,
    events: [u8; THREADS],
    /// Sorted pairs of a read and its source, or of a write and the one it replaced.
    graph: Vec<(EventId, EventId)>,
    current_call: [CallSet; THREADS],
    responded: CallSet,
    pasts: [Past; CALLS],
}

impl State {
    fn buffer(&self, thread: usize) -> impl DoubleEndedIterator<Item = &Buffered> {
        self.buffers.iter().filter(move |store| store.thread == thread)
    }

    fn is_drained(&self, thread: usize) -> bool {
        self.buffer(thread).next().is_none()
    }
}

struct Machine {
    code: Code,
    hardware: Hardware,
    records_graph: bool,
}

pub fn run(program: &Program, hardware: Hardware) -> Answer {
    let code = flatten(program);
    assert!(
        program.threads.len() <= THREADS
            && program.locations <= LOCATIONS
            && code.calls.len() <= CALLS,
        "the machine takes {THREADS} threads, {LOCATIONS} locations and {CALLS} calls:\n{program}"
    );
    let records_graph = program.is_countable() && code.calls.is_empty();
    let machine = Machine { code, hardware, records_graph };
    let mut start = State { spurious_left: program.spurious, ..State::default() };
    start.cursors[0] = Some(Cursor::start(&machine.code.threads[0]));

    let mut answer = Answer::default();
    let mut graphs = HashSet::new();
    let mut numbers: HashMap<State, usize, QuickHash> = HashMap::default();
    let mut predecessors = vec![Vec::new()];
    let mut finals = Vec::new();
    numbers.insert(start.clone(), 0);
    let mut pending = vec![(start, 0)];
    while let Some((state, number)) = pending.pop() {
        if machine.has_ended(&state, 0) {
            machine.judge(program, &state, &mut answer);
            graphs.insert(state.graph);
            finals.push(number);
            continue;
        }
        for next in machine.successors(&state) {
            let next_number = *numbers.entry(next).or_insert_with_key(|next| {
                pending.push((next.clone(), predecessors.len()));
                predecessors.push(Vec::new());
                predecessors.len() - 1
            });
            predecessors[next_number].push(number);
        }
    }
    answer.can_get_stuck = !all_lead_to(finals, &predecessors);
    answer.graphs = records_graph.then_some(graphs.len() as u64);
    answer
}

fn all_lead_to(mut targets: Vec<usize>, predecessors: &[Vec<usize>]) -> bool {
    let mut leads = vec![false; predecessors.len()];
    while let Some(number) = targets.pop() {
        if !std::mem::replace(&mut leads[number], true) {
            targets.extend(&predecessors[number]);
        }
    }
    leads.into_iter().all(|leads| leads)
}

impl Machine {
    fn next_instr(&self, state: &State, thread: usize) -> Option<Instr> {
        state.cursors[thread]?.next(&self.code.threads[thread])
    }

    fn has_ended(&self, state: &State, thread: usize) -> bool {
        self.next_instr(state, thread).is_none() && state.is_drained(thread)
    }

    fn judge(&self, program: &Program, state: &State, answer: &mut Answer) {
        let cursors = state.cursors.map(Option::unwrap_or_default);
        answer.outcomes.insert(program.outcome(|thread| &cursors[thread].registers));
        let calls: Vec<Call> = (self.code.calls.iter().enumerate())
            .filter(|(number, _)| state.responded >> number & 1 == 1)
            .map(|(number, site)| Call {
                number,
                thread: site.thread,
                op: site.op,
                result: site.returns.eval(&cursors[site.thread].registers),
                past: state.pasts[number],
            })
            .collect();
        for precedence in Precedence::ALL {
            if !answer.violated.contains(&precedence) && !is_linearizable(&calls, precedence) {
                answer.violated.insert(precedence);
            }
        }
    }

    fn successors(&self, state: &State) -> Vec<State> {
        let of = |thread| self.flush(state, thread).into_iter().chain(self.steps(state, thread));
        (0..self.code.threads.len()).flat_map(of).collect()
    }

    fn flush(&self, state: &State, thread: usize) -> Option<State> {
        let oldest = state.buffers.iter().position(|store| store.thread == thread)?;
        let mut next = state.clone();
        let store = next.buffers.remove(oldest);
        self.commit(&mut next, store.at, store.write);
        Some(next)
    }

    fn steps(&self, state: &State, thread: usize) -> Vec<State> {
        let next = self.next_instr(state, thread);
        let Some(instr) = next.filter(|&instr| self.is_enabled(state, thread, instr)) else {
            return Vec::new();
        };
        let mut found = vec![self.execute(state, thread, instr, false)];
        let weak = matches!(instr, Instr::Access(Access::Cas { mode, .. }) if mode.weak);
        if weak && state.spurious_left > 0 {
            found.push(self.execute(state, thread, instr, true));
        }
        found
    }

    fn is_enabled(&self, state: &State, thread: usize, instr: Instr) -> bool {
        let drained = state.is_drained(thread);
        match instr {
            Instr::Access(Access::Load { .. }) | Instr::Invoke(_) | Instr::Respond(_) => true,
            Instr::Access(Access::Store { order, .. } | Access::Fence(order)) => {
                drained || order != SeqCst
            }
            Instr::Lock(mutex) => drained && !state.held[mutex],
            Instr::Join(child) => self.has_ended(state, child),
            _ => drained,
        }
    }

    fn execute(&self, state: &State, thread: usize, instr: Instr, unlucky: bool) -> State {
        let mut state = state.clone();
        let mut cursor = state.cursors[thread].expect("only a spawned thread runs");
        match instr {
            Instr::Access(access) => {
                self.access(&mut state, thread, &mut cursor.registers, access, unlucky)
            }
            Instr::Lock(mutex) => state.held[mutex] = true,
            Instr::Unlock(mutex) => state.held[mutex] = false,
            Instr::TryLock { won, mutex } => {
                cursor.registers[won] = Word::from(!state.held[mutex]);
                state.held[mutex] = true;
            }
            Instr::Spawn(child) => {
                state.cursors[child] = Some(Cursor::start(&self.code.threads[child]))
            }
            Instr::Join(_) => {}
            Instr::Invoke(call) => {
                let buffered = state.buffers.iter().fold(0, |set, store| set | store.call);
                state.pasts[call] =
                    Past { responded: state.responded, flushed: state.responded & !buffered };
                state.current_call[thread] = 1 << call;
            }
            Instr::Respond(call) => {
                state.responded |= 1 << call;
                state.current_call[thread] = 0;
            }
            Instr::Set(..) | Instr::Branch { .. } => unreachable!("a cursor runs these itself"),
        }
        cursor.advance(&self.code.threads[thread]);
        state.cursors[thread] = Some(cursor);
        state
    }

    /// With `unlucky` set, a CAS that would succeed fails spuriously.
    fn access(
        &self,
        state: &mut State,
        thread: usize,
        registers: &mut [Word],
        access: Access,
        unlucky: bool,
    ) {
        match access {
            Access::Load { to, at, .. } => registers[to] = self.read(state, thread, at),
            Access::Store { at, value, order } => {
                let buffered = self.hardware == Hardware::Tso && order != SeqCst;
                self.write(state, thread, at, value.eval(registers), buffered);
            }
            Access::Swap { to, at, value, .. } => {
                registers[to] = self.read(state, thread, at);
                self.write(state, thread, at, value.eval(registers), false);
            }
            Access::FetchAdd { to, at, value, .. } => {
                registers[to] = self.read(state, thread, at);
                let sum = registers[to].wrapping_add(value.eval(registers));
                self.write(state, thread, at, sum, false);
            }
            Access::Cas { to, won, at, expected, new, .. } => {
                registers[to] = self.read(state, thread, at);
                let equal = registers[to] == expected.eval(registers);
                if equal && unlucky {
                    state.spurious_left -= 1;
                } else if equal {
                    self.write(state, thread, at, new.eval(registers), false);
                }
                if let Some(won) = won {
                    registers[won] = Word::from(equal && !unlucky);
                }
            }
            Access::Fence(_) => {}
        }
    }

    fn read(&self, state: &mut State, thread: usize, at: Loc) -> Word {
        let own = state.buffer(thread).rfind(|store| store.at == at);
        let source = own.map_or(state.memory[at], |store| store.write);
        let id = self.new_event(state, thread);
        self.record(state, id, source.id);
        source.value
    }

    fn write(&self, state: &mut State, thread: usize, at: Loc, value: Word, buffered: bool) {
        let write = Write { value, id: self.new_event(state, thread) };
        if buffered {
            let end = state.buffers.partition_point(|store| store.thread <= thread);
            let call = state.current_call[thread];
            state.buffers.insert(end, Buffered { thread, at, write, call });
        } else {
            self.commit(state, at, write);
        }
    }

    fn commit(&self, state: &mut State, at: Loc, write: Write) {
        let replaced = std::mem::replace(&mut state.memory[at], write);
        self.record(state, write.id, replaced.id);
    }

    /// Events get no names unless graphs are counted, so that a spin loop has few states.
    fn new_event(&self, state: &mut State, thread: usize) -> EventId {
        if !self.records_graph {
            return EventId::default();
        }
        state.events[thread] += 1;
        EventId(thread as u8, state.events[thread])
    }

    fn record(&self, state: &mut State, event: EventId, source: EventId) {
        if self.records_graph {
            let place = state.graph.partition_point(|edge| edge.0 < event);
            state.graph.insert(place, (event, source));
        }
    }
}
