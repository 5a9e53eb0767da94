//! Builds every coherent graph of a program, and keeps those that a model's axioms allow.
//!
//! A graph grows by one access of any thread. A read sees any write that is already there, so
//! program order and reads-from form no cycle; a write takes any place in coherence order.

mod hardware;
pub mod listings;
mod relation;
mod rules;

use super::code::{Cursor, Instr, flatten};
use super::corpus::Expected;
use super::program::{Access, CasMode, Loc, Outcomes, Program, Word};
use super::quick_hash::QuickHash;
use rules::{Event, Graph, Kind, acquires, releases};
use std::collections::HashSet;
use std::sync::atomic::Ordering;

pub struct Allowed {
    pub arm: Expected,
    pub rc11: Expected,
}

#[derive(Clone)]
struct Partial {
    cursors: Vec<Cursor>,
    events: Vec<Event>,
}

/// Takes a countable program of the shape that `Program::fork_join` makes.
pub fn enumerate(program: &Program) -> Allowed {
    let plain = Program::fork_join(program.threads[1..].to_vec(), program.locations);
    assert!(*program == plain && program.is_countable(), "cannot enumerate:\n{program}");
    let code = flatten(program).threads;
    let [mut arm, mut rc11] =
        [(); 2].map(|()| Expected { outcomes: Outcomes::new(), executions: 0 });
    let mut seen: HashSet<Vec<Event>, QuickHash> = HashSet::default();
    let cursors = code.iter().map(|code| Cursor::start(code)).collect();
    let mut pending = vec![Partial { cursors, events: Vec::new() }];
    while let Some(partial) = pending.pop() {
        let mut complete = true;
        for (thread, code) in code.iter().enumerate().skip(1) {
            let Some(instr) = partial.cursors[thread].next(code) else {
                continue;
            };
            let Instr::Access(access) = instr else { panic!("cannot enumerate {instr:?}") };
            complete = false;
            for mut next in partial.extensions(thread, access) {
                if seen.insert(next.events.clone()) && Graph::new(&next.events).is_coherent() {
                    next.cursors[thread].advance(code);
                    pending.push(next);
                }
            }
        }
        if complete {
            let graph = Graph::new(&partial.events);
            let last = |at| *partial.values(at).last().expect("the initial value");
            let finals: Vec<Word> = (0..program.locations).map(last).collect();
            let outcome = program.outcome(|id| match id {
                0 => &finals,
                _ => &partial.cursors[id].registers,
            });
            for (model, allowed) in
                [(&mut arm, graph.is_allowed_on_arm()), (&mut rc11, graph.is_allowed_in_rc11())]
            {
                if allowed {
                    model.outcomes.insert(outcome.clone());
                    model.executions += 1;
                }
            }
        }
    }
    Allowed { arm, rc11 }
}

fn stronger_of_both(CasMode { success, failure, .. }: CasMode) -> Ordering {
    if success == Ordering::SeqCst || failure == Ordering::SeqCst {
        return Ordering::SeqCst;
    }
    match (acquires(success) || acquires(failure), releases(success)) {
        (false, false) => Ordering::Relaxed,
        (true, false) => Ordering::Acquire,
        (false, true) => Ordering::Release,
        (true, true) => Ordering::AcqRel,
    }
}

impl Partial {
    /// The values of a location in coherence order.
    fn values(&self, at: Loc) -> Vec<Word> {
        let is_write = |event: &&Event| event.kind == Kind::Write && event.at == Some(at);
        let mut values = vec![0; self.events.iter().filter(is_write).count() + 1];
        for write in self.events.iter().filter(is_write) {
            values[write.place] = write.value;
        }
        values
    }

    fn add(&mut self, new: Event) {
        for event in &mut self.events {
            if new.kind == Kind::Write && event.at == new.at && event.place >= new.place {
                event.place += 1;
            }
        }
        let end = self.events.partition_point(|event| event.thread <= new.thread);
        self.events.insert(end, new);
    }

    fn extensions(&self, thread: usize, access: Access) -> Vec<Partial> {
        let (at, order) = match access {
            Access::Load { at, order, .. }
            | Access::Store { at, order, .. }
            | Access::Swap { at, order, .. }
            | Access::FetchAdd { at, order, .. } => (Some(at), order),
            Access::Cas { at, mode, .. } => (Some(at), mode.success),
            Access::Fence(order) => (None, order),
        };
        let values = at.map_or(vec![0], |at| self.values(at));
        let of_rmw =
            matches!(access, Access::Swap { .. } | Access::FetchAdd { .. } | Access::Cas { .. });
        let extend = |(place, value)| {
            let kind = Kind::Read;
            let read = Event { thread, kind, at, value, place, order, instruction: order, of_rmw };
            let mut next = self.clone();
            next.perform(access, read);
            next
        };
        values.into_iter().enumerate().map(extend).collect()
    }

    /// Performs the access just after the write that `read` would see.
    fn perform(&mut self, access: Access, mut read: Event) {
        let registers = &mut self.cursors[read.thread].registers;
        let (to, written) = match access {
            Access::Fence(_) => {
                return self.add(Event { kind: Kind::Fence, ..read });
            }
            Access::Load { to, .. } => (Some(to), None),
            Access::Store { value, .. } => (None, Some(value.eval(registers))),
            Access::Swap { to, value, .. } => (Some(to), Some(value.eval(registers))),
            Access::FetchAdd { to, value, .. } => {
                (Some(to), Some(read.value.wrapping_add(value.eval(registers))))
            }
            Access::Cas { to, won, expected, new, mode, .. } => {
                let equal = read.value == expected.eval(registers);
                read.instruction = stronger_of_both(mode);
                if !equal {
                    read.order = mode.failure;
                }
                if let Some(won) = won {
                    registers[won] = equal.into();
                }
                (Some(to), equal.then(|| new.eval(registers)))
            }
        };
        if let Some(to) = to {
            registers[to] = read.value;
            self.add(read);
        }
        if let Some(value) = written {
            self.add(Event { kind: Kind::Write, value, place: read.place + 1, ..read });
        }
    }
}
