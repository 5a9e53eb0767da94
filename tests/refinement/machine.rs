//! A store-buffer machine for [`Litmus`] programs, which takes every step from every state.
//!
//! An atomic call acts on its object at once and leaves its thread's buffer alone. If it changes
//! the state, it tags the stores in that buffer with the object. Another thread that then calls
//! the object can do nothing more until those stores have left the buffer.

use crate::litmus::{Litmus, OBJECTS, Step, VARIABLES, Value};
use std::collections::{BTreeSet, HashSet};
use std::sync::atomic::Ordering::SeqCst;
use wmlin::{MemoryModel, NondetSpec};

#[derive(Clone, Copy, PartialEq)]
pub enum Calls {
    Implemented,
    Atomic,
    /// As `Atomic`, but no store is ever tagged.
    AtomicAlone,
}

/// What the threads read, and the watched writes in the order they reached memory.
pub type Observation = (Vec<u8>, Vec<(usize, u8)>);

#[derive(Clone, PartialEq, Eq, Hash)]
struct Buffered {
    at: usize,
    value: u8,
    /// Sets of objects and of threads, as bits.
    tags: u8,
    awaited_by: u8,
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Thread {
    done: usize,
    read: Vec<u8>,
    buffer: Vec<Buffered>,
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct State {
    threads: Vec<Thread>,
    memory: [u8; VARIABLES + OBJECTS],
    objects: [Value; OBJECTS],
    effects: Vec<(usize, u8)>,
}

struct Machine<'a> {
    litmus: &'a Litmus,
    model: MemoryModel,
    calls: Calls,
}

/// `None` if the program can block for ever.
pub fn run(litmus: &Litmus, model: MemoryModel, calls: Calls) -> Option<BTreeSet<Observation>> {
    let machine = Machine { litmus, model, calls };
    let code: Vec<_> = litmus.threads.iter().chain([&litmus.last]).collect();
    let mut pending =
        vec![State { threads: vec![Thread::default(); code.len()], ..State::default() }];
    let (mut seen, mut observations) = (HashSet::new(), BTreeSet::new());
    while let Some(state) = pending.pop() {
        let ended =
            |t: usize| state.threads[t].done == code[t].len() && state.threads[t].buffer.is_empty();
        let mut next = Vec::new();
        for (number, thread) in state.threads.iter().enumerate() {
            if !thread.buffer.is_empty() {
                let mut flushed = state.clone();
                let store = flushed.threads[number].buffer.remove(0);
                machine.commit(&mut flushed, store.at, store.value);
                next.push(flushed);
            }
            let mut stores = state.threads.iter().flat_map(|thread| &thread.buffer);
            let waits = stores.any(|store| store.awaited_by >> number & 1 == 1)
                || (number == litmus.threads.len() && !(0..number).all(ended));
            if let Some(&step) = code[number].get(thread.done).filter(|_| !waits) {
                next.extend(machine.step(state.clone(), number, step));
            }
        }
        if (0..code.len()).all(ended) {
            let read = state.threads.iter().flat_map(|thread| thread.read.clone());
            observations.insert((read.collect(), state.effects));
        } else if next.is_empty() {
            return None;
        }
        pending.extend(next.into_iter().filter(|state| seen.insert(state.clone())));
    }
    Some(observations)
}

impl Machine<'_> {
    fn commit(&self, state: &mut State, at: usize, value: u8) {
        state.memory[at] = value;
        if self.litmus.watched && at < VARIABLES {
            state.effects.push((at, value));
        }
    }

    fn step(&self, mut state: State, number: usize, step: Step) -> Vec<State> {
        let thread = &mut state.threads[number];
        let drains =
            matches!(step, Step::Swap(..) | Step::Fence(SeqCst) | Step::Store(_, _, SeqCst));
        if drains && !thread.buffer.is_empty() {
            return Vec::new();
        }
        match step {
            Step::Load(at, _) => {
                let own = thread.buffer.iter().rfind(|store| store.at == at);
                thread.read.push(own.map_or(state.memory[at], |store| store.value));
            }
            Step::Store(at, value, _) if drains || self.model == MemoryModel::Sc => {
                self.commit(&mut state, at, value);
            }
            Step::Store(at, value, _) => {
                thread.buffer.push(Buffered { at, value, tags: 0, awaited_by: 0 });
            }
            Step::Swap(at, value) => {
                thread.read.push(state.memory[at]);
                if state.memory[at] != value {
                    self.commit(&mut state, at, value);
                }
            }
            Step::Fence(_) => {}
            Step::Call(object, op) if self.calls == Calls::Implemented => {
                return self.step(state, number, self.litmus.body(object, op));
            }
            Step::Call(object, op) => {
                let outcomes = state.objects[object].outcomes(&op).into_iter();
                let call = |(ret, next)| self.call(state.clone(), number, object, ret, next);
                return outcomes.map(call).collect();
            }
        }
        state.threads[number].done += 1;
        vec![state]
    }

    fn call(
        &self,
        mut state: State,
        caller: usize,
        object: usize,
        ret: Option<u8>,
        next: Value,
    ) -> State {
        let tags = std::mem::replace(&mut state.objects[object], next) != next
            && self.calls == Calls::Atomic;
        for (number, thread) in state.threads.iter_mut().enumerate() {
            for store in &mut thread.buffer {
                if number == caller {
                    store.tags |= u8::from(tags) << object;
                } else if store.tags >> object & 1 == 1 {
                    store.awaited_by |= 1 << caller;
                }
            }
        }
        state.threads[caller].read.extend(ret);
        state.threads[caller].done += 1;
        state
    }
}
