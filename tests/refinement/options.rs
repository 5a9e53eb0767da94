//! Seeds, bounds and budgets.

use crate::clients::{counter, put_and_steal, release_and_try};
use crate::deque::Variant::{Published, Repaired};
use crate::{fails, lock, under};
use std::process::Command;
use wmlin::Builder;
use wmlin::FailureKind::{NotRefinement, Usage};
use wmlin::MemoryModel::{Arm, Tso};

#[test]
fn the_failure_lists_what_the_specification_allows() {
    let listed = "it can only return\n  Empty\n  Fail\n  Value(1)\n";
    let failure = fails(Builder::new(), NotRefinement, &[listed], || put_and_steal(Published));
    assert_eq!(failure.memory_model(), Some(Arm));
}

#[test]
#[should_panic(expected = "not a refinement under Arm")]
fn check_refinement_panics() {
    Builder::new().check_refinement(|| put_and_steal(Published));
}

#[test]
fn nothing_cuts_the_specifications_side_short() {
    let client = || release_and_try(lock::Variant::Repaired);
    let partial = [
        Builder::new().preemption_bound(0),
        Builder::new().max_executions(5),
        Builder::new().max_duration(std::time::Duration::ZERO),
    ];
    let sampled = (0..5).map(|seed| Builder::new().sample(2).sample_seed(seed));
    for builder in partial.into_iter().chain(sampled) {
        assert!(!builder.try_check_refinement(client).unwrap().is_exhaustive());
    }
}

#[test]
fn bounded_and_sampled_searches_find_a_fault() {
    for builder in [under(Arm).preemption_bound(2), under(Arm).sample(2000)] {
        fails(builder, NotRefinement, &["return\n  1\n"], || counter(lock::Variant::Published));
    }
}

#[test]
fn workers_give_the_same_verdicts() {
    let client = || counter(lock::Variant::Repaired);
    let alone = Builder::new().workers(1).check_refinement(client).executions();
    assert_eq!(Builder::new().workers(3).check_refinement(client).executions(), alone);
    crate::refuted(under(Arm).workers(3), "1", || counter(lock::Variant::Published));
}

#[test]
fn a_seed_must_fit() {
    let failure = fails(under(Arm), NotRefinement, &[], || put_and_steal(Published));
    fails(Builder::new().replay(failure.seed()), Usage, &["does not fit"], || {
        put_and_steal(Repaired)
    });
    fails(Builder::new().replay("w1-x"), Usage, &["garbled"], || put_and_steal(Repaired));
}

/// Run in another process, this passes only if the seed is replayed: the budget allows no search.
#[test]
fn a_seed_replays_from_the_environment() {
    let client = || release_and_try(lock::Variant::Published);
    if let Ok(seed) = std::env::var("WMLIN_REPLAY") {
        let failure =
            fails(Builder::new().max_executions(0), NotRefinement, &["(0, false)"], client);
        return assert_eq!(failure.seed(), seed);
    }
    let failure = fails(under(Tso), NotRefinement, &[], client);
    let output = Command::new(std::env::current_exe().unwrap())
        .args(["--exact", "options::a_seed_replays_from_the_environment"])
        .env("WMLIN_REPLAY", failure.seed())
        .output()
        .unwrap();
    let text = String::from_utf8_lossy(&output.stdout);
    assert!(text.contains("1 passed"), "{text}");
}
