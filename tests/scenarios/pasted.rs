//! The test that a failure prints compiles, and fails in the same way.

use crate::support::{mentions, sc};
use wmlin::specs::{Set, SetOp};
use wmlin::sync::atomic::{AtomicBool, Ordering::SeqCst};
use wmlin::{Role, Scenario};

/// A set of one awkward string, whose removal takes two steps.
fn scenario() -> Scenario<AtomicBool, Set<String>> {
    let key = || "a \"b\"\\\n".to_string();
    let insert = Role::new("the \"writer\"", |has: &AtomicBool, _| !has.swap(true, SeqCst));
    let remove = Role::new("remover", |has: &AtomicBool, _| {
        let had = has.load(SeqCst);
        if had {
            has.store(false, SeqCst);
        }
        had
    });
    Scenario::new(Set::new(), || AtomicBool::new(false))
        .role(insert.op(SetOp::Insert(key())))
        .role(remove.op(SetOp::Remove(key())))
}

// The file holds what is printed, and one line more that expects the failure.
include!("printed.rs");

#[test]
fn the_printed_test_is_the_one_that_is_compiled() {
    let options = sc().spurious(0).criterion(wmlin::Criterion::HappensBefore);
    let failure = options.try_check_scenario(&scenario()).unwrap_err();
    let (expectation, printed) = include_str!("printed.rs").split_once('\n').unwrap();
    assert!(expectation.starts_with("#[should_panic"));
    mentions(&failure, &[printed]);

    let alone = scenario().only(failure.client().unwrap().clone());
    let again = options.try_check_scenario(&alone).unwrap_err();
    assert_eq!((again.seed(), again.client()), (failure.seed(), failure.client()));
}
