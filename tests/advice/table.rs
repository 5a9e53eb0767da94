//! Small programs whose orderings and fences come from a table, so that advice can be followed
//! without the checker's help.

use crate::examples::registers::{Name, Op, TwoValues};
use crate::support::mark;
use std::collections::BTreeSet;
use wmlin::advice::{Change, Edit};
use wmlin::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release, SeqCst};
use wmlin::sync::atomic::{AtomicU32, fence};
use wmlin::{Recorder, thread};

pub const BEFORE: usize = 0;
pub const FIRST: usize = 1;
pub const SECOND: usize = 2;
pub const AFTER: usize = 3;

/// For each step: a fence before it, its two orderings, and a fence after it. `Relaxed` is no fence.
pub type Table = Vec<[Ordering; 4]>;

/// A step names its location. Step number `n` writes `n + 1`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    Load(usize),
    Store(usize),
    Swap(usize),
    /// A compare-exchange that expects 0.
    Claim(usize),
    Fence,
}

/// What each step read, and then the last value of each location.
type Outcome = Vec<u32>;

#[derive(Debug)]
pub struct Program {
    /// Each step with its thread.
    pub steps: Vec<(usize, Step)>,
    /// Whether each step is a call on a pair of registers, which must be linearizable.
    pub is_recorded: bool,
    interleavings: BTreeSet<Outcome>,
}

impl Program {
    /// A program that fails on any outcome that no interleaving has.
    pub fn new(threads: &[Vec<Step>]) -> Program {
        let numbered = threads.iter().enumerate();
        let steps: Vec<_> = numbered
            .flat_map(|(number, steps)| steps.iter().map(move |&it| (number, it)))
            .collect();
        let mut interleavings = BTreeSet::new();
        interleave(&steps, 0, vec![0; steps.len() + 2], &mut interleavings);
        Program { steps, is_recorded: false, interleavings }
    }

    pub fn relaxed(&self) -> Table {
        vec![[Relaxed; 4]; self.steps.len()]
    }

    /// The orderings that an entry of the table can have.
    pub fn legal(&self, step: usize, entry: usize) -> &'static [Ordering] {
        match (self.steps[step].1, entry) {
            (Step::Load(_), FIRST) | (Step::Claim(_), SECOND) => &[Relaxed, Acquire, SeqCst],
            (Step::Store(_), FIRST) => &[Relaxed, Release, SeqCst],
            (_, SECOND) | (Step::Fence, BEFORE | AFTER) => &[Relaxed],
            _ => &[Relaxed, Acquire, Release, AcqRel, SeqCst],
        }
    }

    pub fn run(&self, table: &Table) {
        let memory = [0, 0].map(AtomicU32::new);
        let log = Recorder::new(TwoValues::default());
        let step = |number: usize| {
            let (step, names) = (self.steps[number].1, [Name::X, Name::Y]);
            let make = || on_its_own_line(number, &(step, &memory, table[number]));
            match step {
                _ if !self.is_recorded => make(),
                Step::Load(at) => log.call(Op::Read(names[at]), make),
                Step::Store(at) => log.call(Op::Write(names[at], number as u32 + 1), make),
                _ => panic!("a register has no {step:?}"),
            }
        };
        let mut outcome: Outcome = thread::scope(|scope| {
            let start = |thread| {
                let own = (0..self.steps.len()).filter(move |&it| self.steps[it].0 == thread);
                scope.spawn(move || own.map(|it| step(it).unwrap_or(0)).collect::<Vec<_>>())
            };
            let threads: Vec<_> = (0..=self.steps.last().unwrap().0).map(start).collect();
            threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect()
        });
        outcome.extend(memory.map(AtomicU32::into_inner));
        if !self.interleavings.contains(&outcome) {
            // Unlike a panic it prints nothing, and brute force makes thousands.
            std::panic::resume_unwind(Box::new("no interleaving has this outcome"));
        }
    }
}

fn interleave(steps: &[(usize, Step)], done: u32, state: Outcome, found: &mut BTreeSet<Outcome>) {
    let is_done = |number: usize| done >> number & 1 == 1;
    for (number, &(thread, step)) in steps.iter().enumerate() {
        if is_done(number) || number > 0 && steps[number - 1].0 == thread && !is_done(number - 1) {
            continue;
        }
        let mut next = state.clone();
        if let Step::Load(at) | Step::Swap(at) | Step::Claim(at) = step {
            next[number] = state[steps.len() + at];
        }
        if let Step::Store(at) | Step::Swap(at) | Step::Claim(at) = step
            && (step != Step::Claim(at) || next[number] == 0)
        {
            next[steps.len() + at] = number as u32 + 1;
        }
        interleave(steps, done | 1 << number, next, found);
    }
    if done.count_ones() as usize == steps.len() {
        found.insert(state);
    }
}

type Row<'a> = (Step, &'a [AtomicU32; 2], [Ordering; 4]);

fn on_its_own_line(number: usize, row: &Row) -> Option<u32> {
    match number {
        0 => perform(1, row), // <0>
        1 => perform(2, row), // <1>
        2 => perform(3, row), // <2>
        3 => perform(4, row), // <3>
        4 => perform(5, row), // <4>
        5 => perform(6, row), // <5>
        _ => panic!("a program has at most six steps"),
    }
}

#[track_caller]
fn perform(value: u32, &(step, memory, [before, first, second, after]): &Row) -> Option<u32> {
    maybe_fence(before);
    let mut read = None;
    match step {
        Step::Load(at) => read = Some(memory[at].load(first)),
        Step::Store(at) => memory[at].store(value, first),
        Step::Swap(at) => read = Some(memory[at].swap(value, first)),
        Step::Claim(at) => {
            read =
                Some(memory[at].compare_exchange(0, value, first, second).unwrap_or_else(|it| it))
        }
        Step::Fence => maybe_fence(first),
    }
    maybe_fence(after);
    read
}

#[track_caller]
fn maybe_fence(order: Ordering) {
    if order != Relaxed {
        fence(order);
    }
}

/// The table after `changes`, each of which must be legal and start from what the table has.
pub fn edited(program: &Program, table: &Table, changes: &[Change]) -> Table {
    let mut edited = table.clone();
    for change in changes {
        let (entry, from, to) = match change.edit() {
            Edit::Ordering { from, to } => (FIRST, from, to),
            Edit::FailureOrdering { from, to } => (SECOND, from, to),
            Edit::FenceBefore(order) => (BEFORE, Relaxed, order),
            Edit::FenceAfter(order) => (AFTER, Relaxed, order),
            Edit::RemoveFence(order) => (FIRST, order, Relaxed),
            edit => panic!("unknown {edit:?}"),
        };
        let step: usize = mark(change).parse().unwrap();
        assert!(program.legal(step, entry).contains(&to) && from != to, "{change}");
        assert_eq!(std::mem::replace(&mut edited[step][entry], to), from, "{change}");
    }
    edited
}
