use crate::both;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, RwLock};

#[test]
fn locks_in_two_orders() {
    let (a, b) = (Mutex::new(()), Mutex::new(()));
    both(|| drop((a.lock(), b.lock())), || drop((b.lock(), a.lock())));
}

#[test]
fn a_second_read_behind_a_writer() {
    let lock = RwLock::new(());
    both(|| drop(lock.write()), || drop((lock.read(), lock.read())));
}

#[test]
fn a_notification_before_the_wait() {
    let (lock, signal) = (Mutex::new(()), Condvar::new());
    both(|| signal.notify_one(), || drop(signal.wait(lock.lock().unwrap())));
}

#[test]
fn a_held_lock_is_moved() {
    let lock = Mutex::new(());
    std::mem::forget(lock.lock());
    let moved = Box::new(lock);
    drop(moved.lock());
}

#[test]
fn a_mutex_of_c_is_locked_twice() {
    let mut lock = libc::PTHREAD_MUTEX_INITIALIZER;
    // SAFETY: it is initialised, and stays where it is.
    (0..2).for_each(|_| _ = unsafe { libc::pthread_mutex_lock(&mut lock) });
}

#[test]
fn after_more_events_than_a_graph_holds() {
    let count = AtomicU32::new(0);
    (0..100_000).for_each(|_| _ = count.fetch_add(1, Relaxed));
    std::thread::park();
}
