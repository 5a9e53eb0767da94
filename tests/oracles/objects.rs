//! Every object gets the listed verdicts, and each failure replays from its seed alone.

use crate::compare::{Mismatches, fails, same};
use crate::support::program::{Access, Program, Stmt};
use crate::support::{corpus, interpret};
use std::sync::atomic::Ordering::SeqCst;
use wmlin::{Builder, Criterion, FailureKind, MemoryModel};

pub fn criterion(name: &str) -> Criterion {
    match name {
        "standard" => Criterion::Standard,
        "flushed_in_order" => Criterion::FlushedInOrder,
        "flushed" => Criterion::Flushed,
        "happens_before" => Criterion::HappensBefore,
        other => panic!("unknown criterion {other}"),
    }
}

fn agrees_with_corpus(key: &str, builder: impl Fn() -> Builder) {
    let mut mismatches = Mismatches::default();
    for object in corpus::objects() {
        let program = &object.program;
        for (name, &holds) in &object.holds[key] {
            mismatches.case(&format!("{} {name}", object.name), program, || {
                let builder = builder().criterion(criterion(name));
                if !holds {
                    return fails(builder, program, &[FailureKind::NotLinearizable]);
                }
                match interpret::check(builder, program) {
                    Ok((report, _)) => same("exhaustive", report.is_exhaustive(), true),
                    Err(failure) => {
                        Err(format!("false alarm of kind {:?}\n{failure}", failure.kind()))
                    }
                }
            });
        }
    }
    mismatches.assert_none();
}

#[test]
fn sc() {
    agrees_with_corpus("sc", || Builder::new().memory_model(MemoryModel::Sc));
}

#[test]
fn tso() {
    agrees_with_corpus("tso", || Builder::new().memory_model(MemoryModel::Tso));
}

#[test]
fn arm() {
    agrees_with_corpus("arm", || Builder::new().memory_model(MemoryModel::Arm));
}

fn all_seq_cst(program: &Program) -> Program {
    let mut program = program.clone();
    for call in program.threads.iter_mut().flat_map(|thread| &mut thread.body) {
        let Stmt::Call { body, .. } = call else { continue };
        for stmt in body {
            match stmt {
                Stmt::Access(
                    Access::Load { order, .. }
                    | Access::Store { order, .. }
                    | Access::Swap { order, .. }
                    | Access::FetchAdd { order, .. },
                ) => *order = SeqCst,
                Stmt::Access(Access::Cas { mode, .. }) => {
                    (mode.success, mode.failure) = (SeqCst, SeqCst);
                }
                _ => {}
            }
        }
    }
    program
}

/// POWER has no verdicts of its own in the corpus. It can run whatever `Sc` can, and with nothing
/// but `SeqCst` accesses it can do no more.
#[test]
fn power() {
    let mut mismatches = Mismatches::default();
    for object in corpus::objects() {
        let (program, strong) = (&object.program, all_seq_cst(&object.program));
        for (name, &holds) in &object.holds["sc"] {
            let builder =
                || Builder::new().memory_model(MemoryModel::Power).criterion(criterion(name));
            let rejects = |program| fails(builder(), program, &[FailureKind::NotLinearizable]);
            let case = format!("{} {name}", object.name);
            if !holds {
                mismatches.case(&case, program, || rejects(program));
            }
            // Stronger orderings add to happens-before, whatever the model.
            if name != "happens_before" || strong == *program {
                mismatches.case(&case, &strong, || match holds {
                    true => {
                        interpret::check(builder(), &strong).map(drop).map_err(|f| f.to_string())
                    }
                    false => rejects(&strong),
                });
            }
        }
    }
    mismatches.assert_none();
}
