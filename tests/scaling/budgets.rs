use std::time::Duration;
use wmlin::sync::atomic::{AtomicU8, Ordering::Relaxed};
use wmlin::{Builder, FailureKind, MemoryModel, hint, thread};

/// Two executions under each model.
fn race() {
    static X: AtomicU8 = AtomicU8::new(0);
    let writer = thread::spawn(|| X.store(1, Relaxed));
    X.load(Relaxed);
    writer.join().unwrap();
}

#[test]
fn a_budget_of_executions_spans_the_models() {
    for budget in 1..8 {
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

/// Loops that no other limit ends for minutes, each through another part of the checker.
const ENDLESS: [fn(); 5] = [
    || wait_and(|| _ = AtomicU8::new(0).load(Relaxed)),
    || wait_and(|| _ = wmlin::alloc::Box::new(AtomicU8::new(0)).load(Relaxed)),
    || wait_and(dawdle),
    || {
        let cell = wmlin::cell::Cell::new(0);
        loop {
            dawdle();
            cell.set(1);
        }
    },
    || loop {
        dawdle();
        hint::spin_loop();
    },
];

fn dawdle() {
    std::thread::sleep(Duration::from_millis(1));
}

fn wait_and(each_turn: fn()) {
    let never = AtomicU8::new(0);
    while never.load(Relaxed) == 0 {
        each_turn();
    }
}

fn briefly() -> Builder {
    let options = Builder::new().memory_model(MemoryModel::Arm).progress(false);
    options.max_events(1_000_000_000).max_duration(Duration::from_millis(20))
}

#[test]
fn a_budget_of_time_ends_an_execution_that_would_not() {
    let searches = [
        briefly().workers(2),
        briefly().sample(5),
        briefly().preemption_bound(1),
        briefly().load_buffering(true),
        briefly().shard(0, 2),
    ];
    let cases = ENDLESS.map(|test| (briefly(), test)).into_iter();
    std::thread::scope(|scope| {
        for (options, test) in cases.chain(searches.map(|options| (options, ENDLESS[2]))) {
            scope.spawn(move || {
                let report = options.try_check(test).unwrap();
                assert_eq!((report.executions(), report.is_exhaustive()), (0, false));
                assert!(report.to_string().contains("the time ran out"), "{report}");
                assert_eq!(Builder::new().check(race).executions(), 6);
            });
        }
    });
}

#[test]
fn a_budget_of_time_ends_the_judging_of_an_execution() {
    use wmlin::specs::{Set, SetOp};
    let report = briefly().criterion(wmlin::Criterion::HappensBefore).try_check(|| {
        let log = wmlin::Recorder::new(Set::new());
        // By happens-before these may take effect in almost any order, and none explains the last.
        let insert = |item| {
            let log = log.clone();
            wmlin::thread::spawn(move || log.call(SetOp::Insert(item), || true))
        };
        let threads: Vec<_> = (0..40).map(insert).collect();
        threads.into_iter().for_each(|thread| _ = thread.join());
        log.call(SetOp::Contains(40), || true);
    });
    let report = report.unwrap();
    assert_eq!((report.executions(), report.is_exhaustive()), (0, false));
}

/// The first execution reads 0, and the second reads 1.
fn by_turns(first: fn(), second: fn()) {
    static X: AtomicU8 = AtomicU8::new(0);
    let writer = thread::spawn(|| X.store(1, Relaxed));
    let seen = X.load(Relaxed);
    writer.join().unwrap();
    [first, second][usize::from(seen)]();
}

#[test]
fn what_came_before_an_abandoned_execution_stands() {
    let options = briefly().max_duration(Duration::from_secs(1));
    let report = options.try_check(|| by_turns(|| (), ENDLESS[2])).unwrap();
    assert_eq!((report.executions(), report.is_exhaustive()), (1, false));
    let failure = options.try_check(|| by_turns(|| panic!("first"), ENDLESS[2])).unwrap_err();
    assert_eq!(failure.kind(), FailureKind::Panic);
}

/// Depth first, the order of the first two updates is varied last, after 10^10 others.
fn early_race(before_failing: Duration) -> impl Fn() + Copy + Send + Sync {
    move || {
        let (first, count) = (AtomicU8::new(0), AtomicU8::new(0));
        let winners = wmlin::thread::scope(|scope| {
            let racers = [(); 2].map(|()| scope.spawn(|| first.swap(1, Relaxed)));
            racers.map(|racer| racer.join().unwrap())
        });
        if winners != [0, 1] {
            std::thread::sleep(before_failing);
            panic!("the second has won");
        }
        wmlin::thread::scope(|scope| {
            for _ in 0..3 {
                scope.spawn(|| (0..8).for_each(|_| _ = count.fetch_add(1, Relaxed)));
            }
        });
    }
}

/// As when it takes a backtrace. That is longer than any pause that begins within the budget.
#[test]
fn a_sample_that_is_slow_to_fail_is_waited_for() {
    let options = Builder::new().progress(false).max_duration(Duration::from_secs(10));
    let failure = options.pictures(false).try_check(early_race(Duration::from_millis(500)));
    assert_eq!(failure.unwrap_err().kind(), FailureKind::Panic);
}

#[test]
fn a_search_that_goes_on_for_long_also_samples() {
    let test = early_race(Duration::ZERO);
    // An estimate would vary early choices too.
    let options = Builder::new().progress(false).max_duration(Duration::from_secs(100));
    let failure = options.try_check(test).unwrap_err();
    assert!(Builder::new().replay(failure.seed()).try_check(test).is_err());
    let unsampled = options.bugs_first(false).max_duration(Duration::from_millis(500));
    assert!(!unsampled.try_check(test).unwrap().is_exhaustive());
}
