//! Runs a program on the atomics, mutexes and threads of `primitives`, with native branches and loops.

use super::cells::{Cells, Op};
use super::primitives::{Arc, AtomicU8, Mutex, fence, spin_loop, thread};
use super::program::{
    Access, CasMode, Hint, Loc, MUTEXES, Outcome, Outcomes, Probe, Program, Returns, Stmt, Until,
    Word,
};
use std::sync::Mutex as StdMutex;
use std::sync::atomic::Ordering;
use wmlin::{Builder, Failure, Recorder, Report, Spec};

impl Spec for Cells {
    type Op = Op;
    type Ret = Vec<u32>;

    fn apply(&mut self, op: &Op) -> Vec<u32> {
        self.perform(*op)
    }
}

/// Checks the program, and collects the outcome of each execution that reaches its end.
pub fn check(builder: Builder, program: &Program) -> Result<(Report, Outcomes), Failure> {
    let program = Arc::new(program.clone());
    let outcomes = StdMutex::new(Outcomes::new());
    let report = builder.try_check(|| {
        let outcome = run(&program, false);
        wmlin::outside(|| outcomes.lock().unwrap().insert(outcome.clone()));
    })?;
    Ok((report, outcomes.into_inner().unwrap()))
}

/// Runs the program once, inside a model. With `hides_bodies`, a call sets only the registers
/// that it returns, which must be `Returns::Each`.
pub fn run(program: &Arc<Program>, hides_bodies: bool) -> Outcome {
    let has_calls = program.any(|stmt| matches!(stmt, Stmt::Call { .. }));
    let has_mutexes =
        program.any(|stmt| matches!(stmt, Stmt::Locked { .. } | Stmt::TryLocked { .. }));
    let mutexes = if has_mutexes { MUTEXES } else { 0 };
    let shared = Arc::new(Shared {
        program: Arc::clone(program),
        atomics: (0..program.locations).map(|_| AtomicU8::new(0)).collect(),
        mutexes: (0..mutexes).map(|_| Mutex::new(())).collect(),
        recorder: has_calls.then(|| Recorder::new(Cells::default())),
        hides_bodies,
    });
    let mut all: Vec<_> = program.threads.iter().map(|thread| vec![0; thread.registers]).collect();
    for (id, registers) in run_thread(&shared, 0) {
        all[id] = registers;
    }
    program.outcome(|id| &all[id])
}

struct Shared {
    program: Arc<Program>,
    atomics: Vec<AtomicU8>,
    mutexes: Vec<Mutex<()>>,
    recorder: Option<Recorder<Cells>>,
    hides_bodies: bool,
}

/// The final registers of a thread and of its descendants, by thread number.
type Finished = Vec<(usize, Vec<Word>)>;

struct Frame<'a> {
    shared: &'a Arc<Shared>,
    registers: Vec<Word>,
    children: Vec<(usize, thread::JoinHandle<Finished>)>,
    finished: Finished,
}

fn run_thread(shared: &Arc<Shared>, id: usize) -> Finished {
    let thread = &shared.program.threads[id];
    let registers = vec![0; thread.registers];
    let mut frame = Frame { shared, registers, children: Vec::new(), finished: Vec::new() };
    frame.block(&thread.body);
    frame.finished.push((id, frame.registers));
    frame.finished
}

fn pause(hint: Hint) {
    match hint {
        Hint::Nothing => {}
        Hint::SpinLoop => spin_loop(),
        Hint::Yield => thread::yield_now(),
    }
}

impl Frame<'_> {
    fn block(&mut self, body: &[Stmt]) {
        body.iter().for_each(|stmt| self.statement(stmt));
    }

    fn statement(&mut self, stmt: &Stmt) {
        let shared = self.shared;
        match *stmt {
            Stmt::Access(access) => self.access(access),
            Stmt::If { reg, equals, ref then, ref otherwise } => {
                self.block(if self.registers[reg] == equals { then } else { otherwise });
            }
            Stmt::CasLoop { old, retries, at, new, mode, reload } => {
                self.registers[old] = shared.atomics[at].load(mode.failure);
                while let Err(seen) =
                    self.cas(at, self.registers[old], new.eval(&self.registers), mode)
                {
                    self.registers[retries] += 1;
                    self.registers[old] =
                        if reload { shared.atomics[at].load(mode.failure) } else { seen };
                }
            }
            Stmt::Spin { until, order, hint } => {
                while !self.turn(until, order, hint) {
                    pause(hint);
                }
            }
            Stmt::GiveUp { failed, at, probe, tries, order, hint } => {
                let succeeds = || match probe {
                    Probe::NonZero => shared.atomics[at].load(order) != 0,
                    Probe::TestAndSet => shared.atomics[at].swap(1, order) == 0,
                };
                while self.registers[failed] < tries && !succeeds() {
                    self.registers[failed] += 1;
                    pause(hint);
                }
            }
            Stmt::Locked { mutex, ref body } => {
                let _guard = shared.mutexes[mutex].lock().unwrap();
                self.block(body);
            }
            Stmt::TryLocked { won, mutex, ref body } => {
                if let Ok(_guard) = shared.mutexes[mutex].try_lock() {
                    self.registers[won] = 1;
                    self.block(body);
                }
            }
            Stmt::Spawn(id) => {
                let shared = Arc::clone(shared);
                self.children.push((id, thread::spawn(move || run_thread(&shared, id))));
            }
            Stmt::Join(id) => {
                if let Some(index) = self.children.iter().position(|child| child.0 == id) {
                    self.finished.extend(self.children.remove(index).1.join().unwrap());
                }
            }
            Stmt::Call { op, ref body, ref returns } => {
                let recorder = shared.recorder.as_ref().expect("a program with calls has one");
                let before = shared.hides_bodies.then(|| self.registers.clone());
                let results = recorder.call(op, || {
                    self.block(body);
                    returns.eval(&self.registers)
                });
                if let (Some(before), Returns::Each(regs)) = (before, returns) {
                    self.registers = before;
                    for (&reg, result) in regs.iter().zip(results) {
                        self.registers[reg] = result as Word;
                    }
                }
            }
        }
    }

    fn cas(&self, at: Loc, expected: Word, new: Word, mode: CasMode) -> Result<Word, Word> {
        let atomic = &self.shared.atomics[at];
        if mode.weak {
            atomic.compare_exchange_weak(expected, new, mode.success, mode.failure)
        } else {
            atomic.compare_exchange(expected, new, mode.success, mode.failure)
        }
    }

    fn access(&mut self, access: Access) {
        let atomics = &self.shared.atomics;
        match access {
            Access::Load { to, at, order } => self.registers[to] = atomics[at].load(order),
            Access::Store { at, value, order } => {
                atomics[at].store(value.eval(&self.registers), order)
            }
            Access::Swap { to, at, value, order } => {
                self.registers[to] = atomics[at].swap(value.eval(&self.registers), order);
            }
            Access::FetchAdd { to, at, value, order } => {
                self.registers[to] = atomics[at].fetch_add(value.eval(&self.registers), order);
            }
            Access::Cas { to, won, at, expected, new, mode } => {
                let result =
                    self.cas(at, expected.eval(&self.registers), new.eval(&self.registers), mode);
                let (Ok(seen) | Err(seen)) = result;
                self.registers[to] = seen;
                if let Some(won) = won {
                    self.registers[won] = result.is_ok().into();
                }
            }
            Access::Fence(order) => fence(order),
        }
    }

    /// Runs one turn of a spin loop, and says whether it was the last.
    fn turn(&mut self, until: Until, order: Ordering, hint: Hint) -> bool {
        let atomics = &self.shared.atomics;
        match until {
            Until::Equals { at, value } => atomics[at].load(order) == value,
            Until::NonZero { to, at } => {
                self.registers[to] = atomics[at].load(order);
                self.registers[to] != 0
            }
            Until::EitherNonZero { to, first, second } => {
                self.registers[to] = match atomics[first].load(order) {
                    0 => atomics[second].load(order),
                    seen => seen,
                };
                self.registers[to] != 0
            }
            Until::Same { to, first, second } => {
                self.registers[to] = atomics[first].load(order);
                self.registers[to] == atomics[second].load(order)
            }
            Until::TestAndSet { at } => atomics[at].swap(1, order) == 0,
            Until::TestAndTestAndSet { at } => {
                while atomics[at].load(Ordering::Relaxed) != 0 {
                    pause(hint);
                }
                atomics[at].swap(1, order) == 0
            }
            Until::CasFromZero { at, weak } => {
                let mode = CasMode { weak, success: order, failure: Ordering::Relaxed };
                self.cas(at, 0, 1, mode).is_ok()
            }
        }
    }
}
