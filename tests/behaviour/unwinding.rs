//! Each model thread knows whether it is unwinding, whatever the others do.

use crate::support::{MODELS, fails, later_models_run, passes, under};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use wmlin::MemoryModel::Sc;
use wmlin::sync::atomic::{AtomicU32, Ordering::SeqCst};
use wmlin::sync::{Barrier, Mutex};
use wmlin::{FailureKind, thread};

const STARTS: [fn(); 2] = [|| panic!("caught"), || resume_unwind(Box::new(()))];

struct OnDrop<F: FnMut()>(F);

impl<F: FnMut()> Drop for OnDrop<F> {
    fn drop(&mut self) {
        self.0();
    }
}

/// Runs `cleanup` part way through a panic that `start` raises, and catches that.
fn while_unwinding(start: fn(), cleanup: impl FnMut()) {
    let unwind = || {
        let _cleanup = OnDrop(cleanup);
        start();
    };
    catch_unwind(AssertUnwindSafe(unwind)).unwrap_err();
}

fn is_panicking() -> bool {
    assert_eq!(thread::panicking(), std::thread::panicking());
    thread::panicking()
}

/// Runs `body` while another thread is held part way through a panic.
fn beside_a_panic(start: fn(), body: impl FnOnce()) {
    let barrier = Barrier::new(2);
    thread::scope(|scope| {
        scope.spawn(|| while_unwinding(start, || _ = [barrier.wait(), barrier.wait()]));
        barrier.wait();
        body();
        barrier.wait();
    });
}

#[test]
fn panicking_is_right_at_every_step_of_two_panics_in_every_order() {
    for (first, second) in STARTS.into_iter().flat_map(|it| STARTS.map(|other| (it, other))) {
        let executions = passes(under(Sc).workers(2), || {
            let steps = AtomicU32::new(0);
            let step = || (steps.fetch_add(1, SeqCst), is_panicking()).1;
            let run = |start| {
                let mut seen = vec![step()];
                while_unwinding(start, || {
                    while_unwinding(start, || seen.push(step()));
                    seen.push(step());
                });
                seen.push(step());
                assert_eq!(seen, [false, true, true, false]);
            };
            thread::scope(|scope| {
                scope.spawn(|| run(first));
                run(second);
            });
        });
        assert_eq!(executions, 70, "the orders of four steps and four");
    }
    later_models_run();
}

#[test]
fn only_a_threads_own_panic_poisons_its_lock() {
    for (model, start) in MODELS.into_iter().flat_map(|model| STARTS.map(|it| (model, it))) {
        passes(under(model), || {
            beside_a_panic(start, || {
                let (dropped, kept) = (Mutex::new(()), Mutex::new(()));
                let guard = kept.lock();
                let unwind = || {
                    let _guard = dropped.lock();
                    start();
                };
                catch_unwind(AssertUnwindSafe(unwind)).unwrap_err();
                drop(guard);
                assert!(dropped.is_poisoned() && !kept.is_poisoned());
            })
        });
    }
}

#[test]
fn an_unwinding_that_never_ends_does_not_outlive_its_model() {
    for start in STARTS {
        let stuck = || while_unwinding(start, || _ = Barrier::new(2).wait());
        fails(under(Sc), FailureKind::Panic, &["cannot finish unwinding"], stuck);
        later_models_run();
    }
}

#[test]
fn a_model_that_is_started_while_its_caller_unwinds_begins_afresh() {
    let mut seen = None;
    while_unwinding(STARTS[1], || {
        let result = under(Sc).try_check(|| {
            assert!(!is_panicking());
            let mut is_unwinding = false;
            while_unwinding(STARTS[1], || is_unwinding = is_panicking());
            assert!(is_unwinding);
        });
        seen = Some((result.is_ok(), std::thread::panicking()));
    });
    assert_eq!(seen, Some((true, true)));
    later_models_run();
}
