//! The benchmark's workloads keep their counts, which are GenMC's where those are exact.

use crate::common::rc11;
use crate::progress::{observed, ratio_at_a_tenth};
use wmlin as checker;

#[allow(dead_code, reason = "the benchmark uses the rest")]
#[path = "../../benches/peers/cases.rs"]
mod cases;
#[path = "../../benches/peers/workloads.rs"]
mod programs;

#[test]
fn workers_and_shards_count_as_one_thread_does() {
    for case in cases::CASES {
        let body = programs::by_name(case.name, case.loom_size.unwrap_or(3)).unwrap();
        let count = |builder: wmlin::Builder| builder.try_check(&body).unwrap().executions();
        let whole = case.counts.map_or_else(|| count(rc11()), |(small, _)| small);
        for workers in [1, 2, 3, 8] {
            assert_eq!(count(rc11().workers(workers)), whole, "{}, {workers} workers", case.name);
        }
        let shards: u64 = (0..5).map(|index| count(rc11().shard(index, 5))).sum();
        assert_eq!(shards, whole, "{} in shards", case.name);
    }
}

#[test]
fn sixteen_shards_of_a_large_search_are_balanced() {
    for (case, whole) in cases::exact().filter(|&(_, whole)| whole >= 100_000) {
        let body = programs::by_name(case.name, case.large_size).unwrap();
        let count = |index| rc11().shard(index, 16).try_check(&body).unwrap().executions();
        let counts: Vec<_> = (0..16).map(count).collect();
        assert_eq!(counts.iter().sum::<u64>(), whole, "{}", case.name);
        assert!(counts.iter().all(|count| count * 8 <= whole), "{}: {counts:?}", case.name);
    }
}

#[test]
fn the_estimate_after_a_tenth_is_within_a_factor_of_three() {
    for (case, whole) in cases::exact() {
        let (builder, log) = observed(rc11().max_executions(whole / 10));
        builder.try_check(programs::by_name(case.name, case.large_size).unwrap()).unwrap();
        let ratio = ratio_at_a_tenth(&log, whole);
        assert!((1.0 / 3.0..=3.0).contains(&ratio), "{}: {ratio}", case.name);
    }
}
