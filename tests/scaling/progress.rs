use crate::child::output;
use crate::common::{check_tickets, distinct, rc11, ticket_orders, tickets};
use std::sync::{Arc, Mutex};
use wmlin::{Builder, Progress};

pub fn observed(builder: Builder) -> (Builder, Arc<Mutex<Vec<Progress>>>) {
    let log = Arc::new(Mutex::new(Vec::new()));
    let sink = log.clone();
    (builder.on_progress(move |progress| sink.lock().unwrap().push(*progress)), log)
}

/// The estimate after a tenth of `total` executions, over that total.
pub fn ratio_at_a_tenth(log: &Mutex<Vec<Progress>>, total: u64) -> f64 {
    let log = log.lock().unwrap();
    let progress = log.iter().rfind(|progress| progress.executions() <= total / 10).unwrap();
    progress.estimate().expect("an estimate") as f64 / total as f64
}

#[test]
fn estimating_runs_nothing_twice_and_covers_all_models() {
    for workers in [1, 3] {
        let (builder, log) = observed(Builder::new().workers(workers));
        let ((report, seen), total) = (check_tickets(&builder, 4), 3 * ticket_orders(4));
        assert_eq!([report.executions(), seen.len() as u64, 3 * distinct(seen)], [total; 3]);
        let ratio = ratio_at_a_tenth(&log, total);
        assert!((0.33..3.0).contains(&ratio), "{ratio}");
        let counts: Vec<_> = log.lock().unwrap().iter().map(Progress::executions).collect();
        assert!(counts.is_sorted_by(|a, b| a < b && b - a <= 256) && counts.ends_with(&[total]));
    }
}

#[test]
fn no_failure_slips_past_the_probes() {
    let (builder, _) = observed(rc11());
    let (_, order) = check_tickets(&builder, 3);
    assert_ne!(order, check_tickets(&rc11(), 3).1, "probes change the order");
    for &bad in order.iter().step_by(61) {
        assert!(builder.try_check(|| assert_ne!(tickets(3), bad)).is_err());
    }
}

#[test]
fn a_bound_that_may_not_fork_has_no_estimate_and_samples_have_an_exact_one() {
    for (builder, estimate) in
        [(rc11().preemption_bound(3).bugs_first(false), None), (rc11().sample(700), Some(700))]
    {
        let (builder, log) = observed(builder);
        let (report, _) = check_tickets(&builder, 4);
        let log = log.lock().unwrap();
        assert_eq!(log.last().unwrap().executions(), report.executions());
        assert!(log.iter().all(|progress| progress.estimate() == estimate));
    }
}

#[test]
fn a_long_check_shows_its_progress_under_the_test_harness() {
    let long = [("EACH", "6"), ("WMLIN_MAX_DURATION", "3")];
    let silent = std::thread::spawn(move || output(&[long[0], long[1], ("WMLIN_PROGRESS", "0")]));
    let (_, shown) = output(&long);
    assert!(shown.starts_with("wmlin: child::child: "), "{shown}");
    assert!(shown.contains(" executions of about ") && shown.contains("/s, about "), "{shown}");
    assert!(shown.lines().count() <= 2 && !shown.contains('\x1b'), "{shown}");
    assert_eq!(silent.join().unwrap().1, "");
    assert_eq!(output(&[]).1, "", "a short check is silent");
}
