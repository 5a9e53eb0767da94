//! Passes that must not be called exhaustive.

use crate::{Plain, both};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Barrier, Mutex, mpsc};
use std::thread;
use std::time::{Duration, Instant};

#[test]
fn more_threads_than_a_graph_holds() {
    let (total, barrier) = (Mutex::new(0), Barrier::new(100));
    thread::scope(|scope| {
        for _ in 0..100 {
            scope.spawn(|| {
                barrier.wait();
                *total.lock().unwrap() += 1;
            });
        }
    });
    assert_eq!(total.into_inner().unwrap(), 100);
}

#[test]
fn more_events_than_a_graph_holds() {
    let (sender, receiver) = mpsc::sync_channel(2);
    let values: Arc<Vec<_>> = Arc::new((0..10_000).map(|_| Plain::new(0)).collect());
    let theirs = values.clone();
    thread::spawn(move || (0..10_000).try_for_each(|at| sender.send((theirs[at].set(at), at).1)));
    assert!(receiver.iter().map(|at| values[at].get()).eq(0..10_000));
}

#[test]
fn a_loop_that_writes_until_its_time_is_up() {
    let (start, count) = (Instant::now(), AtomicU32::new(0));
    while start.elapsed() < Duration::from_millis(200) {
        (0..100).for_each(|_| _ = count.fetch_add(1, Relaxed));
    }
    assert!(count.into_inner() > 0);
}

#[test]
fn a_call_into_c() {
    // SAFETY: it is given a string.
    assert_eq!(unsafe { libc::atoi(c"12".as_ptr()) }, 12);
}

#[test]
fn a_volatile_read_may_race() {
    let value = Plain::new(0u32);
    // SAFETY: as in a seqlock.
    assert!(both(|| value.set(1), || unsafe { value.0.get().read_volatile() }).1 <= 1);
}

#[test]
fn two_threads_use_one_file() {
    let path = std::env::temp_dir().join("a folder that wmlin never makes/file");
    assert!(both(|| std::fs::write(&path, "").is_err(), || path.exists()).0);
}

/// The reader's fence keeps it from finding both new data and an old sequence number.
#[test]
fn a_seqlock_with_volatile_reads_is_never_torn() {
    use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
    use std::sync::atomic::{AtomicU32, fence};
    let (sequence, data) = (AtomicU32::new(0), Plain::new(0u32));
    let write = || {
        sequence.store(1, Relaxed);
        fence(Release);
        data.set(1);
        sequence.store(2, Release);
    };
    let read = || {
        // SAFETY: the value is used only if no write has overlapped.
        let (before, value) = (sequence.load(Acquire), unsafe { data.0.get().read_volatile() });
        fence(Acquire);
        assert!(before == 1 || sequence.load(Relaxed) != before || value == before / 2);
    };
    both(write, read);
}

fn beside_a_new_variable(read: impl FnOnce() -> bool + Send) {
    // SAFETY: only std reads the environment, under its lock.
    both(|| unsafe { std::env::set_var("SET_BESIDE_A_READ", "1") }, read);
}

#[test]
fn a_variable_is_read_beside_its_change() {
    beside_a_new_variable(|| std::env::var_os("SET_BESIDE_A_READ").is_some());
}

#[test]
fn the_variables_are_listed_beside_a_change() {
    beside_a_new_variable(|| std::env::vars_os().any(|(name, _)| name == "SET_BESIDE_A_READ"));
}
