//! The facade's bound finds all that loom finds at the same bound, and all that a lower one does.

mod program;

use program::{Outcome, Program, generate, on_loom, on_wmlin, smaller};
use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

/// loom's search is cut here, to keep the test quick.
const LOOM_RUNS: usize = 3_000;

/// A program that takes the facade more runs than this is not tried at the next bound.
const MANY_RUNS: u64 = 2_000;

fn by_loom(program: &'static Program, bound: usize) -> BTreeSet<Outcome> {
    let mut options = loom::model::Builder::new();
    options.preemption_bound = Some(bound);
    (options.max_permutations, options.checkpoint_interval) = (Some(LOOM_RUNS), LOOM_RUNS);
    let found = Arc::new(Mutex::new(BTreeSet::new()));
    let theirs = Arc::clone(&found);
    options.check(move || {
        let outcome = on_loom::run(program, true);
        theirs.lock().unwrap().insert(outcome);
    });
    std::mem::take(&mut found.lock().unwrap())
}

/// The outcomes, and the number of runs. With no bound they are those that the model allows.
fn by_facade(program: &'static Program, bound: Option<usize>) -> (BTreeSet<Outcome>, u64) {
    let options = wmlin::Builder::__for_loom().workers(1).progress(false);
    let found = Mutex::new(BTreeSet::new());
    let report =
        bound.into_iter().fold(options, wmlin::Builder::preemption_bound).try_check(|| {
            let outcome = on_wmlin::run(program, bound.is_some());
            found.lock().unwrap().insert(outcome);
        });
    let report = report.unwrap();
    (found.into_inner().unwrap(), report.executions())
}

/// The first outcome of `program` that a bound loses.
fn loss(program: &Program) -> Option<String> {
    let program = &*Box::leak(Box::new(program.clone()));
    let (mut below, mut allowed) = (by_facade(program, Some(0)).0, None);
    for bound in 1..=3 {
        let (found, runs) = by_facade(program, Some(bound));
        let mut is_allowed = |outcome: &&Outcome| {
            allowed.get_or_insert_with(|| by_facade(program, None).0).contains(*outcome)
        };
        for (rival, theirs) in [("the bound below", &below), ("loom", &by_loom(program, bound))] {
            if let Some(lost) = theirs.difference(&found).find(&mut is_allowed) {
                return Some(format!(
                    "bound {bound} loses {lost:?}, which {rival} finds in {program:?}"
                ));
            }
        }
        if runs > MANY_RUNS {
            break;
        }
        below = found;
    }
    None
}

/// The loss in the program of `seed`, shown on the least part of it that has one.
fn least_loss(seed: u64) -> Option<String> {
    let with_loss = |program| loss(&program).map(|loss| (program, loss));
    let mut least = with_loss(generate(seed))?;
    while let Some(less) = smaller(&least.0.clone()).find_map(with_loss) {
        least = less;
    }
    Some(format!("seed {seed}: {}", least.1))
}

/// `VERSUS_LOOM_SEEDS=100..2000` tries other programs.
#[test]
fn a_bound_loses_nothing_to_loom_or_to_the_bound_below() {
    let seeds = std::env::var("VERSUS_LOOM_SEEDS").unwrap_or("0..30".into());
    let (first, end) = seeds.split_once("..").expect("a range of seeds");
    let losses: Vec<_> =
        (first.parse().unwrap()..end.parse().unwrap()).filter_map(least_loss).collect();
    assert!(losses.is_empty(), "{} programs:\n{}", losses.len(), losses.join("\n"));
}
