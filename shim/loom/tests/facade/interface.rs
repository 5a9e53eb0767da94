//! What loom's interface promises, and its variables.

use crate::support::*;
use loom::model::Builder;
use loom::sync::atomic::Ordering::*;
use loom::sync::atomic::{AtomicPtr, AtomicU32, Ordering};
use loom::sync::{Arc, Mutex, Notify};
use loom::thread;
use std::collections::BTreeSet;
use std::sync::atomic::AtomicUsize as Counter;

/// Hands a new value to another thread, which then uses it.
fn publish<T: 'static>(order: Ordering, make: fn() -> T, touch: fn(&T)) -> impl Fn() + Send + Sync {
    move || {
        let (owner, _) = share(AtomicPtr::<T>::default()).both(
            move |slot| {
                let mut value = Box::new(make());
                slot.store(&raw mut *value, order);
                value
            },
            // SAFETY: the box lives until both threads are done.
            |slot| unsafe { slot.load(Acquire).as_ref() }.map(touch),
        );
        drop(owner);
    }
}

#[test]
fn creation_races_with_an_unsynchronised_use() {
    let atomic = |order| publish(order, || AtomicU32::new(0), |atomic| _ = atomic.load(Relaxed));
    let cell = |order| publish(order, || loom::cell::Cell::new(0), |cell| _ = cell.get());
    fails("its creation", atomic(Relaxed));
    fails("its creation", cell(Relaxed));
    loom::model(atomic(Release));
    loom::model(cell(Release));
}

#[test]
fn a_drop_that_only_std_orders_is_no_race() {
    struct Owner(Mutex<u32>, Data);
    impl Drop for Owner {
        fn drop(&mut self) {
            assert_eq!(*self.0.get_mut().unwrap(), 2);
        }
    }
    loom::model(|| {
        let owner = share(Owner(Mutex::new(0), Data::default()));
        for _ in 0..2 {
            owner.spawn(|owner| *owner.0.lock().unwrap() += 1 + owner.1.get());
        }
    });
}

/// What one of two threads reads, which tells the 20 orders apart.
fn three_additions_each() -> [u32; 3] {
    let add = |[x]: &[AtomicU32; 1]| [(); 3].map(|()| x.fetch_add(1, Relaxed));
    words([0]).both(add, add).0
}

/// How often `options` runs that.
fn runs(options: &Builder) -> usize {
    let count = std::sync::Arc::new(Counter::new(0));
    let theirs = count.clone();
    options.check(move || {
        theirs.fetch_add(1, Relaxed);
        three_additions_each();
    });
    count.load(Relaxed)
}

#[test]
fn the_limits_cut_the_search() {
    let with = |change: fn(&mut Builder)| {
        let mut options = Builder::new();
        change(&mut options);
        runs(&options)
    };
    assert_eq!(with(|_| ()), 20);
    assert_eq!(with(|options| options.max_permutations = Some(7)), 7);
    assert_eq!(with(|options| options.max_duration = Some(Default::default())), 1);
    assert!(with(|options| options.preemption_bound = Some(1)) < 20);
}

#[test]
fn a_stopped_search_resumes_from_its_checkpoint() {
    let path = format!("{}/facade-{}", env!("CARGO_TARGET_TMPDIR"), std::process::id());
    // A resumed search runs a few executions again to find its place, so count distinct ones.
    let orders = |options: &Builder| {
        let seen = std::sync::Arc::new(std::sync::Mutex::new(BTreeSet::new()));
        let theirs = seen.clone();
        options.check(move || {
            let order = three_additions_each();
            theirs.lock().unwrap().insert(order);
        });
        std::mem::take(&mut *seen.lock().unwrap())
    };
    let mut options = Builder::new();
    options.checkpoint_file(&path).max_permutations = Some(7);
    let first = orders(&options);
    options.max_permutations = None;
    let second = orders(&options);
    assert_eq!((first.len(), first.union(&second).count()), (7, 20));
    assert!(!second.is_superset(&first), "it started afresh");
    assert!(!std::fs::exists(path).unwrap());
}

#[test]
fn the_variables_set_the_fields_and_a_cut_search_says_so() {
    let variables = [
        ("LOOM_MAX_PREEMPTIONS", "1"),
        ("LOOM_MAX_BRANCHES", "12"),
        ("LOOM_MAX_PERMUTATIONS", "500"),
        ("LOOM_MAX_DURATION", "900"),
        ("LOOM_CHECKPOINT_INTERVAL", "3"),
        ("LOOM_LOCATION", "1"),
        ("LOOM_LOG", "1"),
    ];
    let notices = with_variables(&variables, || {
        let options = Builder::default();
        assert_eq!((options.preemption_bound, options.max_branches), (Some(1), 12));
        assert_eq!((options.max_permutations, options.checkpoint_interval), (Some(500), 3));
        assert!(options.max_duration.unwrap().as_secs() == 900 && options.location && options.log);
        runs(&options);
    });
    assert!(
        notices.is_none_or(|text| text.contains("not exhaustive") && text.contains("interface.rs"))
    );
}

#[test]
fn a_bad_variable_is_named() {
    with_variables(&[("LOOM_MAX_PREEMPTIONS", "two")], || {
        fails("LOOM_MAX_PREEMPTIONS=\"two\"", || ())
    });
}

fn message_passing() -> (u32, u32) {
    words([0, 0])
        .both(
            |[x, y]| (x.store(1, Relaxed), y.store(1, Relaxed)),
            |[x, y]| (y.load(Relaxed), x.load(Relaxed)),
        )
        .1
}

#[test]
fn the_model_is_rusts_unless_another_is_named() {
    if with_variables(&[("WMLIN_MODEL", "tso")], || {
        gives([(0, 0), (0, 1), (1, 1)], message_passing)
    })
    .is_some()
    {
        gives([(0, 0), (0, 1), (1, 0), (1, 1)], message_passing);
    }
}

#[test]
fn a_seed_runs_the_failing_execution_alone() {
    static RUNS: Counter = Counter::new(0);
    let run = || {
        let test = || (RUNS.fetch_add(1, Relaxed), assert_ne!(message_passing(), (1, 0))).1;
        *std::panic::catch_unwind(|| loom::model(test)).unwrap_err().downcast::<String>().unwrap()
    };
    let report = run();
    let runs = RUNS.load(Relaxed);
    let seed = report.split("WMLIN_REPLAY=").nth(1).unwrap().split_whitespace().next().unwrap();
    if with_variables(&[("WMLIN_REPLAY", seed)], || assert_eq!(runs, 1)).is_some() {
        assert!(runs > 1);
    }
}

#[test]
fn a_low_branch_limit_stops_a_lone_thread_but_no_spin_loop() {
    let mut options = Builder::new();
    options.max_branches = 20;
    unwinds("max_branches", || options.check(|| (0..21).for_each(|_| thread::yield_now())));
    options.check(|| {
        words([0]).both(
            |[x]| x.store(1, Relaxed),
            |[x]| {
                while x.load(Relaxed) == 0 {
                    thread::yield_now()
                }
            },
        );
    });
}

#[test]
fn a_stack_is_counted_in_words() {
    gives([1 << 19], || {
        let fill = || std::hint::black_box(&mut [1usize; 1 << 19]).len();
        thread::Builder::new().stack_size(1 << 21).spawn(fill).unwrap().join().unwrap()
    });
}

#[test]
fn a_lazy_static_goes_after_the_first_threads_locals() {
    struct UsesStatic;
    impl Drop for UsesStatic {
        fn drop(&mut self) {
            assert_eq!(**SEVEN, 7);
        }
    }
    loom::lazy_static! {
        static ref SEVEN: Arc<u8> = Arc::new(7);
    }
    loom::thread_local!(static LOCAL: UsesStatic = UsesStatic);
    loom::model(|| LOCAL.with(|_| assert_eq!(**SEVEN, 7)));
    fails("Join the threads", || _ = thread::spawn(|| **SEVEN));
    fails("Join the threads", || {
        let done = words([0]);
        done.spawn(|[done]| (**SEVEN, done.store(1, Release), **SEVEN));
        while done[0].load(Acquire) == 0 {}
    });
}

#[test]
fn a_notify_wakes_spuriously_once() {
    gives([1, 2], || {
        let wait = |(notify, flag): &(Notify, AtomicU32)| {
            (1..).find(|_| (notify.wait(), flag.load(Relaxed)).1 == 1).unwrap()
        };
        share((Notify::new(), AtomicU32::new(0)))
            .both(wait, |(notify, flag)| (flag.store(1, Relaxed), notify.notify()))
            .0
    });
}

#[test]
#[cfg(feature = "futures")]
fn block_on_polls_spuriously_once() {
    use std::task::Poll;
    gives([2, 3], || {
        let (flag, mut polls) = (words([0]), 0);
        loom::future::block_on(std::future::poll_fn(|context| {
            polls += 1;
            if polls == 1 {
                let waker = context.waker().clone();
                flag.spawn(move |[flag]| (flag.store(1, Relaxed), waker.wake()));
            } else if flag[0].load(Relaxed) == 1 {
                return Poll::Ready(polls);
            }
            Poll::Pending
        }))
    });
}
