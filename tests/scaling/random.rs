//! However a random program's search is divided, it has the executions and verdict of the whole.

use crate::common::Scratch;
use crate::support::program::{Outcomes, Program};
use crate::support::{generate, interpret};
use wmlin::{Builder, FailureKind, MemoryModel};

type Verdict = Result<(u64, Outcomes), FailureKind>;

/// Adds up the reports of `builders`, which are parts of one search.
fn sum(builders: impl IntoIterator<Item = Builder>, program: &Program) -> Verdict {
    let (mut executions, mut outcomes) = (0, Outcomes::new());
    for builder in builders {
        let (report, found) =
            interpret::check(builder, program).map_err(|failure| failure.kind())?;
        executions += report.executions();
        outcomes.extend(found);
    }
    Ok((executions, outcomes))
}

/// Resumes until the checkpoint is gone.
fn in_steps(builder: Builder, step: u64, program: &Program) -> Verdict {
    let (scratch, mut outcomes) = (Scratch::new(), Outcomes::new());
    let builder = builder.checkpoint(scratch.file()).max_executions(step);
    loop {
        let (executions, found) = sum([builder.clone()], program)?;
        outcomes.extend(found);
        if scratch.files() == 0 {
            return Ok((executions, outcomes));
        }
    }
}

fn compare(generator: fn(u64) -> Program) {
    use MemoryModel::{Arm, Rc11, Sc, Tso};
    // Programs with next to no executions are compared too, but do not count.
    let wanted = std::env::var("SCALING_PROGRAMS").map_or(30, |count| count.parse().unwrap());
    let mut divided = 0;
    for (seed, model) in (0..wanted * 20).zip([Rc11, Tso, Arm, Sc].into_iter().cycle()) {
        let program = &generator(seed);
        let builder = Builder::new().memory_model(model).spurious(program.spurious.into());
        let whole = sum([builder.clone()], program);
        let same = |how: &str, found: Verdict| match (&found, &whole) {
            // Only workers put two kinds of failure in the order of the whole search.
            (Err(_), Err(_)) if !how.contains("workers") => {}
            _ => {
                let count = |verdict: &Verdict| verdict.clone().map(|(executions, _)| executions);
                assert_eq!(count(&found), count(&whole), "seed {seed}, {model}, {how}\n{program}");
                assert_eq!(found, whole, "seed {seed}, {model}, {how}\n{program}");
            }
        };
        for workers in [2, 3, 8] {
            same(&format!("{workers} workers"), sum([builder.clone().workers(workers)], program));
        }
        same("shards", sum((0..3).map(|index| builder.clone().shard(index, 3)), program));
        same("estimates", sum([builder.clone().on_progress(|_| ())], program));
        let executions = whole.as_ref().map_or(0, |(executions, _)| *executions);
        same("checkpoints", in_steps(builder, executions / 3 + 2, program));
        divided += u64::from(executions > 4);
        if divided == wanted {
            return;
        }
    }
    panic!("only {divided} programs had much to divide");
}

#[test]
fn branchy() {
    compare(generate::branchy);
}

#[test]
fn mixed_orderings() {
    compare(generate::mixed_orderings);
}

#[test]
fn spawns_and_joins() {
    compare(generate::spawns_and_joins);
}

#[test]
fn spinning() {
    compare(generate::spinning);
}

#[test]
fn mutexes() {
    compare(generate::mutexes);
}

#[test]
fn weak_cas() {
    compare(generate::weak_cas);
}

#[test]
fn objects() {
    compare(generate::object);
}
