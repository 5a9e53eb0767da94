//! However a search under a preemption bound is divided, it has the outcomes of the whole.

use crate::common::{Scratch, check_tickets, rc11, tickets};
use crate::support::{generate, interpret};
use std::collections::BTreeSet;
use std::sync::Mutex;
use wmlin::{Builder, FailureKind};

/// Its executions so far, and the outcomes or the failure.
type Part<T> = Result<(u64, BTreeSet<T>), FailureKind>;

fn kinds(bound: usize) -> [Builder; 2] {
    [false, true].map(|is_facade| rc11().loom_facade(is_facade).preemption_bound(bound))
}

/// Resumes, with other workers each time, until the checkpoint is gone.
fn in_steps<T: Ord>(options: &Builder, step: u64, check: impl Fn(Builder) -> Part<T>) -> Part<T> {
    let (scratch, mut outcomes) = (Scratch::new(), BTreeSet::new());
    for workers in [1, 3, 2].into_iter().cycle() {
        let options = options.clone().checkpoint(scratch.file()).workers(workers);
        let (executions, found) = check(options.max_executions(step))?;
        outcomes.extend(found);
        if scratch.files() == 0 {
            return Ok((executions, outcomes));
        }
    }
    unreachable!()
}

/// Returns the executions of the whole search.
fn compare<T: Ord>(options: &Builder, context: &str, check: impl Fn(Builder) -> Part<T>) -> u64 {
    let whole = check(options.clone());
    let executions = whole.as_ref().map_or(0, |it| it.0);
    let shards = (0..3).try_fold((0, BTreeSet::new()), |(sum, mut all), index| {
        let (executions, found) = check(options.clone().shard(index, 3).workers(1 + index))?;
        all.extend(found);
        Ok((sum + executions, all))
    });
    let parts = [
        ("2 workers", check(options.clone().workers(2))),
        ("5 workers", check(options.clone().workers(5))),
        ("shards", shards),
        ("checkpoints", in_steps(options, executions / 5 + 1, &check)),
    ];
    for (how, part) in parts {
        let (Ok((_, expected)), Ok((_, found))) = (&whole, &part) else {
            assert_eq!(whole.is_ok(), part.is_ok(), "{how} on {context}");
            continue;
        };
        // Through the facade, a preemption that no race calls for can show more than loom would.
        assert!(found.is_superset(expected), "{how} on {context}");
        assert!(found == expected || how == "shards", "{how} on {context}");
    }
    executions
}

#[test]
fn tickets_keep_their_orders() {
    for options in [0, 1, 3].into_iter().flat_map(kinds) {
        compare(&options, "tickets", |options| {
            let (report, seen) = check_tickets(&options, 4);
            Ok((report.executions(), seen.into_iter().collect()))
        });
    }
}

/// `SCALING_PROGRAMS` tries more.
#[test]
fn random_programs_keep_their_outcomes() {
    use generate::{branchy, mixed_orderings, mutexes, spawns_and_joins, spinning, weak_cas};
    let wanted = std::env::var("SCALING_PROGRAMS").map_or(30, |count| count.parse().unwrap());
    let generators = [branchy, mixed_orderings, mutexes, spawns_and_joins, spinning, weak_cas];
    let mut divided = 0;
    for (seed, generator) in (0..wanted * 20).zip(generators.into_iter().cycle()) {
        let program = &generator(seed);
        for options in kinds(1 + seed as usize / 6 % 2) {
            let options = options.spurious(program.spurious.into());
            let executions = compare(&options, &format!("seed {seed}\n{program}"), |options| {
                let (report, found) = interpret::check(options, program).map_err(|it| it.kind())?;
                Ok((report.executions(), found.into_iter().collect()))
            });
            divided += u64::from(executions > 32);
        }
        if divided >= wanted {
            return;
        }
    }
    panic!("only {divided} programs had much to divide");
}

#[test]
fn a_shard_makes_a_part_and_a_checkpoint_repeats_little() {
    for options in kinds(3) {
        let count = |options: Builder| {
            let (report, seen) = check_tickets(&options, 4);
            Ok((report.executions(), seen.into_iter().collect::<BTreeSet<_>>()))
        };
        let whole = count(options.clone()).unwrap().0;
        let shards = (0..8).map(|index| count(options.clone().shard(index, 8)).unwrap().0);
        let shards: Vec<_> = shards.collect();
        assert!(shards.iter().sum::<u64>() >= whole, "{shards:?} of {whole}");
        assert!(shards.iter().all(|shard| shard * 2 < whole), "{shards:?} of {whole}");
        let resumed = in_steps(&options, whole / 4, count).unwrap().0;
        assert!((whole..2 * whole).contains(&resumed), "{resumed} of {whole}");
    }
}

#[test]
fn a_failure_anywhere_is_found_by_workers() {
    for options in kinds(2) {
        for &bad in check_tickets(&options, 3).1.iter().step_by(41) {
            assert!(options.clone().workers(3).try_check(|| assert_ne!(tickets(3), bad)).is_err());
        }
    }
}

#[cfg(unix)]
#[test]
fn the_estimate_is_within_a_factor_of_four_and_leaves_no_trace() {
    for options in kinds(3) {
        let (whole, order) = check_tickets(&options, 4);
        let estimates = std::sync::Arc::new(Mutex::new(Vec::new()));
        let log = estimates.clone();
        let options = options.on_progress(move |it| log.lock().unwrap().extend(it.estimate()));
        assert_eq!(check_tickets(&options, 4).1, order);
        let (first, whole) = (estimates.lock().unwrap()[0], whole.executions());
        assert!((whole / 4..whole * 4).contains(&first), "{first} for {whole}");
    }
}

/// Two workers wrote each sample, after 300 executions.
#[test]
fn stored_stacks_resume() {
    let samples =
        [include_str!("../data/bound.checkpoint"), include_str!("../data/facade-bound.checkpoint")];
    for ((options, sample), left) in kinds(3).into_iter().zip(samples).zip([(86, 83), (145, 90)]) {
        let scratch = Scratch::new();
        std::fs::write(scratch.file(), sample).unwrap();
        let (report, seen) = check_tickets(&options.checkpoint(scratch.file()), 3);
        assert_eq!((report.executions() - 300, BTreeSet::from_iter(seen).len()), left);
    }
}
