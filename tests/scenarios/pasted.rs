//! The test that a failure prints compiles, and fails in the same way.

use crate::support::{mentions, sc};
use wmlin::specs::{Set, SetOp, Stack, StackOp};
use wmlin::sync::Mutex;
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

#[test]
fn it_names_a_model_only_if_the_check_did() {
    let options = wmlin::Builder::new().criterion(wmlin::Criterion::Flushed).load_buffering(true);
    let failure = options.try_check_scenario(&scenario()).unwrap_err();
    let expected = "wmlin::Builder::new()\n        .criterion(wmlin::Criterion::Flushed)\n        \
                    .load_buffering(true)\n        .check_scenario";
    mentions(&failure, &[expected]);
}

/// A value that its `Debug` text does not show.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Secret(u8);

impl std::fmt::Debug for Secret {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("..")
    }
}

/// A queue that is meant to be a stack, so it fails only with two different values.
fn queue_of_secrets(also: &[StackOp<Secret>]) -> Scenario<Mutex<Vec<Secret>>, Stack<Secret>> {
    let role = Role::new("user", |items: &Mutex<Vec<Secret>>, op: &StackOp<Secret>| {
        let StackOp::Push(item) = op else { return items.lock().unwrap().pop() };
        items.lock().unwrap().insert(0, item.clone());
        None
    });
    let role = role.op_with_value(|value| StackOp::Push(Secret(value))).op(StackOp::Pop);
    Scenario::new(Stack::new(), Mutex::default).role(role.ops(also.to_vec()))
}

#[test]
fn calls_that_print_alike_are_told_apart() {
    for (also, expected) in [
        (&[][..], "Push(..) #1; Push(..) #2; Pop"),
        (&[StackOp::Pop, StackOp::Push(Secret(1))], "Push(..) #2; Push(..) #3; Pop #1"),
    ] {
        let failure = sc().try_check_scenario(&queue_of_secrets(also)).unwrap_err();
        let client = failure.client().unwrap().clone();
        assert_eq!(client.to_string(), expected);
        let again = sc().try_check_scenario(&queue_of_secrets(also).only(client)).unwrap_err();
        assert_eq!(again.seed(), failure.seed());
    }
    let vague = wmlin::Client::new().thread("user", &["Push(..)", "Push(..)", "Pop"]);
    let failure = sc().try_check_scenario(&queue_of_secrets(&[]).only(vague)).unwrap_err();
    mentions(failure, &["several operations that print as", "#2"]);
}
