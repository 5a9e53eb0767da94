//! What a preemption bound must still find. `tests/versus_loom/` compares it with loom itself.

use crate::support::{bounded, outcomes, unwinds, words};
use loom::sync::atomic::{AtomicU32, Ordering::*, fence};
use loom::thread;

#[test]
fn any_number_of_loads_may_be_stale() {
    let seen = outcomes(&bounded(Some(1)), || {
        let shared = words([0; 8]);
        let reader = shared.spawn(|all| all.each_ref().map(|word| word.load(Relaxed)));
        shared.iter().for_each(|word| word.store(1, Relaxed));
        reader.join().unwrap()
    });
    assert_eq!(seen.len(), 1 << 8);
}

/// A waiter polls so many times, says that it will sleep, looks once more, and parks.
fn doze(polls: usize, is_fenced: bool) {
    let shared = words([0, 0]);
    let waiter = shared.spawn(move |[ready, dozing]| {
        for _ in 0..polls {
            if ready.load(Acquire) == 1 {
                return;
            }
            thread::yield_now();
        }
        dozing.store(1, Release);
        is_fenced.then(|| fence(SeqCst));
        if ready.load(Acquire) == 0 {
            thread::park();
        }
    });
    let [ready, dozing] = &*shared;
    ready.store(1, Release);
    is_fenced.then(|| fence(SeqCst));
    if dozing.load(Acquire) == 1 {
        waiter.thread().unpark();
    }
    waiter.join().unwrap();
}

#[test]
fn a_loop_can_give_up_while_the_store_is_on_its_way() {
    for polls in [1, 2, 10, 100] {
        unwinds("no thread can go on", || bounded(Some(1)).check(move || doze(polls, false)));
        bounded(Some(2)).check(move || doze(polls, true));
    }
}

#[test]
fn an_endless_loop_does_not_keep_a_stale_value() {
    let turns = outcomes(&bounded(Some(2)), || {
        let shared = words([0]);
        let waiter = shared.spawn(|[ready]| {
            std::iter::repeat_with(|| ready.load(Acquire))
                .take_while(|&ready| ready == 0)
                .map(|_| thread::yield_now())
                .count()
        });
        shared[0].store(1, Release);
        waiter.join().unwrap()
    });
    assert!(turns.contains(&0) && turns.contains(&1) && turns.len() < 8, "{turns:?}");
}

/// Two threads poll for at most so many turns, and say whether they gave up, while a third can run.
fn pollers(turns: usize) -> [bool; 2] {
    let shared = words([0]);
    let poll = move |[ready]: &[AtomicU32; 1]| {
        (0..turns).all(|_| (ready.load(Relaxed) == 0).then(thread::yield_now).is_some())
    };
    let pollers = [shared.spawn(poll), shared.spawn(poll)];
    shared.spawn(|[ready]| ready.store(1, Relaxed)).join().unwrap();
    pollers.map(|poller| poller.join().unwrap())
}

#[test]
fn two_loops_can_take_turns_until_they_give_up_but_not_for_ever() {
    assert!(outcomes(&bounded(Some(1)), || pollers(30)).contains(&[true, true]));
    assert_eq!(outcomes(&bounded(Some(1)), || pollers(usize::MAX)), [[false, false]].into());
}

#[test]
fn a_loop_that_yields_under_a_lock_lets_the_waiter_have_it() {
    bounded(Some(2)).check(|| {
        crate::support::share(loom::sync::Mutex::new(false)).both(
            |done| *done.lock().unwrap() = true,
            |done| while !done.lock().map(|done| (thread::yield_now(), *done).1).unwrap() {},
        );
    });
}

#[test]
fn a_holder_that_yields_can_wait_for_a_try_to_fail_or_keep_it_waiting() {
    let seen = outcomes(&bounded(Some(1)), || {
        let shared = crate::support::share((loom::sync::Mutex::new(()), words([0, 0])));
        let held = shared.0.lock().unwrap();
        let other = shared.spawn(|(lock, words)| {
            thread::yield_now();
            assert!(lock.try_lock().is_err());
            words[0].store(1, Relaxed);
        });
        while shared.1[0].load(Relaxed) == 0 {
            shared.1[1].fetch_add(1, Relaxed);
            thread::yield_now();
        }
        drop(held);
        other.join().unwrap();
        shared.1[1].load(Relaxed)
    });
    assert!(seen.contains(&2) && seen.contains(&4), "{seen:?}");
}

#[test]
fn a_lock_can_be_found_taken_though_it_guards_no_access() {
    let seen = outcomes(&bounded(Some(1)), || {
        let lock = crate::support::share(loom::sync::Mutex::new(()));
        lock.both(|lock| lock.try_lock().is_ok(), |lock| drop(lock.lock())).0
    });
    assert_eq!(seen, [false, true].into());
}

#[test]
fn a_thread_gets_ahead_for_free_by_blocking() {
    let seen = outcomes(&bounded(Some(1)), || {
        let shared = crate::support::share((loom::sync::Mutex::new(0), words([0, 0])));
        let other = shared.spawn(|(count, flag)| {
            flag[0].store(1, Relaxed);
            *count.lock().unwrap() += 1;
        });
        let (count, flag) = &*shared;
        // As in loom, a thread is preempted before an access, and not before an unlock.
        count.lock().map(|_held| flag[1].load(Relaxed)).unwrap();
        let seen = (flag[0].load(Relaxed), *count.lock().unwrap());
        other.join().unwrap();
        seen
    });
    assert!(seen.contains(&(1, 0)), "{seen:?}");
}

/// Tests written for loom rely on this, though the wait may end with no notification.
#[test]
fn a_parent_makes_a_step_before_its_child_returns_from_an_early_wake_up() {
    bounded(Some(3)).check(|| {
        let shared = crate::support::share((loom::sync::Notify::new(), words([0])));
        let child = shared.spawn(|(bell, flag)| {
            bell.wait();
            flag[0].store(1, Relaxed);
        });
        assert_eq!(shared.1[0].load(Relaxed), 0);
        shared.0.notify();
        child.join().unwrap();
    });
}
