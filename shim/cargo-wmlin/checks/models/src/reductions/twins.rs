//! Threads with the same code and captures, and all that can tell them apart.

use super::rng::Rng;
use super::steps::{At, INCREMENTS, SIMPLE, Shared, Step};
use super::{Tally, seeds, verdict};
use std::cell::UnsafeCell;
use std::hint::black_box;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicU32, AtomicUsize};
use std::sync::{Arc, Condvar, Mutex};
use std::thread::{self, JoinHandle, ThreadId};
use wmlin::MemoryModel::{Arm, Rc11, Sc, Tso};
use wmlin::specs::{Counter, CounterOp};
use wmlin::{Builder, FailureKind, Role, Scenario};

const FIRST: &[Step] = &[
    ("fetch_add", |at| at.word.fetch_add(1, Relaxed)),
    ("swap", |at| at.word.swap(2, SeqCst)),
    ("compare-exchange", |at| at.word.compare_exchange(0, 1, SeqCst, Relaxed).is_ok().into()),
];

/// Each twin leaves its results in a slot that the first of them chooses.
#[derive(Default)]
struct Results([AtomicU32; 4]);

#[test]
fn twins_keep_their_outcomes() {
    let mut tally = Tally::of(&["counts,twins"]);
    for seed in seeds(40) {
        let rng = &mut Rng::new(seed);
        let first = rng.pick(&[FIRST, FIRST, INCREMENTS, SIMPLE]);
        let count = if rng.one_in(3) { 3 } else { 2 };
        let kinds = [first, SIMPLE, SIMPLE];
        let steps = kinds.map(|kind| (rng.pick(kind), usize::from(rng.one_in(3)), rng.one_in(2)));
        let (model, joins) = (rng.pick(&[Sc, Tso, Arm, Rc11]), rng.one_in(2));
        let test = || {
            let (shared, results) = (&Shared::default(), &Results::default());
            let make = |&(step, word, is_strong): &(Step, usize, bool)| {
                let [word, other] = [word, 1 - word].map(|it| &shared.words[it]);
                step.1(At { shared, word, other, is_strong })
            };
            let twin = || {
                let found = [make(&steps[0]), if count == 2 { make(&steps[1]) } else { 0 }];
                results.0[found[0] as usize % 4].fetch_add(1 << (2 * found[1]), Relaxed);
            };
            let own = thread::scope(|scope| {
                let mut handles = Vec::with_capacity(count);
                for _ in 0..count {
                    #[allow(
                        clippy::needless_borrows_for_generic_args,
                        reason = "a copy has padding"
                    )]
                    handles.extend(Some(scope.spawn(&twin)).filter(|_| joins));
                }
                let own = make(&steps[2]);
                handles.into_iter().for_each(|handle| handle.join().unwrap());
                own
            });
            let words = results.0.iter().chain(&shared.words).map(|word| word.load(Relaxed));
            words.chain([own]).collect()
        };
        let names = steps.map(|it| (it.0.0, it.1, it.2));
        let context = format!("seed {seed}: {count} of {names:?} under {model}, joins: {joins}");
        let whole = |reduce| if reduce == "0" { "counts" } else { reduce };
        tally.compare(&context, |reduce| verdict(whole(reduce), |it| it.memory_model(model), test));
    }
    tally.expect(20, 0);
}

fn executions(test: impl Fn() + Send + Sync) -> u64 {
    let report = Builder::new().memory_model(Rc11).check(test);
    assert!(report.is_exhaustive());
    report.executions()
}

#[test]
fn twins_have_one_order() {
    let on_std = executions(|| {
        let lock = Arc::new(Mutex::new(0));
        let spawn = |lock: Arc<Mutex<u32>>| thread::spawn(move || *lock.lock().unwrap() += 1);
        let handles: Vec<_> = (0..5).map(|_| spawn(lock.clone())).collect();
        handles.into_iter().for_each(|handle| handle.join().unwrap());
    });
    let on_wmlin = executions(|| {
        let count = wmlin::sync::atomic::AtomicU32::new(0);
        wmlin::thread::scope(|scope| {
            (0..5).for_each(|_| _ = scope.spawn(|| _ = count.fetch_add(1, Relaxed)));
        });
    });
    assert_eq!([on_std, on_wmlin], [1, 1]);
}

#[test]
fn the_threads_of_one_role_are_twins() {
    let search = |reduce| {
        // SAFETY: each test has a process of its own.
        unsafe { std::env::set_var("WMLIN_REDUCE", reduce) };
        let add = |count: &AtomicU32, _: &_| Some(count.fetch_add(1, SeqCst).into());
        let role = Role::new("adder", add).op(CounterOp::FetchAdd(1));
        let scenario = Scenario::new(Counter::default(), AtomicU32::default).role(role);
        Builder::new().memory_model(Sc).check_scenario(&scenario.max_calls(3)).executions()
    };
    assert!(search("twins") < search("0"));
}

#[derive(Default)]
struct Race {
    winner: AtomicU32,
    plain: UnsafeCell<u32>,
    flag: AtomicU32,
    address: AtomicUsize,
    id: Mutex<Option<ThreadId>>,
}

// SAFETY: the model reports each race on `plain`.
unsafe impl Sync for Race {}

impl Race {
    fn wins(&self) -> bool {
        self.winner.swap(1, Relaxed) == 0
    }

    fn write(&self) {
        // SAFETY: as above.
        unsafe { self.plain.get().write_volatile(1) }
    }
}

/// Two threads run `twin`. Each failure needs the second to win.
fn failure(
    twin: impl Fn(&Race) + Copy + Send + Sync + 'static,
    between: impl Fn(&Race) + Send + Sync,
    end: impl Fn(&Race, [JoinHandle<()>; 2]) + Send + Sync,
) -> Option<FailureKind> {
    let result = Builder::new().memory_model(Rc11).pictures(false).try_check(|| {
        let race = Arc::new(Race::default());
        let spawn = |race: Arc<Race>| thread::spawn(move || twin(&race));
        let mut handles = Vec::with_capacity(2);
        for is_first in black_box([true, false]) {
            handles.push(spawn(race.clone()));
            if is_first {
                between(&race);
            }
        }
        end(&race, handles.try_into().unwrap());
    });
    result.err().map(|failure| failure.kind())
}

fn join(_: &Race, handles: [JoinHandle<()>; 2]) {
    handles.into_iter().for_each(|handle| handle.join().unwrap());
}

#[test]
fn what_the_parent_does_between_their_spawns_tells_twins_apart() {
    let loser_writes = |race: &Race| _ = race.wins() || (race.write(), true).1;
    assert_eq!(failure(loser_writes, |_| {}, join), None);
    assert_eq!(failure(loser_writes, Race::write, join), Some(FailureKind::DataRace));
    let loser_looks = |race: &Race| assert!(race.wins() || race.flag.load(Relaxed) == 1);
    let raise = |race: &Race| race.flag.store(1, Relaxed);
    assert_eq!(failure(loser_looks, raise, join), Some(FailureKind::Panic));
}

#[test]
fn what_is_done_between_their_joins_tells_twins_apart() {
    let between = |action: fn(&Race)| {
        move |race: &Race, [first, second]: [JoinHandle<()>; 2]| {
            first.join().unwrap();
            action(race);
            second.join().unwrap();
        }
    };
    let winner_writes = |race: &Race| _ = race.wins() && (race.write(), true).1;
    assert_eq!(failure(winner_writes, |_| {}, between(|_| {})), None);
    assert_eq!(failure(winner_writes, |_| {}, between(Race::write)), Some(FailureKind::DataRace));
    let winner_raises = |race: &Race| _ = race.wins() && (race.flag.store(1, Relaxed), true).1;
    let look = |race: &Race| assert_eq!(race.flag.load(Relaxed), 1);
    assert_eq!(failure(winner_raises, |_| {}, between(look)), Some(FailureKind::Panic));
}

#[test]
fn their_ids_addresses_and_panics_tell_twins_apart() {
    let tell_id = |race: &Race| {
        if race.wins() {
            *race.id.lock().unwrap() = Some(thread::current().id());
        }
    };
    let first_has_won = |race: &Race, handles: [JoinHandle<()>; 2]| {
        let first = handles[0].thread().id();
        join(race, handles);
        assert_eq!(*race.id.lock().unwrap(), Some(first));
    };
    assert_eq!(failure(tell_id, |_| {}, first_has_won), Some(FailureKind::Panic));
    let lower_wins = |race: &Race| {
        let own = black_box(&raw const race).addr();
        assert!(race.address.swap(own, Relaxed) < own);
    };
    assert_eq!(failure(lower_wins, |_| {}, join), Some(FailureKind::Panic));
    let only_second_may_panic = |_: &Race, handles: [JoinHandle<()>; 2]| {
        assert!(handles.map(|handle| handle.join().is_ok())[0]);
    };
    let loser_panics = |race: &Race| assert!(race.wins());
    assert_eq!(failure(loser_panics, |_| {}, only_second_may_panic), Some(FailureKind::Panic));
}

#[test]
fn an_unwinding_with_no_panic_hook_tells_twins_apart() {
    let loser_unwinds = |race: &Race| {
        if !race.wins() {
            std::panic::resume_unwind(Box::new(()));
        }
    };
    let first_has_won = |_: &Race, handles: [JoinHandle<()>; 2]| {
        assert!(handles.map(|handle| handle.join().is_ok())[0]);
    };
    assert_eq!(failure(loser_unwinds, |_| {}, first_has_won), Some(FailureKind::Panic));
}

#[test]
fn a_look_at_a_count_tells_twins_apart() {
    static WINNER: AtomicU32 = AtomicU32::new(0);
    let fails =
        |test: fn()| Builder::new().pictures(false).try_check(test).err().map(|it| it.kind());
    // Only the elder can miss the clone that was made for the younger.
    let loser_counts = || {
        let (shared, mut kept) = (Arc::new(0), Vec::with_capacity(2));
        let (shared, missed) = (&shared, &AtomicU32::new(0));
        thread::scope(|scope| {
            for _ in 0..black_box(2) {
                kept.push(shared.clone());
                scope.spawn(move || {
                    if WINNER.swap(1, Relaxed) == 1 && Arc::strong_count(shared) == 2 {
                        missed.store(1, Relaxed);
                    }
                });
            }
        });
        assert_eq!(missed.load(Relaxed), 0);
    };
    assert_eq!(fails(loser_counts), Some(FailureKind::Panic));
    let first_is_stuck = || {
        let winner_is_stuck = || {
            if WINNER.swap(1, Relaxed) == 0 {
                let lock = Mutex::new(());
                drop(Condvar::new().wait_while(lock.lock().unwrap(), |()| true));
            }
        };
        let mut handles = Vec::with_capacity(2);
        (0..black_box(2)).for_each(|_| handles.push(thread::spawn(winner_is_stuck)));
        assert!(!handles[0].is_finished());
        std::mem::forget(handles);
    };
    assert_eq!(fails(first_is_stuck), Some(FailureKind::Panic));
}
