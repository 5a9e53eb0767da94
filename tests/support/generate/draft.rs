//! The parts that every generator builds from: accesses, branches, loops and trees of threads.

use super::rng::Rng;
use crate::support::program::Value::{Const, RegPlus};
use crate::support::program::{
    Access, CasMode, Hint, Loc, Probe, Program, Reg, Stmt, Thread, Until, Value, Word,
};
use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release, SeqCst};

/// Locations 0 and 1 hold data. This one holds only 0 or 1.
pub const LOCK: Loc = 2;

pub struct Draft {
    pub rng: Rng,
    /// The number of the thread being written.
    pub id: usize,
    /// How many pieces that thread has so far.
    pub pieces: usize,
    pub weak_cas: bool,
    /// Makes most orderings `SeqCst`.
    pub mostly_seq_cst: bool,
    /// One thread in this many gets a random parent, not simply the main thread.
    pub nesting_odds: usize,
    thread: Thread,
}

impl Draft {
    pub fn new(seed: u64) -> Draft {
        Draft {
            rng: Rng::new(seed),
            id: 0,
            pieces: 0,
            weak_cas: false,
            mostly_seq_cst: false,
            nesting_odds: 4,
            thread: Thread::default(),
        }
    }

    pub fn register(&mut self) -> Reg {
        self.thread.fresh_register()
    }

    fn order(&mut self, choices: &[Ordering]) -> Ordering {
        if self.mostly_seq_cst && !self.rng.one_in(4) { SeqCst } else { self.rng.pick(choices) }
    }

    pub fn load_order(&mut self) -> Ordering {
        self.order(&[Relaxed, Relaxed, Acquire, Acquire, SeqCst])
    }

    fn store_order(&mut self) -> Ordering {
        self.order(&[Relaxed, Relaxed, Relaxed, Release, Release, Release, SeqCst])
    }

    fn rmw_order(&mut self) -> Ordering {
        self.order(&[Relaxed, Relaxed, Acquire, Release, AcqRel, SeqCst])
    }

    fn cas_mode(&mut self) -> CasMode {
        CasMode {
            weak: self.weak_cas && !self.rng.one_in(5),
            success: self.rmw_order(),
            failure: self.load_order(),
        }
    }

    pub fn hint(&mut self) -> Hint {
        self.rng.pick(&[Hint::Nothing, Hint::SpinLoop, Hint::Yield])
    }

    /// Threads mostly write one data location and read the other, which brings out reordering.
    pub fn mostly_own(&mut self) -> Loc {
        (self.id + usize::from(self.rng.one_in(5))) % 2
    }

    pub fn mostly_other(&mut self) -> Loc {
        1 - self.mostly_own()
    }

    /// One of the last two registers that the thread has used.
    fn recent_register(&mut self) -> Option<Reg> {
        let used = self.thread.registers;
        (used > 0).then(|| used - 1 - self.rng.below(used.min(2)))
    }

    pub fn value(&mut self) -> Value {
        match self.recent_register() {
            Some(reg) if self.rng.one_in(4) => RegPlus(reg, 1),
            _ => Const(self.rng.pick(&[1, 1, 1, 2, 2, 0])),
        }
    }

    pub fn load(&mut self, to: Reg, at: Loc) -> Stmt {
        Stmt::Access(Access::Load { to, at, order: self.load_order() })
    }

    pub fn store(&mut self, at: Loc, value: Value) -> Stmt {
        Stmt::Access(Access::Store { at, value, order: self.store_order() })
    }

    pub fn swap(&mut self, to: Reg, at: Loc, value: Value) -> Stmt {
        Stmt::Access(Access::Swap { to, at, value, order: self.rmw_order() })
    }

    pub fn fetch_add(&mut self, to: Reg, at: Loc, value: Value) -> Stmt {
        Stmt::Access(Access::FetchAdd { to, at, value, order: self.rmw_order() })
    }

    pub fn cas(&mut self, to: Reg, at: Loc, expected: Value, new: Value) -> Stmt {
        let mode = self.cas_mode();
        let won = mode.weak.then(|| self.register());
        Stmt::Access(Access::Cas { to, won, at, expected, new, mode })
    }

    pub fn cas_loop(&mut self, old: Reg, at: Loc, new: Value) -> Stmt {
        Stmt::CasLoop {
            old,
            retries: self.register(),
            at,
            new,
            mode: self.cas_mode(),
            reload: self.rng.one_in(3),
        }
    }

    pub fn fence(&mut self) -> Stmt {
        Stmt::Access(Access::Fence(self.order(&[Acquire, Release, AcqRel, SeqCst, SeqCst])))
    }

    pub fn any_load(&mut self) -> Stmt {
        let (to, at) = (self.register(), self.mostly_other());
        self.load(to, at)
    }

    pub fn any_store(&mut self) -> Stmt {
        let (at, value) = (self.mostly_own(), self.value());
        self.store(at, value)
    }

    pub fn any_cas(&mut self) -> Stmt {
        let (at, new) = (self.rng.below(2), self.value());
        let (to, expected) = (self.register(), Const(self.rng.pick(&[0, 0, 1])));
        self.cas(to, at, expected, new)
    }

    pub fn any_cas_loop(&mut self) -> Stmt {
        let (old, at) = (self.register(), self.rng.below(2));
        let new = self.rng.pick(&[RegPlus(old, 1), RegPlus(old, 1), Const(1), Const(0)]);
        self.cas_loop(old, at, new)
    }

    /// Leans to a store at the start of a thread, and to loads later.
    pub fn any_access(&mut self) -> Stmt {
        match self.rng.below(12) {
            0 => self.any_cas(),
            1 => {
                let (at, value, to) = (self.rng.below(2), self.value(), self.register());
                if self.rng.one_in(2) {
                    self.swap(to, at, value)
                } else {
                    self.fetch_add(to, at, value)
                }
            }
            2 | 3 => self.any_store(),
            4 => self.any_load(),
            _ if self.pieces == 0 => self.any_store(),
            _ => self.any_load(),
        }
    }

    /// Branches on a recent register, or on a new load.
    pub fn branch(&mut self, mut arm: impl FnMut(&mut Draft) -> Stmt) -> Vec<Stmt> {
        let mut piece = Vec::new();
        let reg = self.recent_register().unwrap_or_else(|| {
            piece.push(self.any_load());
            0
        });
        let (equals, then) = (self.rng.pick(&[0, 1]), vec![arm(self)]);
        let otherwise = self.rng.one_in(2).then(|| arm(self)).into_iter().collect();
        piece.push(Stmt::If { reg, equals, then, otherwise });
        piece
    }

    pub fn spin(&mut self, until: Until) -> Stmt {
        Stmt::Spin { until, order: self.load_order(), hint: self.hint() }
    }

    pub fn take_spinlock(&mut self) -> Stmt {
        let (at, weak) = (LOCK, self.weak_cas);
        let until = self.rng.pick(&[
            Until::TestAndSet { at },
            Until::TestAndTestAndSet { at },
            Until::CasFromZero { at, weak },
        ]);
        self.spin(until)
    }

    /// Tries two or three times, and runs `then` unless it gave up.
    pub fn give_up(
        &mut self,
        at: Loc,
        probe: Probe,
        then: impl FnOnce(&mut Draft) -> Vec<Stmt>,
    ) -> Vec<Stmt> {
        let (failed, tries): (Reg, Word) = (self.register(), self.rng.pick(&[2, 3]));
        vec![
            Stmt::GiveUp { failed, at, probe, tries, order: self.load_order(), hint: self.hint() },
            Stmt::If { reg: failed, equals: tries, then: vec![], otherwise: then(self) },
        ]
    }

    /// Writes thread `id`: `size` pieces, with a spawn and a join of each child among them.
    pub fn thread(
        &mut self,
        id: usize,
        size: usize,
        children: &[usize],
        piece: &mut impl FnMut(&mut Draft) -> Vec<Stmt>,
    ) -> Thread {
        // All children are alive at `middle`, so that they overlap.
        let middle = self.rng.below(size + 1);
        let spans: Vec<_> = (children.iter())
            .map(|&child| {
                (child, self.rng.below(middle + 1), middle + self.rng.below(size - middle + 1))
            })
            .collect();
        let mut body = Vec::new();
        self.id = id;
        for place in 0..=size {
            self.pieces = place;
            for &(child, ..) in spans.iter().filter(|span| span.1 == place) {
                body.push(self.spawn(child));
            }
            body.extend(spans.iter().filter(|span| span.2 == place).map(|span| Stmt::Join(span.0)));
            if place < size {
                body.extend(piece(self));
            }
        }
        Thread { body, ..std::mem::take(&mut self.thread) }
    }

    fn spawn(&mut self, child: usize) -> Stmt {
        match self.recent_register() {
            Some(reg) if self.rng.one_in(4) => {
                Stmt::If { reg, equals: 0, then: vec![Stmt::Spawn(child)], otherwise: vec![] }
            }
            _ => Stmt::Spawn(child),
        }
    }

    /// A random tree of threads. One of `shapes` gives the number of pieces in each.
    pub fn program(
        &mut self,
        locations: usize,
        shapes: &[&[usize]],
        mut piece: impl FnMut(&mut Draft) -> Vec<Stmt>,
    ) -> Program {
        let sizes = self.rng.pick(shapes);
        let parents: Vec<usize> =
            (0..sizes.len())
                .map(|id| {
                    if id > 1 && self.rng.one_in(self.nesting_odds) {
                        self.rng.below(id)
                    } else {
                        0
                    }
                })
                .collect();
        let mut threads = Vec::new();
        for (id, &size) in sizes.iter().enumerate() {
            let children: Vec<usize> =
                (1..sizes.len()).filter(|&child| parents[child] == id).collect();
            threads.push(self.thread(id, size, &children, &mut piece));
        }
        threads[0].load_final_values(locations);
        Program { threads, locations, spurious: 0 }
    }
}
