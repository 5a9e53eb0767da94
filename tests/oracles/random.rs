//! Seeded random programs get the same answers from wmlin as from the oracles.

use crate::compare::{Mismatches, fails, passes};
use crate::support::machine::{self, Answer, Hardware, Precedence};
use crate::support::program::{Outcomes, Program};
use crate::support::{axiomatic, generate};
use std::collections::BTreeMap;
use std::ops::Range;
use wmlin::{Builder, Criterion, FailureKind, MemoryModel};

/// What a program can show, which its generator is meant to bring about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Sign {
    Finishes,
    GetsStuck,
    CasRetries,
    SpuriousFailureShows,
    TsoDiffersFromSc,
    ArmDiffersFromRc11,
    ArmDiffersFromTso,
    HoldsOnTso,
    FailsOnSc,
    FailsOnTsoAlone,
    CriteriaDiffer,
}

#[derive(Default)]
struct Run {
    seed: u64,
    mismatches: Mismatches,
    signs: BTreeMap<Sign, u64>,
}

pub fn chosen_seeds() -> Option<Range<u64>> {
    let text = std::env::var("ORACLE_SEEDS").ok()?;
    let parse = |(start, end): (&str, &str)| Some(start.parse().ok()?..end.parse().ok()?);
    let seeds = text.split_once("..").and_then(parse);
    Some(seeds.unwrap_or_else(|| panic!("ORACLE_SEEDS must look like 0..1000, not {text:?}")))
}

/// Tries `count` seeds, of which at least one in 200 must show each of the `wanted` signs.
fn for_seeds(count: u64, wanted: &[Sign], case: impl Fn(&mut Run)) {
    let seeds = chosen_seeds().unwrap_or(0..count);
    let tried = seeds.end.saturating_sub(seeds.start);
    let mut run = Run::default();
    for seed in seeds {
        run.seed = seed;
        case(&mut run);
    }
    println!("{tried} programs: {:?}", run.signs);
    // A few seeds, chosen to look at one mismatch, need not show everything.
    if tried >= count {
        for sign in wanted {
            let shown = run.signs.get(sign).copied().unwrap_or(0);
            assert!(shown * 200 >= tried, "only {shown} of {tried} programs show {sign:?}");
        }
    }
    run.mismatches.assert_none();
}

pub fn builder(hardware: Hardware, program: &Program) -> Builder {
    let model = match hardware {
        Hardware::Sc => MemoryModel::Sc,
        Hardware::Tso => MemoryModel::Tso,
    };
    Builder::new().memory_model(model).spurious(program.spurious.into())
}

impl Run {
    fn note(&mut self, sign: Sign, shown: bool) {
        if shown {
            *self.signs.entry(sign).or_default() += 1;
        }
    }

    fn note_retries(&mut self, program: &Program, outcomes: &Outcomes) {
        self.note(Sign::CasRetries, outcomes.iter().any(|outcome| program.retried_in(outcome)));
    }

    fn run_machine(&mut self, program: &Program) -> [(Hardware, Answer); 2] {
        let [sc, tso] =
            [Hardware::Sc, Hardware::Tso].map(|hardware| machine::run(program, hardware));
        self.note(Sign::GetsStuck, sc.can_get_stuck);
        // wmlin stops at a failure, so it is only asked for the outcomes of the other programs.
        if !tso.can_get_stuck {
            self.note(Sign::Finishes, true);
            self.note(Sign::TsoDiffersFromSc, sc.outcomes != tso.outcomes);
            self.note_retries(program, &sc.outcomes);
        }
        [(Hardware::Sc, sc), (Hardware::Tso, tso)]
    }

    fn compare_outcomes(&mut self, program: &Program) {
        for (hardware, answer) in self.run_machine(program) {
            let name = format!("seed {} on {hardware:?}", self.seed);
            self.mismatches.case(&name, program, || {
                let builder = builder(hardware, program);
                if answer.can_get_stuck {
                    fails(builder, program, &[FailureKind::Deadlock, FailureKind::Livelock])
                } else {
                    passes(builder, program, &answer.outcomes, answer.graphs)
                }
            });
        }
    }

    fn compare_verdicts(&mut self, program: &Program) {
        let answers = self.run_machine(program);
        let [sc, tso] = answers.each_ref().map(|(_, answer)| answer.violated.len());
        self.note(Sign::HoldsOnTso, tso == 0);
        self.note(Sign::FailsOnSc, sc > 0);
        self.note(Sign::FailsOnTsoAlone, sc == 0 && tso > 0);
        self.note(Sign::CriteriaDiffer, 0 < tso && tso < Precedence::ALL.len());
        for (hardware, answer) in answers {
            assert!(!answer.can_get_stuck, "a generated object must finish:\n{program}");
            for precedence in Precedence::ALL {
                let name = format!("seed {} on {hardware:?}, {precedence:?}", self.seed);
                self.mismatches.case(&name, program, || {
                    let builder = builder(hardware, program).criterion(match precedence {
                        Precedence::Standard => Criterion::Standard,
                        Precedence::FlushedInOrder => Criterion::FlushedInOrder,
                        Precedence::Flushed => Criterion::Flushed,
                    });
                    if answer.violated.contains(&precedence) {
                        fails(builder, program, &[FailureKind::NotLinearizable])
                    } else {
                        passes(builder, program, &answer.outcomes, None)
                    }
                });
            }
        }
    }
}

#[test]
fn branches_and_cas_loops() {
    for_seeds(400, &[Sign::CasRetries, Sign::TsoDiffersFromSc], |run| {
        run.compare_outcomes(&generate::branchy(run.seed));
    });
}

#[test]
fn spawns_and_joins() {
    for_seeds(800, &[Sign::TsoDiffersFromSc], |run| {
        run.compare_outcomes(&generate::spawns_and_joins(run.seed));
    });
}

#[test]
fn spin_loops() {
    for_seeds(800, &[Sign::Finishes, Sign::GetsStuck, Sign::TsoDiffersFromSc], |run| {
        run.compare_outcomes(&generate::spinning(run.seed));
    });
}

#[test]
fn mutexes() {
    for_seeds(800, &[Sign::Finishes, Sign::GetsStuck, Sign::TsoDiffersFromSc], |run| {
        run.compare_outcomes(&generate::mutexes(run.seed));
    });
}

#[test]
fn weak_cas() {
    for_seeds(
        400,
        &[Sign::CasRetries, Sign::SpuriousFailureShows, Sign::TsoDiffersFromSc],
        |run| {
            let program = generate::weak_cas(run.seed);
            let outcomes = |spurious| {
                machine::run(&Program { spurious, ..program.clone() }, Hardware::Sc).outcomes
            };
            run.note(Sign::SpuriousFailureShows, outcomes(0) != outcomes(program.spurious));
            run.compare_outcomes(&program);
        },
    );
}

#[test]
fn objects() {
    let wanted = [
        Sign::HoldsOnTso,
        Sign::FailsOnSc,
        Sign::FailsOnTsoAlone,
        Sign::CriteriaDiffer,
        Sign::CasRetries,
    ];
    for_seeds(600, &wanted, |run| run.compare_verdicts(&generate::object(run.seed)));
}

#[test]
fn mixed_orderings_on_arm_and_rc11() {
    for_seeds(
        3000,
        &[Sign::CasRetries, Sign::ArmDiffersFromRc11, Sign::ArmDiffersFromTso],
        |run| {
            let program = generate::mixed_orderings(run.seed);
            let axiomatic::Allowed { arm, rc11 } = axiomatic::enumerate(&program);
            run.note(Sign::ArmDiffersFromRc11, arm.outcomes != rc11.outcomes);
            run.note(
                Sign::ArmDiffersFromTso,
                arm.outcomes != machine::run(&program, Hardware::Tso).outcomes,
            );
            run.note_retries(&program, &arm.outcomes);
            for (model, expected) in [(MemoryModel::Arm, arm), (MemoryModel::Rc11, rc11)] {
                run.mismatches.case(&format!("seed {} on {model:?}", run.seed), &program, || {
                    let builder = Builder::new().memory_model(model);
                    passes(builder, &program, &expected.outcomes, Some(expected.executions))
                });
            }
        },
    );
}
