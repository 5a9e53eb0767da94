//! Kinds of fault that users of concurrency checkers meet: executions that are missed, alarms that
//! are false, crashes, and bugs that only a full memory model shows.

use crate::support::*;
use loom::sync::atomic::Ordering::*;
use loom::sync::atomic::{AtomicBool, AtomicU32, fence};
use loom::sync::{Arc, Condvar, Mutex, RwLock, mpsc};
use loom::thread;
use std::time::Duration;

#[test]
fn a_load_races_with_a_store_that_follows_its_own_load() {
    gives([2, 6], || {
        words([2]).both(|[x]| x.store(3 * x.load(Acquire), Release), |[x]| x.load(Acquire)).1
    });
}

#[test]
fn a_yield_makes_nothing_visible() {
    for (store, load, expected) in [(Relaxed, Relaxed, vec![0, 4]), (Release, Acquire, vec![4])] {
        gives(expected, move || {
            let wait = |[data, ready]: &[AtomicU32; 2]| {
                while ready.load(load) == 0 {
                    thread::yield_now();
                }
                thread::yield_now();
                data.load(Relaxed)
            };
            words([0, 0])
                .both(move |[data, ready]| (data.store(4, Relaxed), ready.store(1, store)), wait)
                .1
        });
    }
}

fn weak_exchange() -> (Result<bool, bool>, bool) {
    let flag = AtomicBool::new(false);
    (flag.compare_exchange_weak(false, true, SeqCst, SeqCst), flag.into_inner())
}

#[test]
fn a_weak_exchange_fails_spuriously_when_asked_to() {
    with_variables(&[("WMLIN_SPURIOUS", "1")], || {
        gives([(Ok(false), true), (Err(false), false)], weak_exchange);
    });
}

#[test]
fn a_weak_exchange_is_strong_by_default() {
    with_variables(&[("WMLIN_SPURIOUS", "")], || gives([(Ok(false), true)], weak_exchange));
}

#[test]
fn seq_cst_accesses_have_one_order() {
    gives(1..16, || {
        let ring = words([0; 4]);
        let link = |at: usize| {
            ring.spawn(move |ring| {
                (ring[at].store(1, SeqCst), ring[(at + 1) % 4].load(SeqCst) << at).1
            })
        };
        [0, 1, 2, 3].map(link).map(|link| link.join().unwrap()).iter().sum::<u32>()
    });
}

#[test]
fn an_update_is_indivisible() {
    gives([(1, 4), (4, 6)], || {
        let x = words([1]);
        let before = x.both(|[x]| x.store(4, Relaxed), |[x]| x.fetch_or(2, Relaxed)).1;
        (before, x[0].load(Relaxed))
    });
}

#[test]
fn an_attempt_to_lock_does_not_wait() {
    gives([(true, true), (true, false), (false, true), (false, false)], || {
        let locks = share((Mutex::new(()), RwLock::new(())));
        let probe = locks.spawn(|(mutex, lock)| {
            let first = mutex.try_lock().is_ok();
            (first, lock.try_read().is_ok())
        });
        let _held = (locks.0.lock(), locks.1.write());
        probe.join().unwrap()
    });
}

#[test]
fn a_channel_with_no_senders_ends() {
    gives(["ab", "ba"].map(String::from), || {
        let (sender, receiver) = mpsc::channel();
        for (letter, sender) in [('a', sender.clone()), ('b', sender)] {
            thread::spawn(move || sender.send(letter));
        }
        std::iter::from_fn(|| receiver.recv().ok()).collect::<String>()
    });
}

#[test]
fn a_timed_wait_is_no_deadlock() {
    gives([false, true], || {
        let wait = |(mutex, signal): &(Mutex<()>, Condvar)| {
            signal.wait_timeout(mutex.lock().unwrap(), Duration::MAX).unwrap().1.timed_out()
        };
        share((Mutex::new(()), Condvar::new())).both(wait, |(_, signal)| signal.notify_all()).0
    });
}

#[test]
fn an_unpark_ends_neither_a_join_nor_a_lock() {
    gives([2], || {
        let (state, me) = (share((Mutex::new(()), Data::default())), thread::current());
        let visit =
            |(mutex, data): &(Mutex<()>, Data)| mutex.lock().map(|_guard| data.bump()).unwrap();
        state.both(move |state| (me.unpark(), visit(state), me.unpark()), visit);
        state.1.get()
    });
}

#[test]
fn a_deadlock_unwinds_and_the_next_model_runs() {
    let program = |order: [usize; 2]| {
        move || {
            let locks = Arc::new([(); 2].map(Mutex::new));
            let theirs = Arc::clone(&locks);
            let other = thread::spawn(move || drop(order.map(|at| theirs[at].lock())));
            drop([0, 1].map(|at| locks[at].lock()));
            other.join().unwrap();
        }
    };
    fails("deadlock", program([1, 0]));
    loom::model(program([0, 1]));
}

#[test]
fn three_threads_get_through_a_spin_lock() {
    gives([3], || {
        let state = share((AtomicBool::new(false), Data::default()));
        let enter = |(locked, data): &(AtomicBool, Data)| {
            while locked.compare_exchange(false, true, Acquire, Relaxed).is_err() {
                loom::hint::spin_loop();
            }
            data.bump();
            locked.store(false, Release);
        };
        [(); 3].map(|()| state.spawn(enter)).into_iter().for_each(|thread| thread.join().unwrap());
        state.1.get()
    });
}

#[test]
fn a_wake_that_only_reads_can_be_lost() {
    for (always_writes, can_be_lost) in [(false, vec![false, true]), (true, vec![false])] {
        gives(can_be_lost, move || {
            let state = words([0, 1]);
            let wake = move |[work, scheduled]: &[AtomicU32; 2]| {
                work.store(1, Release);
                (always_writes || scheduled.load(Acquire) == 0).then(|| scheduled.swap(1, AcqRel))
            };
            let found = state
                .both(wake, |[work, scheduled]| (scheduled.swap(0, AcqRel), work.load(Acquire)).1)
                .1;
            found == 0 && state[1].load(Relaxed) == 0
        });
    }
}

#[test]
fn an_acquire_load_is_outside_the_seq_cst_order() {
    for (order, both_miss) in [(Acquire, vec![false, true]), (SeqCst, vec![false])] {
        gives(both_miss, move || {
            let retire = |[retired, guarded]: &[AtomicU32; 2]| {
                (retired.swap(1, SeqCst), guarded.load(SeqCst)).1
            };
            words([0, 0])
                .both(retire, |[retired, guarded]| (guarded.swap(1, SeqCst), retired.load(order)).1)
                == (0, 0)
        });
    }
}

#[test]
fn a_relaxed_look_at_a_count_gives_no_exclusive_access() {
    let program = |acquires: bool| {
        move || {
            share((AtomicU32::new(2), Data::default())).both(
                |(holders, data)| (data.get(), holders.fetch_sub(1, Release)),
                |(holders, data)| {
                    (holders.load(Relaxed) == 1)
                        .then(|| (acquires.then(|| fence(Acquire)), data.bump()))
                },
            );
        }
    };
    fails("data race", program(false));
    loom::model(program(true));
}

#[test]
fn a_slot_that_is_claimed_and_not_yet_freed_looks_full() {
    // Two threads each pop from a full ring of two. One then tries slot 0 for a push.
    gives([(0, true), (1, false), (1, true)], || {
        let pop = |[head, freed @ ..]: &[AtomicU32; 3]| {
            let slot = head.update(Relaxed, Relaxed, |head| head + 1);
            freed[slot as usize].store(1, Release);
            slot
        };
        words([0; 3]).both(pop, |ring| (pop(ring), ring[1].load(Acquire) == 1)).1
    });
}
