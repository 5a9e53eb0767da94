//! The client that is reported has the fewest calls of any that fails.

use crate::subjects::{recycling_stack::Variant::Untagged, stack};
use crate::support::{Anything, Letter, Seen, client_of, every_client, mentions, sc};
use std::sync::Arc;
use std::time::Duration;
use wmlin::specs::{Counter, CounterOp};
use wmlin::sync::atomic::Ordering::{Acquire, Release, SeqCst};
use wmlin::sync::atomic::{AtomicI64, AtomicU32};
use wmlin::{Builder, Criterion, FailureKind, Recorder, Role, Scenario, thread};

/// A counter that adds in two steps once it has reached `from`.
fn perform(count: &AtomicI64, op: &CounterOp, from: i64) -> Option<i64> {
    let old = count.load(SeqCst);
    match *op {
        CounterOp::FetchAdd(more) if old < from => return Some(count.fetch_add(more, SeqCst)),
        CounterOp::FetchAdd(more) => count.store(old + more, SeqCst),
        _ => {}
    }
    Some(old)
}

fn op_of(letter: char) -> CounterOp {
    if letter == 'g' {
        CounterOp::Get
    } else {
        CounterOp::FetchAdd(letter.to_digit(10).unwrap().into())
    }
}

/// Runs `client` as a model written by hand.
fn fails_by_hand(client: &Seen, from: i64) -> bool {
    let result = sc().try_check(|| {
        let (count, log) = (Arc::new(AtomicI64::new(0)), Recorder::new(Counter::default()));
        let make = move |ops: Vec<Letter>| {
            for op in ops.into_iter().map(|op| op_of(op.0)) {
                log.call(op.clone(), || perform(&count, &op, from));
            }
        };
        make(client.prefix.clone());
        let start = |ops: &Vec<Letter>| {
            let (make, ops) = (make.clone(), ops.clone());
            thread::spawn(move || make(ops))
        };
        let threads: Vec<_> = client.threads.iter().map(start).collect();
        threads.into_iter().for_each(|thread| thread.join().unwrap());
        make(client.suffix.clone());
    });
    result.is_err()
}

#[test]
fn no_smaller_client_fails_however_the_first_was_found() {
    let mut all = Vec::from_iter(every_client("g12", 3, 4));
    all.sort_by_key(|client| client.calls().len());
    let mut sizes = Vec::new();
    for from in [0, 2, 4] {
        let fewest = all.iter().find(|client| fails_by_hand(client, from)).unwrap().calls().len();
        let scenario = || {
            let role = Role::new("user", move |count, op| perform(count, op, from));
            Scenario::new(Counter::default(), || AtomicI64::new(0))
                .role(role.ops("g12".chars().map(op_of)))
        };
        let results = [
            sc().try_check_scenario(&scenario()),
            sc().shard(2, 3).try_check_scenario(&scenario().max_calls(6)),
            sc().sample_seed(1).try_check_scenario(&scenario().max_calls(9).sample_clients(99)),
            sc().sample_seed(2).try_check_scenario(&scenario().max_calls(9).sample_clients(99)),
        ];
        for failure in results.map(Result::unwrap_err) {
            assert_eq!(failure.client().unwrap().calls(), fewest, "{failure}");
            mentions(failure, &["No client with fewer calls fails."]);
        }
        sizes.push(fewest);
    }
    assert_eq!(sizes, [2, 3, 4]);
}

#[test]
fn a_sampled_aba_shrinks_to_the_smallest() {
    let scenario = stack(Untagged).max_calls(10).max_threads(2).sample_clients(500);
    let failure = sc().try_check_scenario(&scenario).unwrap_err();
    assert_eq!(failure.client().unwrap().calls(), 4, "{failure}");
    mentions(failure, &["It was shrunk from"]);
}

/// Panics at its twelfth `x`. There are too many clients of eleven calls to check.
fn twelfth() -> Scenario<AtomicU32, Anything> {
    let count =
        |count: &AtomicU32, op: &Letter| assert!(op.0 != 'x' || count.fetch_add(1, SeqCst) < 11);
    let role = Role::new("user", count).ops("xyz".chars().map(|letter| (letter, 0)));
    Scenario::new(Anything, || AtomicU32::new(0))
        .role(role)
        .max_threads(1)
        .max_calls(40)
        .sample_clients(99)
}

#[test]
fn calls_are_left_out_when_the_smaller_clients_are_too_many() {
    let failure =
        sc().try_check_scenario(&twelfth().shrink_duration(Duration::from_secs(5))).unwrap_err();
    assert_eq!((failure.kind(), failure.client().unwrap().calls()), (FailureKind::Panic, 12));
    assert!(!client_of(&failure).contains(['y', 'z']), "{failure}");
    mentions(failure, &["A smaller one may fail too", "It was shrunk from"]);

    let failure = sc().try_check_scenario(&twelfth().shrink_duration(Duration::ZERO)).unwrap_err();
    assert!(failure.client().unwrap().calls() >= 20);
    mentions(failure, &["A smaller one may fail too"]);
}

#[test]
fn a_bounded_search_does_not_claim_the_smallest() {
    let failure = sc().preemption_bound(1).try_check_scenario(&stack(Untagged)).unwrap_err();
    mentions(failure, &["their searches were not exhaustive", ".preemption_bound(1)"]);
}

#[test]
fn the_survey_claims_nothing_for_the_other_clients() {
    let perform = |count: &AtomicI64, op: &CounterOp| {
        let old = count.load(Acquire);
        let CounterOp::Add(more) = op else { return Some(old) };
        count.store(old + more, Release);
        None
    };
    let role = Role::new("user", perform).ops([CounterOp::Add(1), CounterOp::Get]);
    let scenario = Scenario::new(Counter::default(), || AtomicI64::new(0)).role(role);
    let options = Builder::new().survey_duration(Duration::from_secs(600)).pictures(false);
    let failure = options.try_check_scenario(&scenario).unwrap_err();
    mentions(failure, &["This client alone:", "Keep the criterion. The test fails under Sc too"]);
    assert!(options.criterion(Criterion::HappensBefore).try_check_scenario(&scenario).is_err());
}

#[test]
fn no_weaker_criterion_is_offered_if_a_larger_client_fails_as_a_plain_interleaving() {
    use wmlin::specs::{Register, RegisterOp, RegisterRet};
    use wmlin::sync::atomic::{AtomicU8, Ordering::*};
    // A late store fails two calls. A read of 3 is wrong even under `Sc`, but that takes four.
    let perform = |word: &AtomicU8, op: &RegisterOp<u8>| match *op {
        RegisterOp::Write(value) => {
            word.store(value, Release);
            RegisterRet::Done
        }
        _ => RegisterRet::Value(word.load(Acquire) % 3),
    };
    let text = |calls| {
        let role = wmlin::Role::new("user", perform).op_with_value(RegisterOp::Write);
        let scenario = wmlin::Scenario::new(Register::new(0), AtomicU8::default)
            .role(role.op(RegisterOp::Read))
            .max_calls(calls);
        let options = wmlin::Builder::new().survey_duration(std::time::Duration::from_secs(600));
        let failure = options.try_check_scenario(&scenario).unwrap_err();
        assert_eq!(failure.client().unwrap().calls(), 2);
        failure.to_string()
    };
    mentions(text(3), &["Criterion::HappensBefore passes this client:"]);
    let text = text(4);
    assert!(text.contains("Keep the criterion") && !text.contains("Criterion::"), "{text}");
}
