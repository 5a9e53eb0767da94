//! Loops that wait: they end, and lose no outcome.

use crate::support::{MODELS, fails_and_replays, in_threads, outcomes, results, under};
use std::sync::Arc;
use wmlin::FailureKind::{DataRace, Panic};
use wmlin::MemoryModel::{Arm, Rc11, Sc, Tso};
use wmlin::cell::UnsafeCell;
use wmlin::sync::atomic::AtomicU32;
use wmlin::sync::atomic::Ordering::{self, Acquire, Relaxed, Release, SeqCst};
use wmlin::{Builder, hint, thread};

type Pause = fn();

const PAUSES: [Pause; 3] = [|| hint::spin_loop(), || thread::yield_now(), || ()];

/// Runs `wait` against a thread that stores to `data` and then to `flag`, in both spawn orders.
fn against_a_writer<R: Send + 'static>(
    waiter: usize,
    order: Ordering,
    wait: impl Fn(&AtomicU32, &AtomicU32) -> R + Send + Sync + 'static,
) -> R {
    let shared = Arc::new((AtomicU32::new(0), AtomicU32::new(0), waiter, order, wait));
    let mut found = in_threads(2, &shared, |me, (flag, data, waiter, order, wait)| {
        if me == *waiter {
            return Some(wait(flag, data));
        }
        data.store(1, Relaxed);
        flag.store(1, *order);
        None
    });
    found.swap_remove(waiter).unwrap()
}

#[test]
fn a_spin_loop_ends_and_its_hint_orders_nothing() {
    for (pause, waiter) in PAUSES.into_iter().flat_map(|pause| [(pause, 0), (pause, 1)]) {
        let data = |model, store, load| {
            outcomes(under(model), move || {
                against_a_writer(waiter, store, move |flag, data| {
                    while flag.load(load) == 0 {
                        pause();
                    }
                    data.load(Relaxed)
                })
            })
        };
        let relaxed = MODELS.map(|model| data(model, Relaxed, Relaxed));
        assert_eq!(relaxed, [vec![1], vec![1], vec![0, 1], vec![0, 1], vec![0, 1]]);
        assert_eq!(MODELS.map(|model| data(model, Release, Acquire)), [[1]; 5]);
        assert_eq!(MODELS.map(|model| data(model, SeqCst, SeqCst)), [[1]; 5]);
    }
}

#[test]
fn a_loop_that_gives_up_keeps_every_outcome() {
    for tries in [3, 10, 100] {
        for (pause, waiter) in PAUSES.into_iter().flat_map(|pause| [(pause, 0), (pause, 1)]) {
            let found_at = outcomes(Builder::new(), || {
                against_a_writer(waiter, Release, move |flag, _| {
                    (0..tries).find(|_| (flag.load(Acquire) == 1, pause()).0)
                })
            });
            let expected: Vec<_> = [None].into_iter().chain((0..tries).map(Some)).collect();
            assert_eq!(found_at, expected);
        }
    }
}

#[test]
fn a_bug_behind_giving_up_is_found() {
    for tries in [3, 10, 100, 1_000] {
        fails_and_replays(under(Tso), Panic, &["gave up"], || {
            against_a_writer(1, Release, move |flag, _| {
                assert!((0..tries).any(|_| flag.load(Acquire) == 1), "gave up");
            })
        });
    }
}

#[test]
fn a_loop_that_writes_ends_and_is_not_called_exhaustive() {
    for (pause, waiter) in PAUSES.into_iter().flat_map(|pause| [(pause, 0), (pause, 1)]) {
        let (seen, report) = results(under(Arm), || {
            against_a_writer(waiter, Relaxed, move |flag, data| {
                let turns = AtomicU32::new(0);
                while flag.load(Relaxed) == 0 {
                    turns.fetch_add(1, Relaxed);
                    pause();
                }
                data.load(Relaxed)
            })
        });
        assert_eq!(Vec::from_iter(seen), [0, 1]);
        assert!(!report.is_exhaustive());
        assert!(report.to_string().contains("fairness bound"), "{report}");
    }
}

struct Guarded {
    word: AtomicU32,
    tickets: AtomicU32,
    entered: UnsafeCell<Vec<usize>>,
}

// SAFETY: the model checks every access to the cell.
unsafe impl Sync for Guarded {}

/// Takes the lock, and returns the value of `word` that releases it.
type Acquirer = fn(&Guarded, Pause) -> u32;

fn by_exchange(lock: &Guarded, pause: Pause) -> u32 {
    while lock.word.compare_exchange(0, 1, Acquire, Relaxed).is_err() {
        pause();
    }
    0
}

fn by_swap(lock: &Guarded, pause: Pause) -> u32 {
    while lock.word.swap(1, Acquire) == 1 {
        pause();
    }
    0
}

fn by_test_and_swap(lock: &Guarded, pause: Pause) -> u32 {
    while lock.word.swap(1, Acquire) == 1 {
        while lock.word.load(Relaxed) == 1 {
            pause();
        }
    }
    0
}

fn by_ticket(lock: &Guarded, pause: Pause) -> u32 {
    let ticket = lock.tickets.fetch_add(1, Relaxed);
    while lock.word.load(Acquire) != ticket {
        pause();
    }
    ticket + 1
}

/// The order in which three threads got the lock.
fn contend(acquire: Acquirer, pause: Pause, release: Ordering) -> Vec<usize> {
    let lock = Guarded { word: 0.into(), tickets: 0.into(), entered: UnsafeCell::new(Vec::new()) };
    let shared = Arc::new((lock, acquire, pause, release));
    in_threads(3, &shared, |me, (lock, acquire, pause, release)| {
        let free = acquire(lock, *pause);
        // SAFETY: the model checks it.
        lock.entered.with_mut(|entered| unsafe { (*entered).push(me) });
        lock.word.store(free, *release);
    });
    Arc::into_inner(shared).unwrap().0.entered.into_inner()
}

fn three_spinners(acquire: Acquirer) {
    let orders = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];
    for model in MODELS {
        assert_eq!(outcomes(under(model), || contend(acquire, PAUSES[0], Release)), orders);
    }
    assert_eq!(outcomes(under(Rc11), || contend(acquire, PAUSES[2], Release)), orders);
    fails_and_replays(under(Sc), DataRace, &[], || _ = contend(acquire, PAUSES[0], Relaxed));
}

#[test]
fn three_spin_on_a_compare_exchange() {
    three_spinners(by_exchange);
}

#[test]
fn three_spin_on_a_swap() {
    three_spinners(by_swap);
}

#[test]
fn three_test_before_they_swap() {
    three_spinners(by_test_and_swap);
}

#[test]
fn three_wait_for_their_tickets() {
    three_spinners(by_ticket);
}

#[test]
fn two_threads_that_back_off_and_retry_get_out_of_step() {
    for (pause, bound) in PAUSES.into_iter().flat_map(|pause| [(pause, None), (pause, Some(1))]) {
        let options = bound.into_iter().fold(under(Tso), Builder::preemption_bound);
        let (entries, report) = results(options, move || {
            let shared =
                Arc::new(([AtomicU32::new(0), AtomicU32::new(0)], AtomicU32::new(0), pause));
            in_threads(2, &shared, |me, (flags, count, pause)| {
                flags[me].store(1, SeqCst);
                while flags[1 - me].load(SeqCst) == 1 {
                    flags[me].store(0, SeqCst);
                    pause();
                    flags[me].store(1, SeqCst);
                }
                count.store(count.load(Relaxed) + 1, Relaxed);
                flags[me].store(0, SeqCst);
            });
            shared.1.load(Relaxed)
        });
        assert_eq!(Vec::from_iter(entries), [2]);
        assert!(!report.is_exhaustive());
    }
}

#[test]
fn a_loop_that_gives_up_after_thousands_of_tries_does_give_up() {
    let (seen, report) = results(under(Tso).max_executions(20), || {
        against_a_writer(0, Relaxed, |flag, _| (0..5_000).any(|_| flag.load(Relaxed) == 1))
    });
    assert_eq!(Vec::from_iter(seen), [false, true]);
    assert!(!report.is_exhaustive());
}

#[test]
fn a_stale_seq_cst_spin_ends_in_every_search() {
    for options in [under(Rc11), under(Rc11).preemption_bound(1), under(Rc11).sample(50)] {
        let (data, _) = results(options, || {
            against_a_writer(1, SeqCst, |flag, data| {
                while flag.load(SeqCst) == 0 {}
                data.load(Relaxed)
            })
        });
        assert_eq!(Vec::from_iter(data), [1]);
    }
}

#[test]
fn a_long_counted_loop_is_not_taken_for_an_endless_one() {
    let (counts, report) = results(under(Tso), || {
        let words = Arc::new([AtomicU32::new(0), AtomicU32::new(0)]);
        in_threads(2, &words, |me, words| {
            (0..2_000).for_each(|_| _ = words[me].fetch_add(1, Relaxed));
        });
        words[0].load(Relaxed) + words[1].load(Relaxed)
    });
    assert_eq!((Vec::from_iter(counts), report.executions()), (vec![4_000], 1));
    assert!(report.is_exhaustive(), "{report}");
}

#[test]
fn a_loop_that_counts_alone_until_another_thread_stops_it_ends() {
    let stops: [fn(&AtomicU32); 2] =
        [|word| word.store(1, Relaxed), |w| _ = w.fetch_or(1, Relaxed)];
    for stop in stops {
        let (ends, report) = results(under(Tso), move || {
            let shared = Arc::new((AtomicU32::new(0), stop));
            in_threads(2, &shared, |me, (word, stop)| match me {
                0 => while word.fetch_add(2, Relaxed) % 2 == 0 {},
                _ => stop(word),
            });
            shared.0.load(Relaxed) % 2
        });
        assert_eq!(Vec::from_iter(ends), [1]);
        assert!(report.to_string().contains("fairness bound"), "{report}");
    }
}
