use crate::common::{check_tickets, distinct, rc11, ticket_orders, tickets};
use std::collections::HashSet;

#[test]
fn shards_cover_the_search_and_count_each_execution_once() {
    for (each, count, workers) in [(4, 16, 1), (4, 3, 2), (3, 2, 1), (1, 16, 1)] {
        let (mut sum, mut seen, mut plans) = (0, Vec::new(), HashSet::new());
        for index in 0..count {
            let (report, outcomes) =
                check_tickets(&rc11().shard(index, count).workers(workers), each);
            let text = report.to_string();
            let (_, plan) = text.split_once(&format!("only shard {index}/{count}")).expect(&text);
            assert!(!report.is_exhaustive());
            assert!(outcomes.len() as u64 <= report.executions() + 1024, "the plan is small");
            plans.insert(plan.to_string());
            sum += report.executions();
            seen.extend(outcomes);
        }
        assert_eq!([sum, distinct(seen)], [ticket_orders(each); 2]);
        assert_eq!(plans.len(), 1);
    }
}

#[test]
fn one_shard_of_one_is_the_whole_search() {
    let (report, seen) = check_tickets(&rc11().shard(0, 1), 3);
    assert!(report.is_exhaustive());
    assert_eq!([report.executions(), seen.len() as u64], [ticket_orders(3); 2]);
}

#[test]
fn some_shard_finds_each_failure() {
    let (_, order) = check_tickets(&rc11(), 3);
    for &bad in order.iter().step_by(211) {
        let fails =
            |index| rc11().shard(index, 4).try_check(|| assert_ne!(tickets(3), bad)).is_err();
        assert!((0..4).any(fails));
    }
}
