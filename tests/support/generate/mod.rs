//! Random programs: one function for each family, from a seed.

mod draft;
mod object;
mod rng;

use super::program::Value::{Const, RegPlus};
use super::program::{Probe, Program, Stmt, Until};
use draft::{Draft, LOCK};
pub use object::object;
#[allow(unused_imports, reason = "only some test binaries draw their own numbers")]
pub use rng::Rng;

fn branchy_piece(draft: &mut Draft) -> Vec<Stmt> {
    match draft.rng.below(14) {
        0 | 1 => vec![draft.any_cas_loop()],
        2 | 3 => draft.branch(Draft::any_access),
        4 => draft.branch(Draft::any_cas_loop),
        5 => vec![draft.fence(), draft.any_access()],
        // At most once in a thread: a long run of equal reads is taken for a spin loop.
        6 | 7 if draft.pieces == 1 => {
            let at = draft.mostly_other();
            draft.give_up(at, Probe::NonZero, |draft| vec![draft.any_access()])
        }
        _ => vec![draft.any_access()],
    }
}

/// Branches, strong CAS loops and loops that give up, in a tree of threads.
pub fn branchy(seed: u64) -> Program {
    let shapes: [&[usize]; 7] = [
        &[0, 3, 3],
        &[0, 2, 3],
        &[2, 2, 2],
        &[3, 3],
        &[0, 2, 2, 2],
        &[1, 2, 2, 1],
        &[0, 2, 1, 1, 1],
    ];
    Draft::new(seed).program(2, &shapes, branchy_piece)
}

/// Like `branchy`, but with more fences, `SeqCst` and single CASes, and an idle main thread.
pub fn mixed_orderings(seed: u64) -> Program {
    let mut draft = Draft::new(seed);
    draft.mostly_seq_cst = draft.rng.one_in(3);
    let shapes: [&[usize]; 6] = [&[2, 2], &[2, 3], &[3, 3], &[2, 2, 1], &[2, 2, 2], &[2, 2, 1, 1]];
    let (sizes, message_passing) = (draft.rng.pick(&shapes), draft.rng.one_in(3));
    let mut piece = |draft: &mut Draft| {
        let mut piece =
            Vec::from_iter((draft.pieces > 0 && draft.rng.one_in(4)).then(|| draft.fence()));
        let (at, writer) = ((draft.id + draft.pieces) % 2, draft.id % 2 == 1);
        match draft.rng.below(10) {
            0 => piece.extend(draft.branch(Draft::any_access)),
            1 if sizes.len() == 2 => piece.push(draft.any_cas_loop()),
            1..=4 => {
                let (to, expected) = (draft.register(), Const(draft.rng.pick(&[0, 0, 1, 3])));
                piece.push(draft.cas(to, at, expected, Const(2)));
            }
            _ if !message_passing => piece.push(draft.any_access()),
            _ if writer => piece.push(draft.store(at, Const(1))),
            _ => {
                let to = draft.register();
                piece.push(draft.load(to, at));
            }
        }
        piece
    };
    let workers =
        (1..).zip(sizes).map(|(id, &size)| draft.thread(id, size, &[], &mut piece)).collect();
    Program::fork_join(workers, 2)
}

/// Store buffering, with a spawn or a join where a fence might stand.
pub fn spawns_and_joins(seed: u64) -> Program {
    let shapes: [&[usize]; 4] = [&[0, 2, 2, 0], &[0, 2, 2, 1], &[2, 2, 0], &[2, 2, 1]];
    let mut draft = Draft::new(seed);
    draft.nesting_odds = 1;
    draft.program(2, &shapes, |draft| {
        let at = draft.id % 2;
        if draft.pieces == 0 {
            return vec![draft.store(at, Const(1))];
        }
        let to = draft.register();
        vec![draft.load(to, 1 - at)]
    })
}

fn critical_section(draft: &mut Draft) -> Vec<Stmt> {
    if draft.rng.one_in(2) {
        return vec![draft.any_access()];
    }
    let (to, at) = (draft.register(), draft.rng.below(2));
    vec![draft.load(to, at), draft.store(at, RegPlus(to, 1))]
}

fn section_and_unlock(draft: &mut Draft) -> Vec<Stmt> {
    let mut body = critical_section(draft);
    // A forgotten unlock strands the others.
    if !draft.rng.one_in(12) {
        body.push(draft.store(LOCK, Const(0)));
    }
    body
}

fn spinlocked(draft: &mut Draft) -> Vec<Stmt> {
    [vec![draft.take_spinlock()], section_and_unlock(draft)].concat()
}

fn wait(draft: &mut Draft) -> Stmt {
    let (to, at) = (draft.register(), draft.mostly_other());
    let (first, second) = (at, 1 - at);
    let until = match draft.rng.below(6) {
        0 => Until::Equals { at, value: 1 },
        1 | 2 => Until::NonZero { to, at },
        3 | 4 => Until::EitherNonZero { to, first, second },
        _ => Until::Same { to, first, second },
    };
    draft.spin(until)
}

/// Unbounded waits and spinlocks. Some of the programs can spin for ever.
pub fn spinning(seed: u64) -> Program {
    let mut draft = Draft::new(seed);
    if draft.rng.one_in(2) {
        let shapes: [&[usize]; 5] =
            [&[0, 3, 3], &[0, 3, 2], &[1, 2, 3], &[0, 2, 2, 2], &[0, 2, 2, 1]];
        return draft.program(2, &shapes, |draft| match (draft.pieces, draft.rng.below(6)) {
            (0, 0..=4) => {
                let (at, value) = (draft.id % 2, Const(draft.rng.pick(&[1, 1, 1, 2])));
                vec![draft.store(at, value)]
            }
            (_, 0..=2) => vec![wait(draft)],
            (_, 3) => draft.branch(wait),
            _ => vec![draft.any_access()],
        });
    }
    let shapes: [&[usize]; 5] = [&[0, 2, 2], &[0, 3, 2], &[1, 2, 1], &[0, 1, 1, 1], &[0, 2, 1, 1]];
    draft.program(3, &shapes, |draft| match draft.rng.below(8) {
        0..=3 => spinlocked(draft),
        4 if draft.pieces == 0 => draft.give_up(LOCK, Probe::TestAndSet, section_and_unlock),
        _ => vec![draft.any_access()],
    })
}

fn with_mutex(draft: &mut Draft, mutex: usize, may_nest: bool) -> Stmt {
    let won = draft.rng.one_in(3).then(|| draft.register());
    let body = match draft.rng.below(6) {
        0 | 1 if may_nest => vec![with_mutex(draft, 1 - mutex, false)],
        2 => vec![],
        _ => critical_section(draft),
    };
    match won {
        Some(won) => Stmt::TryLocked { won, mutex, body },
        None => Stmt::Locked { mutex, body },
    }
}

/// `lock` and `try_lock` of two mutexes, nested in either order, among atomic accesses.
pub fn mutexes(seed: u64) -> Program {
    let shapes: [&[usize]; 6] =
        [&[0, 3, 3], &[0, 2, 3], &[2, 2, 2], &[3, 3], &[0, 2, 2, 1], &[1, 1, 1, 1]];
    Draft::new(seed).program(2, &shapes, |draft| {
        let mutex = draft.mostly_own();
        match draft.rng.below(8) {
            0..=2 => vec![with_mutex(draft, mutex, true)],
            3 => draft.branch(|draft| with_mutex(draft, mutex, true)),
            _ => vec![draft.any_access()],
        }
    })
}

/// Weak CASes, alone and in loops, with a budget of up to two spurious failures.
pub fn weak_cas(seed: u64) -> Program {
    let mut draft = Draft::new(seed);
    draft.weak_cas = true;
    let spurious = draft.rng.pick(&[0, 1, 1, 1, 2, 2]);
    let shapes: [&[usize]; 5] = [&[0, 2, 2], &[0, 2, 3], &[1, 2, 2], &[0, 2, 1, 1], &[0, 1, 1, 1]];
    let program = draft.program(3, &shapes, |draft| match draft.rng.below(12) {
        0 | 1 => vec![draft.any_cas()],
        2 | 3 => vec![draft.any_cas_loop()],
        4 => draft.branch(Draft::any_cas),
        5 => {
            let take = draft.spin(Until::CasFromZero { at: LOCK, weak: true });
            vec![take, draft.any_access(), draft.store(LOCK, Const(0))]
        }
        _ => vec![draft.any_access()],
    });
    Program { spurious, ..program }
}
