use crate::support::*;
use wmlin::FailureKind::{Deadlock, Panic, Usage};
use wmlin::sync::{LazyLock, Once, OnceLock};

#[test]
fn one_closure_runs_and_all_callers_see_it() {
    static ONCE: Once = Once::new();
    let executions = gives([(true, false), (false, true)], || {
        let data = Data::default();
        let call = || {
            let mut ran = false;
            ONCE.call_once(|| (data.bump(), ran = true).0);
            assert!(data.get() == 1 && ONCE.is_completed());
            ran
        };
        both(call, call)
    });
    assert_eq!(executions, 2);
}

#[test]
fn completion_can_be_asked_about_and_waited_for() {
    let executions = gives([(None, 1), (Some(1), 1)], || {
        let (once, data) = (Once::new(), Data::default());
        let watch = || (once.is_completed().then(|| data.get()), (once.wait(), data.get()).1);
        both(|| once.call_once(|| data.bump()), watch).1
    });
    assert_eq!(executions, 2);
}

#[test]
fn later_callers_do_not_synchronise_with_each_other() {
    races(|| {
        let (once, data, cue) = (Once::new(), Data::default(), Cue::default());
        once.call_once(|| ());
        let visit = || (once.call_once(|| ()), data.bump(), once.call_once(|| ()));
        both(|| (visit(), cue.give()), || cue.is_given().then(visit));
    });
}

#[test]
fn a_panic_poisons_a_once_but_not_a_once_lock() {
    fails(Panic, "poisoned", || {
        let once = Once::new();
        crash_in(|crash| once.call_once(crash));
        once.call_once(|| ());
    });
    gives([(true, 2)], || {
        let (once, cell, mut poisoned) = (Once::new(), OnceLock::new(), false);
        crash_in(|crash| once.call_once(crash));
        once.call_once_force(|state| poisoned = state.is_poisoned());
        crash_in(|crash| _ = cell.get_or_init(crash));
        (poisoned, *cell.get_or_init(|| 2))
    });
    fails(Panic, "poisoned", || {
        let mut lazy = None;
        crash_in::<u8>(|crash| _ = **lazy.insert(LazyLock::new(crash)));
        LazyLock::force(&lazy.unwrap());
    });
}

#[test]
fn a_reentrant_call_deadlocks() {
    fails(Deadlock, "call_once", || {
        let once = Once::new();
        once.call_once(|| once.call_once(|| ()));
    });
}

#[test]
fn one_value_is_set() {
    let executions = gives([(Ok(()), Err(2), 1), (Err(1), Ok(()), 2)], || {
        let mut cell = OnceLock::new();
        let (first, second) = both(|| cell.set(1), || cell.set(2));
        assert_eq!(cell.clone(), OnceLock::from(*cell.wait()));
        let value = cell.take().unwrap();
        assert_eq!((cell.get(), cell.set(3)), (None, Ok(())));
        (first, second, value)
    });
    assert_eq!(executions, 2);
}

#[test]
fn a_lazy_value_is_made_once() {
    let executions = gives([(1, 1)], || {
        let made = Data::default();
        let lazy = LazyLock::new(|| (made.bump(), Data::default()).1);
        assert!(LazyLock::get(&lazy).is_none());
        both(|| lazy.get() + made.get(), || lazy.get() + made.get())
    });
    assert_eq!(executions, 2);
}

#[test]
fn a_static_that_keeps_its_value_is_refused() {
    static CELL: OnceLock<u8> = OnceLock::new();
    static LAZY: LazyLock<u8> = LazyLock::new(|| 1);
    fails(Usage, "lazy_static!", || _ = both(|| CELL.set(1), || CELL.set(2)));
    fails(Usage, "lazy_static!", || _ = both(|| *LAZY, || *LAZY));
}
