//! Every object gets the listed verdicts, and each failure replays from its seed alone.

use crate::compare::{Mismatches, fails, same};
use crate::support::{corpus, interpret};
use wmlin::{Builder, Criterion, FailureKind, MemoryModel};

fn criterion(name: &str) -> Criterion {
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
