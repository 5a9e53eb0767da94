//! The insides of wmlin's own types add no executions and no races.
//!
//! Each count is the one that plain `cargo test` gives, where this module passes too.

use crate::common::{executions, rc11};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::task::Poll;
use wmlin::future::{AtomicWaker, block_on};
use wmlin::specs::{Counter, CounterOp};
use wmlin::sync::atomic::{AtomicBool, AtomicI64};
use wmlin::sync::{Arc, mpsc};
use wmlin::{Role, Scenario, thread};

#[test]
fn an_arc() {
    let test = || {
        let text = Arc::new(String::from("shared"));
        for text in [text.clone(), text.clone()] {
            thread::spawn(move || assert_eq!(*text, "shared"));
        }
        Arc::into_inner(text);
    };
    assert_eq!(whole_and_reduced(|| executions(test)), [6, 3]);
}

#[test]
fn detached_threads_with_names() {
    let test = || {
        for name in ["one", "two"] {
            let body = move || assert_eq!(thread::current().name(), Some(name));
            thread::Builder::new().name(name.into()).spawn(body).unwrap();
        }
    };
    assert_eq!(executions(test), 1);
}

#[test]
fn a_scope_whose_threads_spawn() {
    let test = || {
        thread::scope(|scope| {
            for _ in 0..2 {
                scope.spawn(|| _ = scope.spawn(|| ()));
            }
        });
    };
    assert_eq!(executions(test), 1);
}

#[test]
fn a_channel() {
    let test = || {
        let (sender, receiver) = mpsc::channel();
        for (number, sender) in [sender.clone(), sender].into_iter().enumerate() {
            thread::spawn(move || sender.send(vec![number]).unwrap());
        }
        assert_eq!(receiver.iter().flatten().sum::<usize>(), 1);
    };
    assert_eq!(executions(test), 4);
}

#[test]
fn a_future_and_its_waker() {
    let test = || {
        let (waker, ready) = (AtomicWaker::new(), AtomicBool::new(false));
        thread::scope(|scope| {
            scope.spawn(|| {
                ready.store(true, Release);
                waker.wake();
            });
            block_on(std::future::poll_fn(|context| {
                waker.register_by_ref(context.waker());
                if ready.load(Acquire) { Poll::Ready(()) } else { Poll::Pending }
            }));
        });
    };
    assert_eq!(executions(test), 3);
}

#[test]
fn a_scenario() {
    let add = |count: &AtomicI64, _: &CounterOp| Some(count.fetch_add(1, Relaxed));
    let scenario = Scenario::new(Counter::default(), AtomicI64::default)
        .role(Role::new("adder", add).op(CounterOp::FetchAdd(1)))
        .max_calls(3);
    assert_eq!(whole_and_reduced(|| rc11().check_scenario(&scenario).executions()), [25, 17]);
}

#[test]
fn the_facades_notify() {
    let test = || {
        let notify = loom::sync::Notify::new();
        thread::scope(|scope| {
            scope.spawn(|| notify.notify());
            notify.wait();
        });
    };
    assert_eq!(executions(test), 2);
}

/// For tests that have twins.
fn whole_and_reduced(count: impl Fn() -> u64) -> [u64; 2] {
    ["0", "1"].map(|reduce| {
        // SAFETY: each test has a process of its own.
        unsafe { std::env::set_var("WMLIN_REDUCE", reduce) };
        count()
    })
}
