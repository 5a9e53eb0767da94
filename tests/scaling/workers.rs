use crate::common::{check_tickets, distinct, rc11, ticket_orders, tickets};
use std::collections::HashSet;
use std::sync::Mutex;
use wmlin::{Builder, FailureKind};

#[test]
fn each_execution_runs_once_on_some_worker() {
    for workers in [1, 2, 3, 8] {
        let (report, seen) = check_tickets(&rc11().workers(workers), 4);
        assert!(report.is_exhaustive());
        let counts = [report.executions(), seen.len() as u64, distinct(seen)];
        assert_eq!(counts, [ticket_orders(4); 3], "{workers} workers");
    }
}

#[test]
fn only_workers_bring_other_threads() {
    let threads = |builder: Builder| {
        let seen = Mutex::new(HashSet::new());
        builder.check(|| {
            tickets(4);
            seen.lock().unwrap().insert(std::thread::current().id());
        });
        seen.into_inner().unwrap()
    };
    assert_eq!(threads(rc11()), HashSet::from([std::thread::current().id()]));
    assert_eq!(threads(rc11().workers(2)).len(), 2);
    assert_eq!(threads(rc11().workers(2).preemption_bound(4)).len(), 2);
}

#[test]
fn a_failure_anywhere_is_found_and_replays_on_one_thread() {
    let (_, order) = check_tickets(&rc11(), 3);
    for (bad, workers) in order.iter().step_by(97).zip([2, 3, 8].into_iter().cycle()) {
        let test = || assert_ne!(tickets(3), *bad);
        let failure = rc11().workers(workers).try_check(test).unwrap_err();
        let again = Builder::new().replay(failure.seed()).try_check(test).unwrap_err();
        assert_eq!((again.kind(), again.seed()), (FailureKind::Panic, failure.seed()));
    }
}

#[test]
fn the_verdict_is_that_of_the_first_failure_in_one_threads_order() {
    let (_, order) = check_tickets(&rc11(), 3);
    let later: HashSet<_> = order[401..].iter().collect();
    for workers in [1, 2, 3, 8] {
        let failure = rc11().workers(workers).try_check(|| {
            let outcome = tickets(3);
            assert_ne!(outcome, order[400]);
            if later.contains(&outcome) {
                let lock = wmlin::sync::Mutex::new(());
                let _both = (lock.lock(), lock.lock());
            }
        });
        assert_eq!(failure.unwrap_err().kind(), FailureKind::Panic, "{workers} workers");
    }
}

#[test]
fn a_budget_is_exact_for_any_number_of_workers() {
    for (workers, budget) in [(2, 1), (3, 1000), (8, 1679), (8, 1680), (2, 1681)] {
        let (report, seen) = check_tickets(&rc11().workers(workers).max_executions(budget), 3);
        assert_eq!([report.executions(), distinct(seen)], [budget.min(1680); 2]);
        assert_eq!(report.is_exhaustive(), budget >= 1680);
    }
}

#[test]
fn workers_and_shards_run_the_same_samples() {
    let sorted = |builders: &[Builder]| {
        let mut seen: Vec<_> = builders.iter().flat_map(|b| check_tickets(b, 4).1).collect();
        seen.sort_unstable();
        seen
    };
    let sampling = rc11().sample(1000).sample_seed(7);
    let alone = sorted(std::slice::from_ref(&sampling));
    assert!(alone.len() == 1000 && distinct(alone.clone()) > 100);
    assert_eq!(sorted(&[sampling.clone().workers(3)]), alone);
    assert_eq!(sorted(&[0, 1, 2].map(|index| sampling.clone().shard(index, 3))), alone);
}

#[test]
fn a_panic_in_the_observer_reaches_the_caller() {
    let builder = rc11().workers(3).on_progress(|progress| assert!(progress.executions() < 50));
    assert!(std::panic::catch_unwind(|| check_tickets(&builder, 3)).is_err());
}
