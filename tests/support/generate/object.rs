//! Random implementations of `Cells`, some right and some wrong, with random clients.

use super::draft::{Draft, LOCK};
use crate::support::cells::Op;
use crate::support::program::Value::{Const, RegPlus};
use crate::support::program::{Loc, Program, Reg, Returns, Stmt, Word};

/// The client's own location, which no call touches.
const FLAG: Loc = 3;

#[derive(Clone, Copy)]
enum Guard {
    Nothing,
    Mutex,
    Spinlock,
}

pub fn object(seed: u64) -> Program {
    let mut draft = Draft::new(seed);
    let guard = match draft.rng.below(8) {
        0 => Guard::Mutex,
        1 => Guard::Spinlock,
        _ => Guard::Nothing,
    };
    let shapes: [&[usize]; 8] = [
        &[0, 2, 2],
        &[0, 2, 2],
        &[0, 3, 2],
        &[2, 2],
        &[3, 2],
        &[1, 2, 1],
        &[2, 1, 1],
        &[0, 2, 1, 1],
    ];
    draft.program(4, &shapes, |draft| {
        let call = call(draft, guard);
        match draft.rng.below(10) {
            0 => vec![draft.store(FLAG, Const(1)), call],
            1 => vec![call, draft.store(FLAG, Const(1))],
            2 => vec![call, draft.fence()],
            3 => {
                let to = draft.register();
                vec![call, draft.swap(to, FLAG, Const(1))]
            }
            4 => {
                let (reg, equals) = (draft.register(), draft.rng.pick(&[0, 1]));
                vec![
                    draft.load(reg, FLAG),
                    Stmt::If { reg, equals, then: vec![call], otherwise: vec![] },
                ]
            }
            _ => vec![call],
        }
    })
}

fn call(draft: &mut Draft, guard: Guard) -> Stmt {
    let updates = (draft.pieces == 0) != draft.rng.one_in(4);
    let (op, mut body, results) = if updates { update(draft) } else { query(draft) };
    if draft.rng.one_in(6) {
        body.push(draft.fence());
    }
    let body = match guard {
        // A call that skips the lock may see another half done.
        _ if draft.rng.one_in(5) => body,
        Guard::Nothing => body,
        Guard::Mutex => vec![Stmt::Locked { mutex: 0, body }],
        Guard::Spinlock => {
            [vec![draft.take_spinlock()], body, vec![draft.store(LOCK, Const(0))]].concat()
        }
    };
    Stmt::Call { op, body, returns: Returns::Each(results) }
}

fn update(draft: &mut Draft) -> (Op, Vec<Stmt>, Vec<Reg>) {
    let (at, old) = (draft.mostly_own(), draft.register());
    let amount: Word = draft.rng.pick(&[1, 2, 3]);
    let (op, new, results) = match draft.rng.below(5) {
        0 => (Op::Add(at, amount.into()), RegPlus(old, amount), vec![]),
        1 => (Op::Swap(at, amount.into()), Const(amount), vec![old]),
        _ => (Op::Write(at, amount.into()), Const(amount), vec![]),
    };
    let at_once = |draft: &mut Draft, to| match op {
        Op::Add(..) => draft.fetch_add(to, at, Const(amount)),
        _ => draft.swap(to, at, Const(amount)),
    };
    let body = match draft.rng.below(6) {
        _ if matches!(op, Op::Write(..)) && !draft.rng.one_in(3) => vec![draft.store(at, new)],
        0 => vec![at_once(draft, old)],
        1 | 2 => vec![draft.cas_loop(old, at, new)],
        3 => vec![draft.load(old, at), draft.store(at, new)],
        // A fast path for an empty cell. The slow one suits every operation but `Swap`.
        _ => {
            let (fast, later) = (draft.cas(old, at, Const(0), Const(amount)), draft.register());
            let otherwise = vec![at_once(draft, later)];
            vec![fast, Stmt::If { reg: old, equals: 0, then: vec![], otherwise }]
        }
    };
    (op, body, results)
}

fn query(draft: &mut Draft) -> (Op, Vec<Stmt>, Vec<Reg>) {
    let (at, seen) = (draft.mostly_other(), draft.register());
    let body = match draft.rng.below(10) {
        0 | 1 => {
            let other = draft.register();
            let results = if at == 0 { vec![seen, other] } else { vec![other, seen] };
            return (Op::Snapshot, vec![draft.load(seen, at), draft.load(other, 1 - at)], results);
        }
        2 => vec![draft.fetch_add(seen, at, Const(0))],
        3 => vec![draft.cas(seen, at, Const(0), Const(0))],
        4 => {
            let then = vec![draft.fence(), draft.any_load()];
            vec![draft.load(seen, at), Stmt::If { reg: seen, equals: 0, then, otherwise: vec![] }]
        }
        _ => vec![draft.load(seen, at)],
    };
    (Op::Read(at), body, vec![seen])
}
