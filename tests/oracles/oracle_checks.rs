//! Tests of the oracles themselves. Nothing here runs wmlin.

use crate::compare::{Mismatches, same, same_outcomes};
use crate::support::machine::{self, Hardware, Precedence};
use crate::support::program::Value::{Const, RegPlus};
use crate::support::program::{Access, CasMode, Hint, Outcomes, Program, Stmt, Thread, Until};
use crate::support::{axiomatic, corpus, generate};
use std::sync::atomic::Ordering::Relaxed;

const HARDWARE: [(&str, Hardware); 2] = [("sc", Hardware::Sc), ("tso", Hardware::Tso)];

#[test]
fn machine_agrees_with_the_litmus_corpus() {
    let mut mismatches = Mismatches::default();
    for test in corpus::litmus() {
        for (key, hardware) in HARDWARE {
            mismatches.case(&format!("{} {key}", test.name), &test.program, || {
                let (answer, expected) =
                    (machine::run(&test.program, hardware), &test.expected[key]);
                same_outcomes(&answer.outcomes, &expected.outcomes)?;
                same("executions", answer.graphs, Some(expected.executions))?;
                same("stuck", answer.can_get_stuck, false)
            });
        }
    }
    mismatches.assert_none();
}

#[test]
fn machine_agrees_with_the_objects_corpus() {
    let mut mismatches = Mismatches::default();
    for object in corpus::objects() {
        for (key, hardware) in HARDWARE {
            mismatches.case(&format!("{} {key}", object.name), &object.program, || {
                let violated = machine::run(&object.program, hardware).violated;
                let found = Precedence::ALL.map(|precedence| !violated.contains(&precedence));
                let listed =
                    ["standard", "flushed_in_order", "flushed"].map(|name| object.holds[key][name]);
                same("holds", found, listed)
            });
        }
    }
    mismatches.assert_none();
}

#[test]
fn enumerator_agrees_with_the_litmus_corpus() {
    let mut mismatches = Mismatches::default();
    for test in corpus::litmus() {
        let allowed = axiomatic::enumerate(&test.program);
        for (key, found) in [("arm", allowed.arm), ("rc11", allowed.rc11)] {
            mismatches.case(&format!("{} {key}", test.name), &test.program, || {
                same_outcomes(&found.outcomes, &test.expected[key].outcomes)?;
                same("executions", found.executions, test.expected[key].executions)
            });
        }
    }
    mismatches.assert_none();
}

#[test]
fn enumerator_and_machine_nest_as_their_models_do() {
    for seed in 0..1000 {
        let program = generate::mixed_orderings(seed);
        let [sc, tso] = HARDWARE.map(|(_, hardware)| machine::run(&program, hardware).outcomes);
        let axiomatic::Allowed { arm, rc11 } = axiomatic::enumerate(&program);
        let (arm, rc11) = (arm.outcomes, rc11.outcomes);
        for (stronger, weaker) in [(&sc, &tso), (&sc, &arm), (&tso, &rc11), (&arm, &rc11)] {
            assert!(stronger.is_subset(weaker), "seed {seed}\n{program}");
        }
    }
}

// The corpora have no loops or locks, so those are checked on programs with well-known answers.

fn two_threads(registers: usize, locations: usize, body: impl Fn(usize) -> Vec<Stmt>) -> Program {
    let workers = [0, 1].map(|id| Thread { body: body(id), registers });
    Program::fork_join(workers.to_vec(), locations)
}

fn store(at: usize, value: u8) -> Stmt {
    Stmt::Access(Access::Store { at, value: Const(value), order: Relaxed })
}

fn spin(until: Until) -> Stmt {
    Stmt::Spin { until, order: Relaxed, hint: Hint::Nothing }
}

fn increment() -> Vec<Stmt> {
    let (at, order) = (0, Relaxed);
    vec![
        Stmt::Access(Access::Load { to: 0, at, order }),
        Stmt::Access(Access::Store { at, value: RegPlus(0, 1), order }),
    ]
}

#[test]
fn locks_of_the_machine_lose_no_increment() {
    let at = 1;
    let spinlocks = [
        Until::TestAndSet { at },
        Until::TestAndTestAndSet { at },
        Until::CasFromZero { at, weak: false },
    ]
    .map(|until| [vec![spin(until)], increment(), vec![store(at, 0)]].concat());
    for body in spinlocks.into_iter().chain([vec![Stmt::Locked { mutex: 0, body: increment() }]]) {
        let answer = machine::run(&two_threads(1, 2, |_| body.clone()), Hardware::Tso);
        assert_eq!(answer.outcomes, Outcomes::from([vec![0, 1, 2, 0], vec![1, 0, 2, 0]]));
        assert!(!answer.can_get_stuck);
    }
}

#[test]
fn machine_finds_deadlocks_and_endless_waits() {
    let stuck = |body: &dyn Fn(usize) -> Vec<Stmt>| {
        machine::run(&two_threads(0, 2, body), Hardware::Tso).can_get_stuck
    };
    let nested = |mutex| {
        vec![Stmt::Locked { mutex, body: vec![Stmt::Locked { mutex: 1 - mutex, body: vec![] }] }]
    };
    let wait = |at| spin(Until::Equals { at, value: 1 });
    assert!(stuck(&nested));
    assert!(!stuck(&|_| nested(0)));
    assert!(stuck(&|id| vec![wait(1 - id), store(id, 1)]));
    assert!(!stuck(&|id| vec![store(id, 1), wait(1 - id)]));
    assert!(stuck(&|id| vec![store(id, 1), wait(1 - id), store(id, 0)]));
}

#[test]
fn threads_of_the_machine_share_one_budget_of_spurious_failures() {
    let mode = CasMode { weak: true, success: Relaxed, failure: Relaxed };
    let add_one = |at| {
        vec![Stmt::CasLoop { old: 0, retries: 1, at, new: RegPlus(0, 1), mode, reload: false }]
    };
    let program = Program { spurious: 1, ..two_threads(2, 2, add_one) };
    let expected = [(0, 0), (0, 1), (1, 0)].map(|(first, second)| vec![0, first, 0, second, 1, 1]);
    assert_eq!(machine::run(&program, Hardware::Sc).outcomes, Outcomes::from(expected));
}
