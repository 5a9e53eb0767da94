//! Loops whose locals change are followed, or the search says that it was not exhaustive.

use crate::support::{fails, fails_and_replays, mentions, outcomes, passes, results, under};
use std::time::Duration;
use wmlin::FailureKind::{Livelock, Panic};
use wmlin::MemoryModel::{Arm, Rc11};
use wmlin::cell::Cell;
use wmlin::hint::spin_loop;
use wmlin::specs::{Counter, CounterOp};
use wmlin::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use wmlin::sync::atomic::{AtomicBool, AtomicI64, AtomicUsize, fence};
use wmlin::sync::{Mutex, Once, RwLock};
use wmlin::{Builder, Recorder, thread};

/// Runs `wait` before a thread that does `release`.
fn beside<R>(wait: impl FnOnce() -> R, release: impl FnOnce()) -> R {
    thread::scope(|scope| {
        let waiter = scope.spawn(wait);
        scope.spawn(release);
        waiter.join().unwrap()
    })
}

/// Waits for a flag, with `turn` after each miss.
fn wait_with(mut turn: impl FnMut()) {
    let flag = AtomicBool::new(false);
    let wait = || {
        while !flag.load(Acquire) {
            turn();
            spin_loop();
        }
    };
    beside(wait, || flag.store(true, Release));
}

/// The checker counts its own work. None of that may be taken for a local of the test.
#[test]
fn no_use_of_wmlin_makes_a_turn_look_new() {
    wmlin::thread_local!(static LOCAL: u8 = 1);
    wmlin::lazy_static! {
        static ref LAZY: u8 = 1;
    }
    let loops: [(&str, fn()); 11] = [
        ("nothing", || wait_with(|| ())),
        ("a fence", || wait_with(|| fence(SeqCst))),
        ("a yield", || wait_with(thread::yield_now)),
        ("a sleep", || wait_with(|| thread::sleep(Duration::from_millis(1)))),
        ("a timed park", || wait_with(|| thread::park_timeout(Duration::from_millis(1)))),
        ("statics", || {
            let lazy = *LAZY;
            wait_with(|| assert_eq!((LOCAL.with(|it| *it), *LAZY), (1, lazy)));
        }),
        ("a cell", || {
            let cell = Cell::new(1);
            wait_with(|| assert_eq!(cell.get(), 1));
        }),
        ("updates", || {
            let word = AtomicUsize::new(1);
            wait_with(|| _ = (word.swap(1, Relaxed), word.compare_exchange(0, 2, SeqCst, SeqCst)));
        }),
        ("locks", || {
            let (mutex, lock, once) = (Mutex::new(1), RwLock::new(1), Once::new());
            let _held = (mutex.lock(), lock.write());
            wait_with(|| {
                assert!(mutex.try_lock().is_err() && lock.try_read().is_err());
                assert!(!once.is_completed());
            });
        }),
        ("a channel", || {
            let (_sender, receiver) = wmlin::sync::mpsc::channel::<u8>();
            wait_with(|| {
                assert!(receiver.try_recv().is_err());
                assert!(receiver.recv_timeout(Duration::from_millis(1)).is_err());
            });
        }),
        ("a recorded call", || {
            let (count, log) = (AtomicI64::new(0), Recorder::new(Counter::default()));
            wait_with(|| _ = log.call(CounterOp::Get, || Some(count.load(SeqCst))));
        }),
    ];
    for (name, test) in loops {
        let report = under(Arm).try_check(test).unwrap();
        assert!(report.is_exhaustive() && report.executions() <= 4, "{name}: {report}");
    }
    assert_eq!(passes(under(Arm), loops[0].1), 2);
}

#[test]
fn a_pass_names_the_loop_that_it_took_to_be_endless() {
    let report = Builder::new().try_check(|| wait_with(|| ())).unwrap().to_string();
    mentions(&report, &["assumed that the loop at", file!(), "a counter on the heap"]);
    assert!(!Builder::new().check(|| ()).to_string().contains("assumed"));
}

#[test]
fn a_counter_that_stops_is_followed_to_each_of_its_values() {
    for most in [1, 2, 9, 100] {
        let found = outcomes(under(Rc11), || {
            let mut turns = 0;
            wait_with(|| turns = most.min(turns + 1));
            turns
        });
        assert_eq!(found, Vec::from_iter(0..=most));
    }
}

#[test]
fn a_counter_that_never_stops_is_seen_wherever_but_on_the_heap() {
    let counters: [fn(); 3] = [
        || {
            let mut turns = 0_u64;
            wait_with(|| turns += 1);
            std::hint::black_box(turns);
        },
        || {
            let mut turns = 0_u64;
            wait_with(move || turns = std::hint::black_box(turns + 1));
        },
        || {
            let turns = Box::new(Cell::new(0_u64));
            wait_with(|| turns.set(turns.get() + 1));
        },
    ];
    for test in counters {
        let (_, report) = results(under(Rc11), test);
        mentions(&report.to_string(), &["not exhaustive", "keep changing", file!()]);
    }
}

#[test]
fn a_bounded_loop_times_out_although_an_endless_one_shares_its_line() {
    fails_and_replays(under(Rc11), Panic, &["timed out"], || {
        let locked = AtomicBool::new(false);
        let try_lock = || locked.compare_exchange(false, true, Acquire, Relaxed).is_ok();
        let hasty = || {
            assert!((0..100).any(|_| try_lock()), "timed out");
            locked.store(false, Release);
        };
        beside(hasty, || {
            while !try_lock() {
                spin_loop();
            }
            locked.store(false, Release);
        });
    });
}

#[test]
fn too_much_back_off_to_follow_is_named_and_spin_limit_follows_it() {
    let test = || {
        let mut turns = [0; 2];
        turns.iter_mut().for_each(|turns| wait_with(|| *turns = 46.min(*turns + 1)));
        turns
    };
    mentions(&results(under(Rc11), test).1.to_string(), &["not exhaustive", "back-off"]);
    assert_eq!(outcomes(under(Rc11).spin_limit(60), test).len(), 47 * 47);
}

fn back_off(step: &mut u32, most: u32) {
    (0..1 << *step).for_each(|_| spin_loop());
    *step = most.min(*step + 1);
}

#[test]
fn long_back_off_is_no_alarm_and_hides_no_livelock() {
    let steps = outcomes(under(Rc11), || {
        let mut step = 0;
        wait_with(|| back_off(&mut step, 16));
        step
    });
    assert_eq!(steps, Vec::from_iter(0..=16));
    fails(under(Rc11), Livelock, &[], || {
        let (flag, mut step) = (AtomicBool::new(false), 0);
        while !flag.load(Acquire) {
            back_off(&mut step, 8);
        }
    });
}

#[test]
fn a_waiter_is_not_stuck_while_the_writer_backs_off() {
    let seen = outcomes(under(Rc11), || {
        let (flag, data) = (AtomicBool::new(false), AtomicUsize::new(0));
        let wait = || {
            while !flag.load(Relaxed) {
                spin_loop();
            }
            data.load(Relaxed)
        };
        beside(wait, || {
            let is_early = !flag.load(Relaxed);
            (0..1_000).for_each(|_| spin_loop());
            data.store(is_early.into(), Relaxed);
            flag.store(true, Relaxed);
        })
    });
    assert_eq!(seen, [0, 1]);
}

#[test]
fn polling_random_victims_is_cut_by_fairness() {
    let (_, report) = results(under(Rc11), || {
        let queues: [AtomicUsize; 4] = Default::default();
        let mut random = 1_u32;
        let mut victim = move || {
            random = random.wrapping_mul(0x2c92_77b5).wrapping_add(0xac56_4b05);
            random as usize >> 30
        };
        beside(|| while queues[victim()].load(Acquire) == 0 {}, || queues[2].store(1, Release));
    });
    mentions(&report.to_string(), &["fairness bound"]);
    assert!(report.executions() < 1_000, "{report}");
}
