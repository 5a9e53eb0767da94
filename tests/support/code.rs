//! Programs flattened to instructions and jumps, so that a thread's state is plain data.

use super::cells::Op;
use super::program::Value::{Const, RegPlus};
use super::program::{Access, CasMode, Probe, Program, Reg, Returns, Stmt, Until, Value, Word};
use std::sync::atomic::Ordering;

const REGISTERS: usize = 24;
/// Two registers that loops use, and that no outcome shows.
const SEEN: Reg = REGISTERS - 1;
const WON: Reg = REGISTERS - 2;

#[derive(Clone, Copy, Debug)]
pub enum Instr {
    Access(Access),
    Set(Reg, Value),
    /// Taken when `(reg == value) == equal`.
    Branch {
        reg: Reg,
        value: Value,
        equal: bool,
        target: usize,
    },
    Lock(usize),
    TryLock {
        won: Reg,
        mutex: usize,
    },
    Unlock(usize),
    Spawn(usize),
    Join(usize),
    Invoke(usize),
    Respond(usize),
}

pub struct CallSite {
    pub thread: usize,
    pub op: Op,
    pub returns: Returns,
}

pub struct Code {
    pub threads: Vec<Vec<Instr>>,
    /// Thread by thread, in program order.
    pub calls: Vec<CallSite>,
}

/// Where a thread is, and what it remembers.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Cursor {
    pc: u8,
    pub registers: [Word; REGISTERS],
}

impl Cursor {
    /// The next instruction, which is never a `Set` or a `Branch`.
    pub fn next(&self, code: &[Instr]) -> Option<Instr> {
        code.get(usize::from(self.pc)).copied()
    }

    pub fn start(code: &[Instr]) -> Cursor {
        let mut cursor = Cursor::default();
        cursor.run_private_steps(code);
        cursor
    }

    pub fn advance(&mut self, code: &[Instr]) {
        self.pc += 1;
        self.run_private_steps(code);
    }

    fn run_private_steps(&mut self, code: &[Instr]) {
        loop {
            match self.next(code) {
                Some(Instr::Set(reg, value)) => {
                    self.registers[reg] = value.eval(&self.registers);
                    self.pc += 1;
                }
                Some(Instr::Branch { reg, value, equal, target }) => {
                    let taken = (self.registers[reg] == value.eval(&self.registers)) == equal;
                    self.pc = if taken { target as u8 } else { self.pc + 1 };
                }
                _ => return,
            }
        }
    }
}

pub fn flatten(program: &Program) -> Code {
    let mut calls = Vec::new();
    let mut threads = Vec::new();
    for (id, thread) in program.threads.iter().enumerate() {
        assert!(thread.registers <= WON, "too many registers:\n{program}");
        let mut out = Assembler { thread: id, code: Vec::new(), calls: &mut calls };
        out.block(&thread.body);
        assert!(out.code.len() < 256, "too many instructions:\n{program}");
        threads.push(out.code);
    }
    Code { threads, calls }
}

struct Assembler<'a> {
    thread: usize,
    code: Vec<Instr>,
    calls: &'a mut Vec<CallSite>,
}

impl Assembler<'_> {
    fn access(&mut self, access: Access) {
        self.code.push(Instr::Access(access));
    }

    fn load(&mut self, to: Reg, at: usize, order: Ordering) {
        self.access(Access::Load { to, at, order });
    }

    fn test_and_set(&mut self, at: usize, order: Ordering) {
        self.access(Access::Swap { to: SEEN, at, value: Const(1), order });
    }

    fn branch(&mut self, reg: Reg, equal: bool, value: Value, target: usize) {
        self.code.push(Instr::Branch { reg, value, equal, target });
    }

    fn jump(&mut self, target: usize) {
        self.branch(SEEN, true, RegPlus(SEEN, 0), target);
    }

    /// Emits `body` behind a branch that skips it when `(reg == value) == equal`.
    fn skip_if(&mut self, reg: Reg, equal: bool, value: Value, body: impl FnOnce(&mut Self)) {
        let place = self.code.len();
        self.jump(place);
        body(self);
        let target = self.code.len();
        self.code[place] = Instr::Branch { reg, value, equal, target };
    }

    fn block(&mut self, body: &[Stmt]) {
        for stmt in body {
            self.statement(stmt);
            if matches!(stmt, Stmt::CasLoop { .. } | Stmt::Spin { .. } | Stmt::GiveUp { .. }) {
                self.code.extend([SEEN, WON].map(|reg| Instr::Set(reg, Const(0))));
            }
        }
    }

    fn statement(&mut self, stmt: &Stmt) {
        let top = self.code.len();
        match *stmt {
            Stmt::Access(access) => self.access(access),
            Stmt::If { reg, equals, ref then, ref otherwise } => {
                self.skip_if(reg, false, Const(equals), |out| out.block(then));
                self.skip_if(reg, true, Const(equals), |out| out.block(otherwise));
            }
            Stmt::CasLoop { old, retries, at, new, mode, reload } => {
                self.load(old, at, mode.failure);
                let (won, expected) = (Some(WON), RegPlus(old, 0));
                self.access(Access::Cas { to: SEEN, won, at, expected, new, mode });
                self.skip_if(WON, true, Const(1), |out| {
                    out.code.push(Instr::Set(retries, RegPlus(retries, 1)));
                    out.code.push(Instr::Set(old, RegPlus(SEEN, 0)));
                    out.jump(if reload { top } else { top + 1 });
                });
            }
            Stmt::Spin { until, order, .. } => self.spin(until, order),
            Stmt::GiveUp { failed, at, probe, tries, order, .. } => {
                match probe {
                    Probe::NonZero => self.load(SEEN, at, order),
                    Probe::TestAndSet => self.test_and_set(at, order),
                }
                self.skip_if(SEEN, probe == Probe::TestAndSet, Const(0), |out| {
                    out.code.push(Instr::Set(failed, RegPlus(failed, 1)));
                    out.branch(failed, false, Const(tries), top);
                });
            }
            Stmt::Locked { mutex, ref body } => {
                self.code.push(Instr::Lock(mutex));
                self.block(body);
                self.code.push(Instr::Unlock(mutex));
            }
            Stmt::TryLocked { won, mutex, ref body } => {
                self.code.push(Instr::TryLock { won, mutex });
                self.skip_if(won, true, Const(0), |out| {
                    out.block(body);
                    out.code.push(Instr::Unlock(mutex));
                });
            }
            Stmt::Spawn(id) => self.code.push(Instr::Spawn(id)),
            Stmt::Join(id) => self.code.push(Instr::Join(id)),
            Stmt::Call { op, ref body, ref returns } => {
                let call = self.calls.len();
                self.calls.push(CallSite { thread: self.thread, op, returns: returns.clone() });
                self.code.push(Instr::Invoke(call));
                self.block(body);
                self.code.push(Instr::Respond(call));
            }
        }
    }

    fn spin(&mut self, until: Until, order: Ordering) {
        let top = self.code.len();
        match until {
            Until::Equals { at, value } => {
                self.load(SEEN, at, order);
                self.branch(SEEN, false, Const(value), top);
            }
            Until::NonZero { to, at } => {
                self.load(to, at, order);
                self.branch(to, true, Const(0), top);
            }
            Until::EitherNonZero { to, first, second } => {
                self.load(to, first, order);
                self.skip_if(to, false, Const(0), |out| out.load(to, second, order));
                self.branch(to, true, Const(0), top);
            }
            Until::Same { to, first, second } => {
                self.load(to, first, order);
                self.load(SEEN, second, order);
                self.branch(to, false, RegPlus(SEEN, 0), top);
            }
            Until::TestAndSet { at } => {
                self.test_and_set(at, order);
                self.branch(SEEN, false, Const(0), top);
            }
            Until::TestAndTestAndSet { at } => {
                self.spin(Until::Equals { at, value: 0 }, Ordering::Relaxed);
                self.test_and_set(at, order);
                self.branch(SEEN, false, Const(0), top);
            }
            Until::CasFromZero { at, weak } => {
                let mode = CasMode { weak, success: order, failure: Ordering::Relaxed };
                let (won, expected, new) = (Some(WON), Const(0), Const(1));
                self.access(Access::Cas { to: SEEN, won, at, expected, new, mode });
                self.branch(WON, true, Const(0), top);
            }
        }
    }
}
