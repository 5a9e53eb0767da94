//! Turns that undo themselves. No search exhausts such a loop without the reduction, so it is compared
//! with the same loop cut off after a few turns.

use super::rng::Rng;
use super::{seeds, verdict};
use std::sync::Mutex;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use wmlin::MemoryModel::{Arm, Rc11, Sc, Tso};
use wmlin::{Builder, FailureKind};

/// More than the other threads of a program can observe, and the one that succeeds.
const TURNS: u32 = 4;
const GAVE_UP: u32 = 99;

#[derive(Default)]
struct Shared {
    word: AtomicU32,
    is_open: AtomicU32,
    has_left: AtomicU32,
    locked: Mutex<bool>,
}

type Turn = (&'static str, fn(&Shared) -> bool, fn(&Shared));
type Look = (&'static str, fn(&Shared) -> u32);

/// Each with what lets it succeed.
const TURNS_AND_OPENERS: &[Turn] = &[
    (
        "back out",
        |it| it.word.fetch_add(2, Acquire) & 1 == 1 || (it.word.fetch_sub(2, Release), false).1,
        |it| _ = it.word.fetch_or(1, Release),
    ),
    (
        "knock",
        |it| {
            it.is_open.load(Relaxed) == 1
                || (it.word.fetch_add(2, Relaxed), it.word.fetch_sub(2, Relaxed), false).2
        },
        |it| it.is_open.store(1, Relaxed),
    ),
    (
        "poll under a spin lock",
        |it| {
            while it.word.swap(1, Acquire) == 1 {}
            (it.is_open.load(Relaxed) == 1, it.word.store(0, Release)).0
        },
        |it| it.is_open.store(1, Relaxed),
    ),
    ("poll under a mutex", |it| *it.locked.lock().unwrap(), |it| *it.locked.lock().unwrap() = true),
];

const LOOKS: &[Look] = &[
    ("nothing", |_| 0),
    ("load", |it| it.word.load(Relaxed)),
    ("load", |it| it.word.load(Relaxed)),
    ("try_lock", |it| it.locked.try_lock().is_ok().into()),
    ("has it left", |it| it.has_left.load(Relaxed)),
];

/// The waiter and the opener each have a thread, and the first thread looks on.
fn program(turn: Turn, looks: [&[Look]; 2], is_cut_off: bool) -> Vec<u32> {
    let shared = &Shared::default();
    let look = |looks: &[Look]| looks.iter().map(|look| look.1(shared)).collect::<Vec<_>>();
    std::thread::scope(|scope| {
        let waiter = scope.spawn(|| {
            let has_got_in = match is_cut_off {
                true => (0..TURNS).any(|_| turn.1(shared)),
                false => loop {
                    if turn.1(shared) {
                        break true;
                    }
                },
            };
            shared.has_left.store(1, Relaxed);
            if has_got_in { 0 } else { GAVE_UP }
        });
        let opener = scope.spawn(|| (look(looks[0]), turn.2(shared)).0);
        [look(looks[1]), opener.join().unwrap(), vec![waiter.join().unwrap()]].concat()
    })
}

#[test]
fn loops_that_undo_their_turns_have_the_outcomes_of_their_unrolled_forms() {
    let (mut compared, mut observed) = (0, 0);
    for seed in seeds(24) {
        let rng = &mut Rng::new(seed);
        let turn = TURNS_AND_OPENERS[seed as usize % TURNS_AND_OPENERS.len()];
        let looks: Vec<_> = (0..3).map(|_| rng.pick(LOOKS)).collect();
        let (first, second) = looks.split_at(rng.below(4));
        let model = rng.pick(&[Sc, Tso, Arm, Rc11, Rc11]);
        let search = |reduce, is_cut_off| {
            let options = |it: Builder| it.memory_model(model).max_executions(20_000);
            verdict(reduce, options, || program(turn, [first, second], is_cut_off))
        };
        let Some((Ok(mut expected), _)) = search("counts", true) else { continue };
        expected.retain(|outcome| !outcome.contains(&GAVE_UP));
        let names: Vec<_> = looks.iter().map(|look| look.0).collect();
        let context = format!("seed {seed}: {} with {names:?} under {model}", turn.0);
        for reduce in ["undone,counts", "1"] {
            let found = search(reduce, false).expect(&context).0;
            assert_eq!(found.as_ref(), Ok(&expected), "{reduce} on {context}");
        }
        (compared, observed) = (compared + 1, observed + usize::from(expected.len() > 2));
    }
    assert!(compared > 18 && observed > 4, "{compared} and {observed}");
}

#[test]
fn each_of_several_turns_can_be_seen() {
    let load = LOOKS[1];
    let test = || program(TURNS_AND_OPENERS[1], [&[load; 3], &[]], false);
    let outcomes = verdict("1", |it| it.memory_model(Sc).max_executions(20_000), test);
    assert!(outcomes.unwrap().0.unwrap().contains(&vec![2, 0, 2, 0]));
}

#[test]
fn a_poll_under_a_lock_that_nothing_ends_fails() {
    let test = || program(("never", TURNS_AND_OPENERS[3].1, |_| {}), [&[], &[]], false);
    let result = Builder::new().pictures(false).max_events(2_000).try_check(|| _ = test());
    assert_eq!(result.unwrap_err().kind(), FailureKind::Limit);
}

fn failure(test: impl Fn() + Send + Sync) -> Option<FailureKind> {
    let options = Builder::new().memory_model(Sc).bugs_first(false).pictures(false);
    options.survey_duration(Default::default()).try_check(test).err().map(|it| it.kind())
}

#[test]
fn a_write_that_another_thread_takes_back_is_not_undone() {
    let test = || {
        let (items, pulse, mut taken) = (Mutex::new(0), AtomicU32::new(0), 0);
        std::thread::scope(|scope| {
            scope.spawn(|| {
                loop {
                    *items.lock().unwrap() += 1;
                    if pulse.load(Relaxed) != 1 || pulse.load(Relaxed) != 0 {
                        break;
                    }
                }
            });
            while taken < 4 && std::mem::take(&mut *items.lock().unwrap()) == 1 {
                taken += 1;
                pulse.store(1, Relaxed);
                pulse.store(0, Relaxed);
            }
        });
        assert!(taken < 4);
    };
    assert_eq!(failure(test), Some(FailureKind::Panic));
}

#[test]
fn one_turn_of_a_wait_can_observe_several_undone_turns() {
    let test = || {
        let [x, y, z, done] = &[0; 4].map(AtomicU32::new);
        let knock = |it: &AtomicU32| _ = (it.fetch_add(1, Relaxed), it.fetch_sub(1, Relaxed));
        std::thread::scope(|scope| {
            scope.spawn(|| {
                while done.load(Relaxed) == 0 {
                    [x, y, z].into_iter().for_each(knock);
                }
            });
            scope.spawn(|| {
                while done.load(Relaxed) == 0 {
                    assert!(z.load(Relaxed) == 0 || y.load(Relaxed) == 0 || x.load(Relaxed) == 0);
                }
            });
            done.store(1, Relaxed);
        });
    };
    assert_eq!(failure(test), Some(FailureKind::Panic));
}

/// Their calls leave locals just below the loop's frame, which are no part of its state.
#[test]
fn turns_on_wmlins_atomics_are_undone_too() {
    let options = Builder::new().memory_model(Rc11).max_executions(100);
    let report = options.check(|| {
        let state = wmlin::sync::atomic::AtomicUsize::new(1);
        wmlin::thread::scope(|scope| {
            scope.spawn(|| {
                while state.fetch_add(2, Acquire) & 1 != 0 {
                    state.fetch_sub(2, Release);
                }
            });
            state.fetch_and(!1, Release);
        });
    });
    assert!(report.is_exhaustive(), "{report}");
}
