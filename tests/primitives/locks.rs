use crate::support::*;
use wmlin::FailureKind::{Deadlock, Usage};
use wmlin::sync::{Barrier, Condvar, Mutex, RwLock, RwLockWriteGuard};
use wmlin::thread;

#[test]
fn a_mutex_is_taken_in_each_order_once() {
    let executions = gives(["abc", "acb", "bac", "bca", "cab", "cba"].map(String::from), || {
        let log = Mutex::new(String::new());
        let write = |letter| log.lock().unwrap().push(letter);
        both(|| write('a'), || both(|| write('b'), || write('c')));
        log.into_inner().unwrap()
    });
    assert_eq!(executions, 6);
}

fn crash_holding<G>(take: impl FnOnce() -> G) {
    crash_in::<()>(|crash| {
        let _guard = take();
        crash();
    });
}

#[test]
fn only_a_panic_with_exclusive_access_poisons() {
    passes(|| {
        let (mutex, mut lock) = (Mutex::new(0), RwLock::new(0));
        crash_holding(|| mutex.lock());
        assert!(mutex.is_poisoned() && mutex.lock().is_err() && mutex.try_lock().is_err());
        mutex.clear_poison();
        assert!(mutex.into_inner().is_ok());
        crash_holding(|| lock.read());
        assert!(!lock.is_poisoned());
        crash_holding(|| lock.write());
        assert!(lock.read().is_err() && lock.write().is_err() && lock.get_mut().is_err());
        assert!(lock.is_poisoned() && lock.read().is_err());
        lock.clear_poison();
        assert!(lock.into_inner().is_ok());
    });
}

#[test]
fn poison_reaches_the_next_holder_only() {
    let executions = gives([false, true], || {
        let mutex = Mutex::new(());
        both(|| crash_holding(|| mutex.lock()), || mutex.lock().is_err()).1
    });
    assert_eq!(executions, 2);
}

#[test]
fn a_failed_try_lock_acquires_nothing() {
    races(|| {
        let (mutex, data) = (Mutex::new(()), Data::default());
        let hold = || {
            data.bump();
            drop(mutex.lock());
            mutex.lock()
        };
        both(|| drop(hold()), || mutex.try_lock().is_err().then(|| data.get()));
    });
}

#[test]
fn readers_share_and_a_writer_excludes() {
    let executions = gives([0, 2], || {
        let lock = RwLock::new(Data::default());
        let write = || lock.write().map(|data| (data.bump(), data.bump())).is_ok();
        both(write, || lock.read().unwrap().get()).1
    });
    assert_eq!(executions, 2);
    gives([(true, false)], || {
        let lock = RwLock::new(());
        let _held = lock.read().unwrap();
        both(|| lock.try_read().is_ok(), || lock.try_write().is_ok())
    });
    gives([(false, false)], || {
        let lock = RwLock::new(());
        let _held = lock.write().unwrap();
        both(|| lock.try_read().is_ok(), || lock.try_write().is_ok())
    });
}

#[test]
fn two_readers_and_a_writer_see_every_combination() {
    let program = || {
        let lock = RwLock::new(Data::default());
        let read = || lock.read().unwrap().get();
        both(|| lock.write().unwrap().bump(), || both(read, read)).1
    };
    // Two readers on one side of the writer overlap in 6 ways.
    assert_eq!(gives([(0, 0), (0, 1), (1, 0), (1, 1)], program), 14);
    passes(|| _ = program());
}

#[test]
fn readers_do_not_synchronise_with_each_other() {
    races(|| {
        let (lock, data, cue) = (RwLock::new(()), Data::default(), Cue::default());
        drop(lock.write());
        let visit = || lock.read().map(|_guard| data.bump()).is_ok();
        both(|| (visit(), cue.give()), || cue.is_given().then(visit));
    });
}

#[test]
fn no_writer_gets_in_during_a_downgrade() {
    let executions = gives([1], || {
        let lock = RwLock::new(0);
        let downgrade = || {
            let mut guard = lock.write().unwrap();
            *guard = 1;
            *RwLockWriteGuard::downgrade(guard)
        };
        both(|| *lock.write().unwrap() = 2, downgrade).1
    });
    assert_eq!(executions, 2);
}

#[test]
fn a_second_read_lock_can_deadlock_with_a_writer() {
    fails(Deadlock, "RwLock::read", || {
        let lock = RwLock::new(());
        both(|| drop(lock.write()), || drop((lock.read(), lock.read())));
    });
}

#[test]
fn a_static_lock_with_data_is_refused() {
    static LOCK: RwLock<u8> = RwLock::new(0);
    static BARE: RwLock<()> = RwLock::new(());
    fails(Usage, "lazy_static!", || _ = both(|| drop(LOCK.write()), || drop(LOCK.read())));
    passes(|| _ = both(|| drop(BARE.write()), || drop(BARE.read())));
}

#[test]
fn a_timed_wait_ends_by_time_or_by_notice() {
    let alone = || {
        let (mutex, signal) = (Mutex::new(()), Condvar::new());
        signal.wait_timeout(mutex.lock().unwrap(), HOUR).unwrap().1.timed_out()
    };
    assert_eq!(gives([true], alone), 1);
    assert_eq!(gives_with(rust().spurious(1), [false, true], alone), 2);
    gives([(false, true), (true, false)], || {
        let (ready, signal) = (Mutex::new(false), Condvar::new());
        let wait = || {
            let (ready, result) =
                signal.wait_timeout_while(ready.lock().unwrap(), HOUR, |ready| !*ready).unwrap();
            (*ready, result.timed_out())
        };
        both(|| (*ready.lock().unwrap() = true, signal.notify_one()), wait).1
    });
}

#[test]
fn a_loop_of_timed_waits_ends() {
    let (outcomes, _) = collect(rust(), || {
        let (ready, signal) = (Mutex::new(false), Condvar::new());
        let wait = || {
            let (mut ready, mut timed_out) = (ready.lock().unwrap(), false);
            while !*ready {
                let (guard, result) = signal.wait_timeout(ready, HOUR).unwrap();
                (ready, timed_out) = (guard, timed_out || result.timed_out());
            }
            timed_out
        };
        both(|| (*ready.lock().unwrap() = true, signal.notify_one()), wait).1
    });
    assert_eq!(outcomes, [false, true].into());
}

#[test]
fn a_barrier_has_one_leader_and_orders_both_ways() {
    let executions =
        gives([[true, false, false], [false, true, false], [false, false, true]], || {
            let (barrier, data) = (Barrier::new(3), <[Data; 3]>::default());
            let meet = |me: usize| {
                data[me].bump();
                let leads = barrier.wait().is_leader();
                assert_eq!(data.iter().map(Data::get).sum::<u32>(), 3);
                leads
            };
            let (first, (second, third)) = both(|| meet(0), || both(|| meet(1), || meet(2)));
            [first, second, third]
        });
    assert_eq!(executions, 6);
}

#[test]
fn a_barrier_can_be_used_again_and_needs_everyone() {
    static BARRIER: Barrier = Barrier::new(2);
    let executions = gives([1], || {
        let data = Data::default();
        both(
            || (BARRIER.wait(), data.bump(), BARRIER.wait()),
            || (BARRIER.wait(), BARRIER.wait(), data.get()).2,
        )
        .1
    });
    assert_eq!(executions, 4);
    races(|| {
        let data = Data::default();
        both(|| (BARRIER.wait(), data.bump()), || (BARRIER.wait(), data.get()));
    });
    fails(Deadlock, "Barrier::wait", || _ = thread::spawn(|| BARRIER.wait()));
}

#[test]
fn a_wait_changes_nothing_about_whether_a_guard_poisons() {
    struct Waits<'a>(Option<wmlin::sync::MutexGuard<'a, ()>>, &'a mut bool);
    impl Drop for Waits<'_> {
        fn drop(&mut self) {
            *self.1 = Condvar::new().wait_timeout(self.0.take().unwrap(), HOUR).is_err();
        }
    }
    gives([(false, true)], || {
        let (lock, mut in_the_wait) = (Mutex::new(()), true);
        crash_holding(|| Waits(lock.lock().ok(), &mut in_the_wait));
        (in_the_wait, lock.is_poisoned())
    });
}
