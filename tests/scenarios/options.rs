//! A scenario under the options of a builder.

use crate::subjects::{chase_lev::Variant::FenceMoved, deque};
use crate::support::{Anything, Spy, client_of, counter, mentions, refused, sc};
use std::sync::{Arc, Mutex};
use std::time::Duration;
use wmlin::specs::Deque;
use wmlin::sync::atomic::{AtomicU32, Ordering::Relaxed};
use wmlin::{Builder, Criterion, FailureKind, MemoryModel, Role, Scenario};

#[test]
fn the_model_and_the_criterion_apply() {
    let scenario = deque(FenceMoved, Deque::new(), usize::MAX).max_calls(2);
    assert!(sc().check_scenario(&scenario).is_exhaustive());
    let weaker = Builder::new().criterion(Criterion::HappensBefore).check_scenario(&scenario);
    mentions(weaker, &["under Tso", "under Arm", "under Rc11", "every client"]);
    let failure = Builder::new().try_check_scenario(&scenario).unwrap_err();
    assert_eq!(
        (client_of(&failure).as_str(), failure.memory_model()),
        ("Put(1) || Steal", Some(MemoryModel::Tso))
    );
}

#[test]
#[should_panic(expected = "The client is `FetchAdd(1) || FetchAdd(1)`")]
fn check_panics_with_the_client() {
    sc().check_scenario(&counter(false));
}

#[test]
fn a_budget_of_executions_covers_the_whole_run() {
    let scenario = counter(true).max_calls(3);
    let all = Builder::new().check_scenario(&scenario).executions();
    for budget in [1, 2, 100, all - 1, all, all + 1] {
        let report = Builder::new().max_executions(budget).try_check_scenario(&scenario).unwrap();
        assert_eq!((report.executions(), report.is_exhaustive()), (budget.min(all), budget >= all));
        assert_eq!(report.to_string().contains("every client"), budget >= all, "{report}");
    }
    refused(sc().max_executions(0), scenario, "no client was checked");
}

#[test]
fn a_budget_of_time_covers_the_whole_run() {
    for time in [Duration::ZERO, Duration::from_millis(100)] {
        let report =
            sc().max_duration(time).try_check_scenario(&counter(true).max_calls(200)).unwrap();
        assert!(!report.is_exhaustive() && report.clients() > 0);
        mentions(report, &["the time ran out", "it stopped at the clients of"]);
    }
}

#[test]
fn a_bound_or_sampled_executions_are_not_exhaustive() {
    for options in [sc().preemption_bound(0), sc().sample(2)] {
        let report = options.try_check_scenario(&counter(true)).unwrap();
        assert!(
            !report.is_exhaustive() && !report.to_string().contains("every client"),
            "{report}"
        );
    }
}

#[test]
fn shards_divide_the_clients() {
    let ran = |options: Builder| {
        let (scenario, log) = Spy::scenario();
        let report =
            options.try_check_scenario(&scenario.role(Spy::role("Ab")).max_calls(3)).unwrap();
        (std::mem::take(&mut *log.lock().unwrap()), report.is_exhaustive())
    };
    let (mut whole, mut parts) = (ran(sc()).0, Vec::new());
    for (part, is_exhaustive) in (0..3).map(|index| ran(sc().shard(index, 3))) {
        assert!(!is_exhaustive && part.len().abs_diff(whole.len() / 3) <= 1);
        parts.extend(part);
    }
    whole.sort();
    parts.sort();
    assert_eq!(parts, whole);
    refused(sc().shard(5, 6), counter(true).max_calls(1), "Use fewer shards");
    refused(sc().shard(6, 6), counter(true), "shards count from 0");
}

#[test]
fn workers_change_nothing() {
    let scenario = counter(true).max_calls(3);
    let text = |options: Builder| options.check_scenario(&scenario).to_string();
    assert_eq!(text(sc().workers(3)), text(sc()));
    let failure = sc().workers(3).try_check_scenario(&counter(false)).unwrap_err();
    assert_eq!(client_of(&failure), "FetchAdd(1) || FetchAdd(1)");
}

#[test]
fn progress_counts_on_across_clients() {
    let counts = Arc::new(Mutex::new(Vec::new()));
    let theirs = counts.clone();
    let options = sc().on_progress(move |so_far| theirs.lock().unwrap().push(so_far.executions()));
    let report = options.check_scenario(&counter(true).max_calls(3));
    let counts = counts.lock().unwrap();
    assert!(counts.is_sorted());
    assert_eq!(
        (counts.len() as u64, counts.last()),
        (report.clients(), Some(&report.executions()))
    );
}

#[test]
fn the_facade_does_not_count_a_drop_as_a_write() {
    // Whoever is last drops the atomic, and only std's `Arc` orders that after the other's store.
    let handle = |shared: &mut (Option<Arc<AtomicU32>>, u32)| {
        shared.1 += 1;
        if shared.1 == 2 { shared.0.take() } else { shared.0.clone() }
    };
    let store = |handle: &mut Option<Arc<AtomicU32>>, _: &_| {
        handle.take().into_iter().for_each(|word| word.store(1, Relaxed));
    };
    let scenario = Scenario::new(Anything, || (Some(Arc::new(AtomicU32::new(0))), 0))
        .role(Role::with_handle("user", handle, store).op(('s', 0)))
        .max_calls(2);
    assert_eq!(sc().try_check_scenario(&scenario).unwrap_err().kind(), FailureKind::DataRace);
    assert!(sc().loom_facade(true).check_scenario(&scenario).is_exhaustive());
}
