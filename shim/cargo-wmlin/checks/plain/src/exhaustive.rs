//! Passes. A name that ends in a number gives the count of executions.

use crate::{Plain, both, nap};
use std::cell::Cell;
use std::collections::HashMap;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicI16, AtomicU32, fence};
use std::sync::{Arc, Condvar, Mutex, OnceLock, RwLock, mpsc};
use std::thread;
use std::time::{Duration, Instant};

/// rustc loads the payload too.
#[test]
fn a_match_reads_only_the_tag_in_1() {
    #[expect(dead_code)]
    enum Slot {
        Empty,
        Full(Plain<u64>),
    }
    static SLOT: Slot = Slot::Full(Plain::new(0));
    let write = || {
        if let Slot::Full(payload) = &SLOT {
            payload.set(1)
        }
    };
    both(write, || assert!(!matches!(SLOT, Slot::Empty)));
}

#[test]
fn threads_that_start_threads_in_1() {
    let nest = || thread::spawn(|| thread::current().id()).join().unwrap();
    let (one, other) = both(nest, nest);
    assert_ne!(one, other);
}

#[test]
fn store_buffering_with_fences_in_3() {
    let (x, y) = (AtomicBool::new(false), AtomicBool::new(false));
    let step = |own: &AtomicBool, other: &AtomicBool| {
        own.store(true, Relaxed);
        fence(SeqCst);
        other.load(Relaxed)
    };
    assert_ne!(both(|| step(&x, &y), || step(&y, &x)), (false, false));
}

#[test]
fn a_released_flag_in_2() {
    let (value, ready) = (Plain::new(0), AtomicBool::new(false));
    let seen = both(
        || (value.set(1), ready.store(true, Release)),
        || ready.load(Acquire).then(|| value.get()),
    );
    assert_ne!(seen.1, Some(0));
}

#[test]
fn neighbouring_bytes_in_1() {
    let bytes = [Plain::new(0u8), Plain::new(0)];
    both(|| bytes[0].set(1), || bytes[1].set(2));
    assert_eq!([bytes[0].get(), bytes[1].get()], [1, 2]);
}

#[test]
fn a_failed_exchange_only_reads_in_1() {
    let atomic = AtomicU32::new(1);
    // SAFETY: nothing writes.
    let read = || unsafe { atomic.as_ptr().read() };
    assert_eq!(both(|| atomic.compare_exchange(0, 2, SeqCst, SeqCst), read), (Err(1), 1));
}

#[test]
fn each_update_and_a_move_in_1() {
    let atomic = AtomicI16::new(-3);
    assert_eq!([atomic.fetch_max(-2, SeqCst), atomic.fetch_nand(6, SeqCst)], [-3, -2]);
    assert_eq!([atomic.fetch_sub(i16::MAX, SeqCst), atomic.fetch_min(1, SeqCst)], [-7, 32762]);
    let mut moved = Box::new(atomic);
    *moved.get_mut() += 4;
    assert_eq!(moved.load(Relaxed), 5);
}

#[test]
fn statics_and_thread_locals_start_afresh() {
    static COUNT: AtomicU32 = AtomicU32::new(0);
    static NAME: OnceLock<String> = OnceLock::new();
    thread_local!(static OWN: Cell<u32> = const { Cell::new(7) });
    assert!(NAME.get().is_none());
    let step = || (COUNT.fetch_add(1, Relaxed), OWN.replace(0), NAME.get_or_init(|| "a".into()));
    let (one, other) = both(step, step);
    assert_eq!((one.0 + other.0, one.1, other.1, one.2), (1, 7, 7, other.2));
}

#[test]
fn the_order_of_a_map_is_the_same_in_each_run_in_6() {
    let count = AtomicU32::new(0);
    let map: HashMap<_, _> = [(1, true), (2, false)].into();
    let add = |key: &u32| {
        if map[key] {
            count.fetch_add(1, Relaxed)
        } else {
            count.fetch_xor(8, Relaxed)
        };
    };
    both(|| map.keys().for_each(add), || map.keys().for_each(add));
    assert_eq!(count.into_inner(), 2);
}

#[test]
fn locks_and_a_channel() {
    let (count, lock, (sender, receiver)) = (Mutex::new(0), RwLock::new(0), mpsc::channel());
    both(|| *count.lock().unwrap() += 1, || *count.lock().unwrap() += 1);
    both(|| *lock.write().unwrap() += 1, || *lock.read().unwrap());
    sender.send(count.into_inner().unwrap() + lock.into_inner().unwrap()).unwrap();
    assert_eq!(receiver.recv(), Ok(3));
}

#[test]
fn a_detached_thread_notifies_and_stays_blocked() {
    let shared = Arc::new((Mutex::new(false), Condvar::new()));
    let theirs = shared.clone();
    thread::spawn(move || {
        *theirs.0.lock().unwrap() = true;
        theirs.1.notify_one();
        thread::park();
    });
    assert!(*shared.1.wait_while(shared.0.lock().unwrap(), |ready| !*ready).unwrap());
}

#[test]
fn sleeps_end_in_the_order_of_time() {
    let (start, stage) = (Instant::now(), AtomicU32::new(0));
    let after = |hours: u64| {
        thread::sleep(Duration::from_secs(hours * 3600));
        stage.store(stage.load(Relaxed) + 1, Relaxed);
        stage.load(Relaxed)
    };
    assert_eq!(both(|| after(2), || after(1)), (2, 1));
    assert_eq!(start.elapsed().as_secs(), 7200);
}

#[test]
fn a_spinner_waits_for_a_sleeper() {
    let ready = AtomicBool::new(false);
    both(
        || (thread::sleep(Duration::from_secs(1)), ready.store(true, Release)),
        || {
            while !ready.load(Acquire) {
                std::hint::spin_loop()
            }
        },
    );
    assert!(ready.into_inner());
}

#[test]
fn a_wait_times_out_in_1() {
    let (_sender, receiver) = mpsc::channel::<u8>();
    assert!(receiver.recv_timeout(Duration::from_secs(60)).is_err());
}

#[test]
fn a_panic_goes_to_the_join_and_to_no_other_thread() {
    let child = thread::spawn(|| panic!("boom"));
    assert!(!thread::panicking() && child.join().is_err());
    assert!(thread::current().name().unwrap().ends_with("no_other_thread"));
}

#[test]
#[should_panic(expected = "always")]
fn every_execution_panics_in_2() {
    let count = AtomicU32::new(0);
    both(|| count.fetch_add(1, Relaxed), || count.fetch_add(1, Relaxed));
    panic!("always");
}

#[test]
fn each_thread_has_its_errno() {
    let fail = |file| {
        // SAFETY: no such file is open.
        unsafe { if file { libc::close(-1) } else { libc::rmdir(c"".as_ptr()) } };
        thread::yield_now();
        std::io::Error::last_os_error().raw_os_error()
    };
    assert_eq!(both(|| fail(true), || fail(false)), (Some(libc::EBADF), Some(libc::ENOENT)));
}

#[test]
fn a_file_is_read_in_1() {
    assert!(std::fs::read_to_string("Cargo.toml").unwrap().contains("plain"));
}

/// Six orders, as without the sleeps.
#[test]
fn three_equal_sleeps_end_together_in_6() {
    static COUNT: AtomicU32 = AtomicU32::new(0);
    let add = || (nap(), COUNT.fetch_add(1, Relaxed));
    [add; 3].map(thread::spawn).into_iter().for_each(|thread| _ = thread.join().unwrap());
}

#[test]
fn the_process_starts_afresh() {
    static FILE: OnceLock<std::fs::File> = OnceLock::new();
    static BYTE: Mutex<[u8; 1]> = Mutex::new([0]);
    let file = FILE.get_or_init(|| std::fs::File::open("Cargo.toml").unwrap());
    let mut byte = BYTE.lock().unwrap();
    assert_eq!(*byte, [0]);
    std::os::unix::fs::FileExt::read_at(file, &mut *byte, 0).unwrap();
    let is_this_file = |link: &std::fs::DirEntry| {
        link.path().read_link().is_ok_and(|it| it.ends_with("Cargo.toml"))
    };
    assert_eq!(
        std::fs::read_dir("/proc/self/fd").unwrap().flatten().filter(is_this_file).count(),
        1
    );
    assert!(std::env::var_os("SET_BY_A_RUN").is_none());
    // SAFETY: there is no other thread.
    unsafe { std::env::set_var("SET_BY_A_RUN", "1") };
    std::env::set_current_dir("src").unwrap();
    std::panic::set_hook(Box::new(|_| ()));
    let count = AtomicU32::new(0);
    both(|| count.fetch_add(1, Relaxed), || count.fetch_add(1, Relaxed));
}

/// With its handle gone at once, the thread drops its own result.
#[test]
fn an_empty_scoped_thread_in_1() {
    thread::scope(|scope| drop(scope.spawn(|| ())));
}

#[test]
fn a_scope_waits_for_the_threads_of_its_threads() {
    let (first, second) = (Plain::new(0), Plain::new(0));
    thread::scope(|scope| {
        scope.spawn(|| {
            scope.spawn(|| second.set(2));
            first.set(1);
        });
    });
    assert_eq!((first.get(), second.get()), (1, 2));
}

#[test]
fn three_threads_on_a_lock_that_counts_its_spins() {
    let (locked, count) = (AtomicBool::new(false), AtomicU32::new(0));
    let increment = || {
        let mut spins = 0_u32;
        while locked.compare_exchange_weak(false, true, Acquire, Relaxed).is_err() {
            spins += 1;
            if spins < 100 { std::hint::spin_loop() } else { thread::yield_now() }
        }
        count.store(count.load(Relaxed) + 1, Relaxed);
        locked.store(false, Release);
    };
    thread::scope(|scope| (0..3).for_each(|_| _ = scope.spawn(increment)));
    assert_eq!(count.into_inner(), 3);
}

#[test]
fn two_spinners_wait_for_a_sleeper() {
    let flag = AtomicBool::new(false);
    let wait = || {
        while !flag.load(Acquire) {
            std::hint::spin_loop();
        }
    };
    thread::scope(|scope| {
        (0..2).for_each(|_| _ = scope.spawn(wait));
        thread::sleep(std::time::Duration::from_secs(5));
        flag.store(true, Release);
    });
}
