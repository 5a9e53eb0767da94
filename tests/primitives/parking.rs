//! std's channels and scopes wait by parking, and so can take the token of a later `park`.

use crate::support::*;
use wmlin::FailureKind::Deadlock;
use wmlin::sync::atomic::{AtomicBool, Ordering::Relaxed};
use wmlin::sync::mpsc::{channel, sync_channel};
use wmlin::thread;

/// A thread waits and then parks. Its one unpark comes before `end_wait`.
fn unparked(wait: impl FnOnce(), end_wait: impl FnOnce()) {
    thread::scope(|scope| {
        let waiter = scope.spawn(|| {
            wait();
            thread::park();
        });
        waiter.thread().unpark();
        end_wait();
    });
}

#[test]
fn each_wait_that_parks_can_take_the_token() {
    fails(Deadlock, "park", || {
        let (sender, receiver) = channel();
        unparked(|| receiver.recv().unwrap(), || sender.send(()).unwrap());
    });
    fails(Deadlock, "park", || {
        let (_sender, receiver) = channel::<()>();
        unparked(|| _ = receiver.recv_timeout(HOUR), || ());
    });
    for capacity in [0, 1] {
        fails(Deadlock, "park", || {
            let (sender, receiver) = sync_channel(capacity);
            (0..capacity).for_each(|_| sender.send(()).unwrap());
            unparked(|| sender.send(()).unwrap(), || receiver.recv().unwrap());
        });
    }
    fails(Deadlock, "park", || {
        thread::current().unpark();
        thread::scope(|scope| _ = scope.spawn(|| ()));
        thread::park();
    });
}

#[test]
fn a_call_that_need_not_wait_leaves_the_token() {
    passes(|| {
        let (sender, receiver) = sync_channel(2);
        sender.send(()).unwrap();
        unparked(|| _ = (receiver.recv(), receiver.try_recv(), sender.send(())), || ());
    });
    passes(|| {
        thread::current().unpark();
        thread::scope(|scope| scope.spawn(|| ()).join().unwrap());
        thread::park();
    });
}

#[test]
fn a_park_in_a_loop_on_its_condition_is_safe_after_a_wait() {
    passes(|| {
        let ((sender, receiver), is_ready) = (channel(), AtomicBool::new(false));
        thread::scope(|scope| {
            let waiter = scope.spawn(|| {
                receiver.recv().unwrap();
                while !is_ready.load(Relaxed) {
                    thread::park();
                }
            });
            sender.send(()).unwrap();
            is_ready.store(true, Relaxed);
            waiter.thread().unpark();
        });
    });
}
