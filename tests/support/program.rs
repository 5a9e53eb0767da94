//! The syntax of test programs. Locations and registers start at 0.

use super::cells::Op;
use std::collections::BTreeSet;
use std::sync::atomic::Ordering;

pub type Word = u8;
pub type Reg = usize;
pub type Loc = usize;

/// The final registers of each spawned thread in turn, then those of the main thread.
pub type Outcome = Vec<Word>;
pub type Outcomes = BTreeSet<Outcome>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Value {
    Const(Word),
    RegPlus(Reg, Word),
}

impl Value {
    pub fn eval(self, registers: &[Word]) -> Word {
        match self {
            Value::Const(word) => word,
            Value::RegPlus(reg, word) => registers[reg].wrapping_add(word),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CasMode {
    pub weak: bool,
    pub success: Ordering,
    pub failure: Ordering,
}

/// One atomic operation. `to` receives the value read, and `won` 1 or 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Access {
    Load { to: Reg, at: Loc, order: Ordering },
    Store { at: Loc, value: Value, order: Ordering },
    Swap { to: Reg, at: Loc, value: Value, order: Ordering },
    FetchAdd { to: Reg, at: Loc, value: Value, order: Ordering },
    Cas { to: Reg, won: Option<Reg>, at: Loc, expected: Value, new: Value, mode: CasMode },
    Fence(Ordering),
}

/// What ends an unbounded loop. No register counts its turns.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Until {
    Equals {
        at: Loc,
        value: Word,
    },
    NonZero {
        to: Reg,
        at: Loc,
    },
    /// Loads `first`, and `second` if that gave 0, until one is not 0.
    EitherNonZero {
        to: Reg,
        first: Loc,
        second: Loc,
    },
    /// Loads both until they agree.
    Same {
        to: Reg,
        first: Loc,
        second: Loc,
    },
    TestAndSet {
        at: Loc,
    },
    TestAndTestAndSet {
        at: Loc,
    },
    CasFromZero {
        at: Loc,
        weak: bool,
    },
}

/// What a loop does after a turn that failed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Hint {
    Nothing,
    SpinLoop,
    Yield,
}

/// One try of a loop that gives up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Probe {
    NonZero,
    TestAndSet,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Returns {
    Each(Vec<Reg>),
    Sum(Vec<Reg>),
    Max(Vec<Reg>),
}

impl Returns {
    pub fn eval(&self, registers: &[Word]) -> Vec<u32> {
        let (Returns::Each(regs) | Returns::Sum(regs) | Returns::Max(regs)) = self;
        let values = regs.iter().map(|&reg| u32::from(registers[reg]));
        match self {
            Returns::Each(_) => values.collect(),
            Returns::Sum(_) => vec![values.sum()],
            Returns::Max(_) => vec![values.max().unwrap_or(0)],
        }
    }
}

/// No two statements write one register, so an outcome shows all that was read.
#[derive(Clone, Debug, PartialEq)]
pub enum Stmt {
    Access(Access),
    If {
        reg: Reg,
        equals: Word,
        then: Vec<Stmt>,
        otherwise: Vec<Stmt>,
    },
    /// Loads `old` and tries to replace it with `new` until that works. After a failure `old` is
    /// loaded again if `reload` is set, and is otherwise what the CAS read.
    CasLoop {
        old: Reg,
        retries: Reg,
        at: Loc,
        new: Value,
        mode: CasMode,
        reload: bool,
    },
    Spin {
        until: Until,
        order: Ordering,
        hint: Hint,
    },
    /// Probes until that succeeds or `failed` reaches `tries`.
    GiveUp {
        failed: Reg,
        at: Loc,
        probe: Probe,
        tries: Word,
        order: Ordering,
        hint: Hint,
    },
    Locked {
        mutex: usize,
        body: Vec<Stmt>,
    },
    TryLocked {
        won: Reg,
        mutex: usize,
        body: Vec<Stmt>,
    },
    Spawn(usize),
    /// Does nothing if the spawn was on a branch not taken.
    Join(usize),
    Call {
        op: Op,
        body: Vec<Stmt>,
        returns: Returns,
    },
}

impl Stmt {
    fn visit<'a>(&'a self, found: &mut Vec<&'a Stmt>) {
        found.push(self);
        match self {
            Stmt::If { then, otherwise, .. } => {
                then.iter().chain(otherwise).for_each(|stmt| stmt.visit(found));
            }
            Stmt::Locked { body, .. } | Stmt::TryLocked { body, .. } | Stmt::Call { body, .. } => {
                body.iter().for_each(|stmt| stmt.visit(found));
            }
            _ => {}
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Thread {
    pub body: Vec<Stmt>,
    pub registers: usize,
}

impl Thread {
    pub fn fresh_register(&mut self) -> Reg {
        self.registers += 1;
        self.registers - 1
    }

    pub fn load_final_values(&mut self, locations: usize) {
        for at in 0..locations {
            let (to, order) = (self.fresh_register(), Ordering::Relaxed);
            self.body.push(Stmt::Access(Access::Load { to, at, order }));
        }
    }

    /// Every statement, nested ones included.
    fn statements(&self) -> Vec<&Stmt> {
        let mut found = Vec::new();
        self.body.iter().for_each(|stmt| stmt.visit(&mut found));
        found
    }
}

pub const MUTEXES: usize = 2;

/// Thread 0 is the main thread. Each thread joins the threads that it spawns.
#[derive(Clone, Debug, PartialEq)]
pub struct Program {
    pub threads: Vec<Thread>,
    pub locations: usize,
    /// How many weak CASes may fail spuriously in one execution.
    pub spurious: u8,
}

impl Program {
    /// The main thread spawns all workers, joins them, and loads each location.
    pub fn fork_join(workers: Vec<Thread>, locations: usize) -> Program {
        let ids = 1..=workers.len();
        let body = ids.clone().map(Stmt::Spawn).chain(ids.map(Stmt::Join)).collect();
        let mut main = Thread { body, registers: 0 };
        main.load_final_values(locations);
        let threads = [main].into_iter().chain(workers).collect();
        Program { threads, locations, spurious: 0 }
    }

    /// Thread numbers in the order in which an outcome lists them.
    fn outcome_order(&self) -> impl Iterator<Item = usize> {
        (1..self.threads.len()).chain([0])
    }

    pub fn outcome<'a>(&self, registers_of: impl Fn(usize) -> &'a [Word]) -> Outcome {
        self.outcome_order()
            .flat_map(|id| &registers_of(id)[..self.threads[id].registers])
            .copied()
            .collect()
    }

    pub fn any(&self, test: impl Fn(&Stmt) -> bool) -> bool {
        self.threads.iter().flat_map(Thread::statements).any(test)
    }

    pub fn has_weak_cas(&self) -> bool {
        self.any(|stmt| match stmt {
            Stmt::Access(Access::Cas { mode, .. }) | Stmt::CasLoop { mode, .. } => mode.weak,
            Stmt::Spin { until: Until::CasFromZero { weak, .. }, .. } => *weak,
            _ => false,
        })
    }

    /// Whether reads-from and coherence alone say what counts as one execution.
    pub fn is_countable(&self) -> bool {
        !self.has_weak_cas()
            && !self.any(|stmt| {
                matches!(stmt, Stmt::Spin { .. } | Stmt::Locked { .. } | Stmt::TryLocked { .. })
            })
    }

    /// Whether some CAS loop went round again in this outcome.
    pub fn retried_in(&self, outcome: &Outcome) -> bool {
        let mut rest = outcome.as_slice();
        self.outcome_order().any(|id| {
            let thread = &self.threads[id];
            let registers;
            (registers, rest) = rest.split_at(thread.registers);
            thread.statements().into_iter().any(
                |stmt| matches!(stmt, Stmt::CasLoop { retries, .. } if registers[*retries] > 0),
            )
        })
    }
}
