//! Straight-line clients of two small objects, and how they run on wmlin.

use std::sync::Arc;
use std::sync::atomic::Ordering::{self, Relaxed, SeqCst};
use wmlin::sync::atomic::{AtomicU8, fence};
use wmlin::{NondetSpec, Recorder, thread};

pub const VARIABLES: usize = 2;
pub const OBJECTS: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Read,
    Write(u8),
    Swap(u8),
    /// Either swaps in 0, or returns 9 and changes nothing. The implementation always swaps.
    MaybeTake,
    /// Blocks until the value is not 0. It has no implementation.
    Await,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Value(u8);

impl NondetSpec for Value {
    type Op = Op;
    type Ret = Option<u8>;

    fn outcomes(&self, op: &Op) -> Vec<(Option<u8>, Value)> {
        match *op {
            Op::Write(new) => vec![(None, Value(new))],
            Op::Swap(new) => vec![(Some(self.0), Value(new))],
            Op::MaybeTake => vec![(Some(9), *self), (Some(self.0), Value(0))],
            Op::Await if self.0 == 0 => vec![],
            Op::Read | Op::Await => vec![(Some(self.0), *self)],
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    Load(usize, Ordering),
    Store(usize, u8, Ordering),
    Swap(usize, u8),
    Fence(Ordering),
    Call(usize, Op),
}

#[derive(Clone, Debug, Default)]
pub struct Litmus {
    /// The main thread starts and joins these.
    pub threads: Vec<Vec<Step>>,
    /// What it does then.
    pub last: Vec<Step>,
    /// Whether the implementation of `Write` is a `SeqCst` store, or a relaxed one.
    pub fenced: bool,
    pub watched: bool,
}

struct Shared {
    litmus: Litmus,
    /// The client's variables, then the objects' values.
    memory: [AtomicU8; VARIABLES + OBJECTS],
    objects: [Recorder<Value>; OBJECTS],
}

impl Litmus {
    pub fn of(threads: &[&[Step]]) -> Litmus {
        Litmus {
            threads: threads.iter().map(|steps| steps.to_vec()).collect(),
            ..Litmus::default()
        }
    }

    /// The one access that implements a call.
    pub fn body(&self, object: usize, op: Op) -> Step {
        let at = VARIABLES + object;
        match op {
            Op::Read => Step::Load(at, Relaxed),
            Op::Write(new) => Step::Store(at, new, if self.fenced { SeqCst } else { Relaxed }),
            Op::Swap(new) => Step::Swap(at, new),
            Op::MaybeTake => Step::Swap(at, 0),
            Op::Await => panic!("{op:?} has no implementation"),
        }
    }

    /// All that the threads read, one thread after another, and the main thread last.
    pub fn run(&self) -> Vec<u8> {
        let objects = [(); OBJECTS].map(|()| Recorder::new(Value::default()));
        let shared = Arc::new(Shared { litmus: self.clone(), memory: Default::default(), objects });
        if self.watched {
            shared.memory[0].watch("x");
            shared.memory[1].watch("y");
        }
        let start = |number: usize| {
            let shared = Arc::clone(&shared);
            thread::spawn(move || shared.steps(&shared.litmus.threads[number]))
        };
        let handles: Vec<_> = (0..self.threads.len()).map(start).collect();
        let mut read: Vec<_> = handles.into_iter().flat_map(|t| t.join().unwrap()).collect();
        read.extend(shared.steps(&self.last));
        read
    }
}

impl Shared {
    fn steps(&self, steps: &[Step]) -> Vec<u8> {
        steps.iter().filter_map(|&step| self.step(step)).collect()
    }

    fn step(&self, step: Step) -> Option<u8> {
        match step {
            Step::Load(at, order) => return Some(self.memory[at].load(order)),
            Step::Swap(at, new) => return Some(self.memory[at].swap(new, Relaxed)),
            Step::Call(object, op) => {
                return self.objects[object].call(op, || self.step(self.litmus.body(object, op)));
            }
            Step::Store(at, new, order) => self.memory[at].store(new, order),
            Step::Fence(order) => fence(order),
        }
        None
    }
}
