//! A preemption bound gives all that it promises, sampling finds what there is, and neither invents.

use crate::compare::{Comparison, Mismatches, fails, same, same_outcomes};
use crate::random::{builder, chosen_seeds};
use crate::support::machine::{self, Hardware, Precedence, run_bounded};
use crate::support::program::{Outcomes, Program};
use crate::support::{axiomatic, generate, interpret};
use wmlin::{Builder, FailureKind, MemoryModel};

/// The outcomes must lie between `least` and `all`, and be `all` if the search says it is exhaustive.
fn between(
    builder: Builder,
    program: &Program,
    least: &Outcomes,
    all: &Outcomes,
) -> Result<bool, String> {
    let (report, found) =
        interpret::check(builder, program).map_err(|failure| format!("false alarm\n{failure}"))?;
    let expected = if report.is_exhaustive() { all.clone() } else { &(&found & all) | least };
    same_outcomes(&found, &expected).map(|()| report.is_exhaustive())
}

fn is_exhaustive_unbounded(builder: Builder, program: &Program, all: &Outcomes) -> Comparison {
    same("exhaustive", between(builder.preemption_bound(1000), program, all, all)?, true)
}

fn against_the_machine(count: u64, generator: fn(u64) -> Program) {
    let (mut mismatches, mut narrower) = (Mismatches::default(), 0);
    for seed in chosen_seeds().unwrap_or(0..count) {
        let program = generator(seed);
        for hardware in [Hardware::Sc, Hardware::Tso] {
            let all = machine::run(&program, hardware);
            let name = format!("seed {seed} on {hardware:?}");
            let options = || builder(hardware, &program);
            if all.can_get_stuck {
                let kinds = [FailureKind::Deadlock, FailureKind::Livelock];
                mismatches.case(&name, &program, || {
                    fails(options().preemption_bound(1000), &program, &kinds)
                });
                continue;
            }
            for bound in 0..3 {
                let least = run_bounded(&program, hardware, bound).outcomes;
                narrower += u64::from(least != all.outcomes);
                mismatches.case(&format!("{name}, bound {bound}"), &program, || {
                    between(
                        options().preemption_bound(bound.into()),
                        &program,
                        &least,
                        &all.outcomes,
                    )
                    .map(drop)
                });
            }
            mismatches.case(&name, &program, || {
                is_exhaustive_unbounded(options(), &program, &all.outcomes)
            });
        }
    }
    mismatches.assert_none();
    assert!(narrower > 0 || chosen_seeds().is_some(), "the bound never mattered");
}

#[test]
fn branches_and_cas_loops() {
    against_the_machine(120, generate::branchy);
}

#[test]
fn spawns_and_joins() {
    against_the_machine(200, generate::spawns_and_joins);
}

#[test]
fn mutexes() {
    against_the_machine(200, generate::mutexes);
}

#[test]
fn spin_loops() {
    against_the_machine(60, generate::spinning);
}

#[test]
fn weak_cas() {
    against_the_machine(80, generate::weak_cas);
}

#[test]
fn violations_within_the_bound_are_found() {
    let mut mismatches = Mismatches::default();
    for seed in chosen_seeds().unwrap_or(0..150) {
        let program = generate::object(seed);
        for hardware in [Hardware::Sc, Hardware::Tso] {
            let violates = |&bound: &u8| {
                run_bounded(&program, hardware, bound).violated.contains(&Precedence::Standard)
            };
            if let Some(bound) = (0..3).find(violates) {
                mismatches.case(
                    &format!("seed {seed} on {hardware:?}, bound {bound}"),
                    &program,
                    || {
                        let options = builder(hardware, &program).preemption_bound(bound.into());
                        fails(options, &program, &[FailureKind::NotLinearizable])
                    },
                );
            }
        }
    }
    mismatches.assert_none();
}

/// Every interleaving is an execution of each weak model, so its bound carries over.
#[test]
fn arm_and_rc11() {
    let mut mismatches = Mismatches::default();
    for seed in chosen_seeds().unwrap_or(0..500) {
        let program = generate::mixed_orderings(seed);
        let axiomatic::Allowed { arm, rc11, .. } = axiomatic::enumerate(&program);
        for (model, all) in [(MemoryModel::Arm, arm.outcomes), (MemoryModel::Rc11, rc11.outcomes)] {
            mismatches.case(&format!("seed {seed} on {model:?}"), &program, || {
                let options = || Builder::new().memory_model(model);
                for bound in 0..3 {
                    let least = run_bounded(&program, Hardware::Sc, bound).outcomes;
                    between(options().preemption_bound(bound.into()), &program, &least, &all)?;
                }
                is_exhaustive_unbounded(options(), &program, &all)
            });
        }
    }
    mismatches.assert_none();
}

#[test]
fn sampling_reaches_nearly_every_outcome_and_no_other() {
    let (mut mismatches, mut reached, mut possible) = (Mismatches::default(), 0, 0);
    for seed in chosen_seeds().unwrap_or(0..100) {
        let weak = generate::mixed_orderings(seed);
        let axiomatic::Allowed { arm, rc11, .. } = axiomatic::enumerate(&weak);
        let mut cases = vec![
            (MemoryModel::Arm, weak.clone(), arm.outcomes),
            (MemoryModel::Rc11, weak, rc11.outcomes),
        ];
        for program in [generate::mutexes(seed), generate::spinning(seed), generate::weak_cas(seed)]
        {
            let all = machine::run(&program, Hardware::Tso);
            cases.extend((!all.can_get_stuck).then_some((MemoryModel::Tso, program, all.outcomes)));
        }
        for (model, program, all) in cases {
            mismatches.case(&format!("seed {seed} on {model:?}"), &program, || {
                let options = Builder::new().memory_model(model).spurious(program.spurious.into());
                let run =
                    || interpret::check(options.clone().sample(1000).sample_seed(seed), &program);
                let (report, found) = run().map_err(|failure| format!("false alarm\n{failure}"))?;
                (reached, possible) = (reached + found.len(), possible + all.len());
                same("report", (report.executions(), report.is_exhaustive()), (1000, false))?;
                same_outcomes(&found, &(&found & &all))
            });
        }
    }
    mismatches.assert_none();
    assert!(reached * 10 >= possible * 7, "only {reached} of {possible} outcomes");
}
