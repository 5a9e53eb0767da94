//! Load buffering: its report, its option, and the values that it may and may not give.

use crate::support::{fails, fails_and_replays, is_child, mentions, outcomes, rerun_with, under};
use std::sync::Arc;
use wmlin::FailureKind::{Panic, Usage};
use wmlin::MemoryModel::{Arm, Power, Rc11, Sc, Tso};
use wmlin::specs::{Counter, CounterOp};
use wmlin::sync::atomic::AtomicU32;
use wmlin::sync::atomic::Ordering::{Acquire, Relaxed};
use wmlin::{Builder, Recorder, thread};

/// A thread's code. It reads its first atomic, which the other thread writes.
pub type Side = fn(&AtomicU32, &AtomicU32) -> u32;

pub fn ring(first: Side, second: Side) -> (u32, u32) {
    let cells = Arc::new([AtomicU32::new(0), AtomicU32::new(0)]);
    let theirs = cells.clone();
    let other = thread::spawn(move || second(&theirs[1], &theirs[0]));
    (first(&cells[0], &cells[1]), other.join().unwrap())
}

pub fn buffered() -> [Builder; 2] {
    [Arm, Power].map(|model| under(model).load_buffering(true))
}

const LOAD_LINE: u32 = line!() + 2;
pub const FREE: Side = |mine, theirs| {
    let seen = mine.load(Relaxed);
    theirs.store(1, Relaxed);
    seen
};

const ACQUIRING: Side = |mine, theirs| (mine.load(Acquire), theirs.store(1, Relaxed)).0;

const COPYING: Side = |mine, theirs| {
    let seen = mine.load(Relaxed);
    theirs.store(seen, Relaxed);
    seen
};

#[track_caller]
fn gives(first: Side, second: Side, expected: &[(u32, u32)]) {
    for options in buffered() {
        assert_eq!(outcomes(options, || ring(first, second)), expected);
    }
}

#[test]
fn the_report_says_where_a_race_is_or_that_there_is_none() {
    for options in [Builder::new(), under(Arm).workers(2), under(Power)] {
        let report = options.try_check(|| _ = ring(FREE, FREE)).unwrap();
        let race = report.load_buffering_race().unwrap();
        mentions(race.load(), &[&format!("{}:{LOAD_LINE}:", file!())]);
        mentions(race.store(), &[&format!("{}:{}:", file!(), LOAD_LINE + 1)]);
        assert!(report.is_exhaustive());
        mentions(&report.to_string(), &["left out", &format!("{}:{LOAD_LINE}", file!())]);

        let report = options.try_check(|| _ = ring(ACQUIRING, ACQUIRING)).unwrap();
        assert_eq!(report.load_buffering_race(), None);
        mentions(&report.to_string(), &["no load-buffering race, so nothing was left out"]);
    }
    let cut = under(Arm).max_executions(1).try_check(|| _ = ring(ACQUIRING, ACQUIRING)).unwrap();
    mentions(&cut.to_string(), &["no load-buffering race in what was explored"]);
    assert!(!under(Tso).check(|| _ = ring(FREE, FREE)).to_string().contains("buffering"));
}

#[test]
fn a_checkpoint_keeps_the_race() {
    let path = std::env::temp_dir().join(format!("wmlin-race-{}.checkpoint", std::process::id()));
    // The first check stops after the `Arm` leg, which the second then takes from the file.
    let reports = [6, 100].map(|budget| {
        let options = Builder::new().checkpoint(&path).max_executions(budget);
        options.try_check(|| _ = ring(FREE, FREE)).unwrap()
    });
    assert!(reports[1].is_exhaustive() && reports[1].load_buffering_race().is_some());
    assert_eq!(reports[0].load_buffering_race(), reports[1].load_buffering_race());
}

#[test]
fn check_tells_of_a_race_once_unless_the_user_has_chosen() {
    if is_child() {
        let reports = [(); 3].map(|()| Builder::new().check(|| _ = ring(FREE, FREE)));
        return println!("executions: {}", reports[0].executions());
    }
    for (choice, notices, executions) in [("", 1, 9), ("off", 0, 9), ("on", 0, 10)] {
        let output = rerun_with(&[("WMLIN_LOAD_BUFFERING", choice)]);
        assert_eq!(output.matches("load buffering was left out").count(), notices, "{output}");
        mentions(&output, &[&format!("executions: {executions}\n")]);
    }
}

#[test]
fn the_option_needs_a_model_and_a_search_that_have_load_buffering() {
    for model in [Sc, Tso, Rc11] {
        let cause = format!("load buffering, which {model} forbids");
        fails(under(model).load_buffering(true), Usage, &[&cause], || ());
        assert_eq!(under(model).load_buffering(false).check(|| ()).executions(), 1);
    }
    for options in [under(Arm).preemption_bound(2), under(Arm).sample(10)] {
        fails(options.load_buffering(true), Usage, &["needs the exhaustive search"], || ());
    }
    fails(under(Arm).load_buffering(true).shard(1, 2), Usage, &["with load buffering"], || ());
}

#[test]
fn both_loads_can_read_the_later_stores_and_that_replays() {
    gives(FREE, FREE, &[(0, 0), (0, 1), (1, 0), (1, 1)]);
    gives(ACQUIRING, FREE, &[(0, 0), (0, 1), (1, 0), (1, 1)]);
    gives(ACQUIRING, ACQUIRING, &[(0, 0), (0, 1), (1, 0)]);
    for options in buffered().into_iter().chain([Builder::new().load_buffering(true)]) {
        fails_and_replays(options, Panic, &["by load buffering"], || {
            assert_ne!(ring(FREE, FREE), (1, 1));
        });
    }
}

#[test]
fn a_seed_with_load_buffering_does_not_fit_a_test_without() {
    let test = |side| move || assert_ne!(ring(side, side), (1, 1));
    let failure = under(Arm).load_buffering(true).try_check(test(FREE)).unwrap_err();
    for side in
        [ACQUIRING, |_, _| 0, |mine, theirs| (mine.load(Relaxed), theirs.store(2, Relaxed)).0]
    {
        fails(Builder::new().replay(failure.seed()), Usage, &["does not fit"], test(side));
    }
}

#[test]
fn a_real_dependency_on_one_side_still_lets_the_other_go_early() {
    gives(COPYING, FREE, &[(0, 0), (1, 0), (1, 1)]);
    gives(FREE, COPYING, &[(0, 0), (0, 1), (1, 1)]);
}

#[test]
fn real_dependencies_on_both_sides_invent_no_value() {
    let adding: Side = |mine, theirs| {
        let seen = mine.load(Relaxed);
        theirs.store(seen + 1, Relaxed);
        seen
    };
    fn storing_if<const SEEN: u32>(mine: &AtomicU32, theirs: &AtomicU32) -> u32 {
        let seen = mine.load(Relaxed);
        (seen == SEEN).then(|| theirs.store(1, Relaxed));
        seen
    }
    gives(COPYING, COPYING, &[(0, 0)]);
    gives(adding, adding, &[(0, 0), (0, 1), (1, 0)]);
    gives(storing_if::<1>, storing_if::<1>, &[(0, 0)]);
    gives(storing_if::<0>, storing_if::<0>, &[(0, 0), (0, 1), (1, 0)]);
    gives(storing_if::<0>, storing_if::<1>, &[(0, 0), (0, 1)]);
    gives(storing_if::<0>, COPYING, &[(0, 0), (0, 1)]);
}

#[test]
fn a_value_cannot_keep_itself_alive_once_its_writer_is_gone() {
    let test = || {
        let cells = Arc::new([const { AtomicU32::new(0) }; 3]);
        let spawn = |code: fn(&[AtomicU32; 3]) -> u32| {
            let cells = cells.clone();
            thread::spawn(move || code(&cells))
        };
        let threads = [
            spawn(|[x, _, z]| {
                (z.load(Relaxed) == 0).then(|| x.store(42, Relaxed)).map_or(0, |()| 42)
            }),
            spawn(|[x, y, _]| COPYING(x, y)),
            spawn(|[x, y, _]| COPYING(y, x)),
        ];
        cells[2].store(1, Relaxed);
        threads.map(|thread| thread.join().unwrap())
    };
    for options in buffered() {
        assert_eq!(outcomes(options, test), [[0, 0, 0], [42, 0, 0], [42, 42, 0], [42, 42, 42]]);
    }
}

#[test]
fn a_store_on_both_arms_of_a_branch_may_go_early() {
    let either: Side = |mine, theirs| match mine.load(Relaxed) {
        0 => (theirs.store(1, Relaxed), 0).1,
        seen => (theirs.store(1, Relaxed), seen).1,
    };
    gives(either, COPYING, &[(0, 0), (0, 1), (1, 1)]);
}

#[test]
fn a_store_may_pass_the_load_that_a_spin_loop_waits_on() {
    let answering: Side = |mine, theirs| {
        while mine.load(Relaxed) == 0 {}
        theirs.store(1, Relaxed);
        1
    };
    gives(FREE, answering, &[(0, 1), (1, 1)]);
}

#[test]
fn the_specification_of_a_refinement_check_has_load_buffering_too() {
    let client = || {
        Recorder::new(Counter::default()).call(CounterOp::Get, || Some(0));
        let picky: Side = |mine, theirs| match mine.load(Relaxed) {
            0 => (theirs.store(2, Relaxed), 0).1,
            seen => seen,
        };
        (ring(FREE, FREE), ring(picky, picky))
    };
    for options in buffered() {
        assert_eq!(options.check_refinement(client).executions(), 4 * 3);
    }
}
