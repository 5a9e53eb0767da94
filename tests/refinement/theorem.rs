//! The paper's soundness theorem on `Tso`: a linearizable object refines its specification.
//!
//! It has one kind of exception. A call that changes the state publishes its caller's buffered
//! stores, and linearizability says nothing about those.

use crate::litmus::{Litmus, Op, Step};
use crate::machine::{self, Calls};
use crate::support::program::{Access, Program, Returns, Stmt};
use crate::support::{cells, generate, interpret};
use crate::{random, refines, refuted, seeds, under};
use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use wmlin::FailureKind::{NotLinearizable, NotRefinement};
use wmlin::MemoryModel::Tso;

/// Whether the client's calls are linearizable, and whether they refine their specification.
fn verdicts(client: impl Fn() -> Vec<u8> + Send + Sync) -> (bool, bool) {
    // No loop here gives up, so a few turns are proof enough that it spins.
    let builder = under(Tso).spin_limit(8);
    let linearizable = builder.try_check(|| _ = client()).map_err(|failure| {
        assert_eq!(failure.kind(), NotLinearizable, "{failure}");
    });
    let refines = builder.try_check_refinement(&client).map_err(|failure| {
        assert_eq!(failure.kind(), NotRefinement, "{failure}");
    });
    (linearizable.is_ok(), refines.is_ok())
}

/// A random object whose client ends with a snapshot, not with a look at the object's memory.
fn encapsulated(seed: u64) -> Program {
    let mut program = generate::object(seed);
    let main = &mut program.threads[0];
    main.body.retain(|stmt| !matches!(stmt, Stmt::Access(Access::Load { at: 0..=2, .. })));
    let results = vec![main.fresh_register(), main.fresh_register()];
    let load = |at: usize| Stmt::Access(Access::Load { to: results[at], at, order: Relaxed });
    let (op, body) = (cells::Op::Snapshot, vec![load(0), load(1)]);
    main.body.push(Stmt::Call { op, body, returns: Returns::Each(results) });
    program
}

#[test]
fn random_objects_that_are_linearizable_refine() {
    let (mut linearizable, mut refuted, mut exceptions) = (0, 0, 0);
    for seed in seeds(700) {
        let mut program = Arc::new(encapsulated(seed));
        let (is_linearizable, does_refine) = verdicts(|| interpret::run(&program, true));
        linearizable += usize::from(is_linearizable);
        refuted += usize::from(!does_refine);
        if is_linearizable && !does_refine {
            exceptions += 1;
            let threads = &mut Arc::make_mut(&mut program).threads;
            for stmt in threads.iter_mut().flat_map(|thread| &mut thread.body) {
                if let Stmt::Access(Access::Store { order, .. }) = stmt {
                    *order = SeqCst;
                }
            }
            let unbuffered = verdicts(|| interpret::run(&program, true));
            assert_eq!(unbuffered, (true, true), "seed {seed}:\n{program}");
        }
    }
    println!("{linearizable} linearizable, {refuted} refuted, {exceptions} both");
    assert!(linearizable >= 50 && refuted >= 30);
}

#[test]
fn every_exception_is_a_store_that_a_call_did_not_publish() {
    let (mut linearizable, mut exceptions) = (0, 0);
    for seed in seeds(600) {
        let litmus = Litmus { watched: seed % 2 == 1, ..random::litmus(seed, false) };
        let (is_linearizable, does_refine) = verdicts(|| litmus.run());
        if is_linearizable {
            linearizable += 1;
            exceptions += usize::from(!does_refine);
            let side = |calls| machine::run(&litmus, Tso, calls).unwrap();
            let implemented = side(Calls::Implemented);
            assert!(implemented.is_subset(&side(Calls::AtomicAlone)), "{seed} {litmus:?}");
            assert_eq!(
                does_refine,
                implemented.is_subset(&side(Calls::Atomic)),
                "{seed} {litmus:?}"
            );
        }
    }
    println!("{linearizable} linearizable, {exceptions} of them refuted");
    assert!(linearizable >= 100 && exceptions > 0);
}

/// No call returns anything, so any history is linearizable. Yet one write is the later, and its
/// thread must then see the other's variable.
#[test]
fn the_smallest_exception() {
    let client = |order| {
        Litmus::of(&[
            &[Step::Store(0, 1, order), Step::Call(0, Op::Write(1)), Step::Load(1, Relaxed)],
            &[Step::Store(1, 1, order), Step::Call(0, Op::Write(2)), Step::Load(0, Relaxed)],
        ])
    };
    assert!(under(Tso).check(|| _ = client(Relaxed).run()).is_exhaustive());
    refuted(under(Tso), "[0, 0]", || client(Relaxed).run());
    refines(under(Tso), || client(SeqCst).run());
    refines(under(Tso), || Litmus { fenced: true, ..client(Relaxed) }.run());
}
