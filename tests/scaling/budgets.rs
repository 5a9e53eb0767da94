use std::time::Duration;
use wmlin::sync::atomic::{AtomicU8, Ordering::Relaxed};
use wmlin::{Builder, thread};

/// Two executions under each model.
fn race() {
    static X: AtomicU8 = AtomicU8::new(0);
    let writer = thread::spawn(|| X.store(1, Relaxed));
    X.load(Relaxed);
    writer.join().unwrap();
}

#[test]
fn a_budget_of_executions_spans_the_models() {
    for budget in 0..8 {
        let report = Builder::new().max_executions(budget).try_check(race).unwrap();
        assert_eq!(report.executions(), budget.min(6));
        assert_eq!(report.is_exhaustive(), budget >= 6, "{report}");
    }
    let text = Builder::new().max_executions(2).try_check(race).unwrap().to_string();
    assert!(text.contains("not exhaustive") && text.ends_with("not reached: Arm, Rc11"), "{text}");
}

#[test]
fn a_budget_of_time_cuts_only_what_outlasts_it() {
    let report = Builder::new().max_duration(Duration::ZERO).try_check(race).unwrap();
    assert_eq!((report.executions(), report.is_exhaustive()), (1, false));
    let report = Builder::new().max_duration(Duration::MAX).try_check(race).unwrap();
    assert_eq!((report.executions(), report.is_exhaustive()), (6, true));
}
