//! Random clients, on wmlin and on the store-buffer machine.

use crate::litmus::{Litmus, OBJECTS, Op, Step, VARIABLES};
use crate::machine::{self, Calls};
use crate::support::generate::Rng;
use crate::{allowed, fails, seeds, under};
use std::collections::BTreeSet;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
use wmlin::FailureKind::{Deadlock, NotRefinement};
use wmlin::MemoryModel::{Arm, Power, Rc11, Sc, Tso};

/// Threads mostly store first and load last, around their calls, since that is where buffers show.
pub fn litmus(seed: u64, blocking: bool) -> Litmus {
    let rng = &mut Rng::new(seed);
    let objects = 1 + rng.below(OBJECTS);
    let shapes: [&[usize]; 6] = [&[3, 3], &[3, 3], &[4, 3], &[4, 4], &[3, 2, 2], &[3, 3, 1]];
    let mut threads = Vec::new();
    for (number, &length) in rng.pick(&shapes).iter().enumerate() {
        let mut step = |position: usize| {
            let (own, new) = (number % VARIABLES, 1 + rng.below(2) as u8);
            let at = |rng: &mut Rng, usual| if rng.one_in(5) { 1 - usual } else { usual };
            let usual = if position == 0 {
                0
            } else if position + 1 == length {
                1
            } else {
                2
            };
            match if rng.one_in(3) { rng.below(5) } else { usual } {
                0 => Step::Store(
                    at(rng, own),
                    new,
                    rng.pick(&[Relaxed, Relaxed, Release, Relaxed, SeqCst]),
                ),
                1 => Step::Load(at(rng, 1 - own), rng.pick(&[Relaxed, Relaxed, Acquire, SeqCst])),
                3 if rng.one_in(3) => Step::Swap(at(rng, own), new),
                3 if rng.one_in(2) => Step::Fence(rng.pick(&[Acquire, Release, AcqRel, SeqCst])),
                _ => {
                    let waits = if blocking { Op::Await } else { Op::Read };
                    let (write, swap) = (Op::Write(new), Op::Swap(new));
                    let ops = [Op::Read, Op::Read, write, write, write, swap, Op::MaybeTake, waits];
                    Step::Call(rng.below(objects), rng.pick(&ops))
                }
            }
        };
        threads.push((0..length).map(&mut step).collect());
    }
    let last = (0..objects).map(|object| Step::Call(object, Op::Read));
    let last = last.chain((0..VARIABLES).map(|at| Step::Load(at, Relaxed))).collect();
    Litmus { threads, last, fenced: rng.one_in(3), watched: false }
}

#[test]
fn the_specifications_side_has_exactly_the_machines_outcomes() {
    let (mut blocked, mut weak) = (0, 0);
    for seed in seeds(500) {
        let litmus = litmus(seed, true);
        let sizes = [Sc, Tso].map(|model| {
            let Some(expected) = machine::run(&litmus, model, Calls::Atomic) else {
                fails(under(model), Deadlock, &["blocks for ever"], || litmus.run());
                blocked += 1;
                return 0;
            };
            let expected: BTreeSet<_> = expected.into_iter().map(|(read, _)| read).collect();
            assert_eq!(allowed(model, || litmus.run()), expected, "{seed} {model} {litmus:?}");
            expected.len()
        });
        weak += usize::from(sizes[0] < sizes[1]);
    }
    assert!(blocked >= 20 && weak >= 20, "{blocked} blocked, {weak} weak");
}

#[test]
fn verdicts_are_the_machines_with_and_without_watching() {
    let mut refuted = [0, 0];
    for seed in seeds(400) {
        for (model, watched) in [(Sc, true), (Tso, false), (Tso, true)] {
            let litmus = Litmus { watched, ..litmus(seed, false) };
            let side = |calls| machine::run(&litmus, model, calls).unwrap();
            let holds = side(Calls::Implemented).is_subset(&side(Calls::Atomic));
            let found = under(model).try_check_refinement(|| litmus.run()).err().map(|f| f.kind());
            assert_eq!(found, (!holds).then_some(NotRefinement), "{seed} {model} {litmus:?}");
            refuted[usize::from(watched)] += usize::from(!holds);
        }
    }
    assert!(refuted[0] >= 10 && refuted[1] > refuted[0], "{refuted:?}");
}

/// With `SeqCst` everywhere, the client and the calls lie in one order on any model.
#[test]
fn weaker_models_add_nothing_for_a_seq_cst_client_and_lose_nothing_for_any() {
    for seed in seeds(150) {
        let mut litmus = litmus(seed, false);
        let interleaved = allowed(Sc, || litmus.run());
        for model in crate::MODELS {
            let outcomes = allowed(model, || litmus.run());
            assert!(interleaved.is_subset(&outcomes), "{seed} {model} {litmus:?}");
        }
        let [tso, arm, power, rc11] = [Tso, Arm, Power, Rc11].map(|m| allowed(m, || litmus.run()));
        assert!([tso, arm, power].iter().all(|o| o.is_subset(&rc11)), "{seed} {litmus:?}");
        for step in litmus.threads.iter_mut().flatten() {
            *step = match *step {
                Step::Load(at, _) => Step::Load(at, SeqCst),
                Step::Store(at, new, _) | Step::Swap(at, new) => Step::Store(at, new, SeqCst),
                other => other,
            };
        }
        let interleaved = allowed(Sc, || litmus.run());
        for model in crate::MODELS {
            assert_eq!(allowed(model, || litmus.run()), interleaved, "{seed} {model} {litmus:?}");
        }
    }
}
