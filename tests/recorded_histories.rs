//! The public search at its limits: size, budget and misuse.

use wmlin::history::{History, HistoryError, Verdict};
use wmlin::specs::{
    Counter, CounterOp, Lock, LockOp, Map, MapOp, Register, RegisterOp, RegisterRet,
};

#[test]
fn a_long_history_needs_no_deep_stack() {
    let mut history = History::new(Counter::new(0));
    for pair in 0..100_000 {
        let first = history.invoke(CounterOp::FetchAdd(1));
        let second = history.invoke(CounterOp::FetchAdd(1));
        history.respond(first, Some(2 * pair + 1)).unwrap();
        history.respond(second, Some(2 * pair)).unwrap();
    }
    assert!(history.check().is_linearizable());
    let stale = history.invoke(CounterOp::Get);
    history.respond(stale, Some(7)).unwrap();
    assert_eq!(
        history.check().to_string(),
        "not linearizable: no order explains why call 200000, Get, returned Some(7); \
         one that gets as far leaves Counter(200000), where it returns Some(200000)"
    );
}

#[test]
fn hundreds_of_calls_may_be_open_at_once() {
    let mut history = History::new(Counter::new(0));
    let mut calls = Vec::from_iter((0..300).map(|_| history.invoke(CounterOp::FetchAdd(1))));
    for (&call, count) in calls.iter().zip((0..300).rev()) {
        history.respond(call, Some(count)).unwrap();
    }
    calls.reverse();
    assert_eq!(history.check(), Verdict::Linearizable(calls));
}

/// A key whose failure shows only after trying every subset of 60 pending calls.
fn hard_history() -> History<Map<char, u32>> {
    let mut history = History::new(Map::new());
    for value in 0..60 {
        history.invoke(MapOp::Insert('h', value));
    }
    let calls = Vec::from_iter((0..60).map(|_| history.invoke(MapOp::Get('h'))));
    for (call, value) in calls.into_iter().zip(1..) {
        history.respond(call, Some(value)).unwrap();
    }
    history.step_budget(20_000)
}

#[test]
fn a_spent_budget_is_no_pass() {
    let verdict = hard_history().check();
    assert_eq!(verdict, Verdict::OutOfBudget);
    assert!(!verdict.is_linearizable());
}

#[test]
fn a_hard_key_does_not_hide_an_easy_failure() {
    let mut history = hard_history();
    let easy = history.invoke(MapOp::Get('e'));
    history.respond(easy, Some(1)).unwrap();
    let verdict = history.check_by_key(MapOp::key);
    assert!(matches!(verdict, Verdict::NotLinearizable(why) if why.call == easy));
}

#[test]
fn misuse_is_refused_and_changes_nothing() {
    let mut history = History::new(Lock::new());
    let call = history.invoke(LockOp::TryAcquire);
    let foreign = History::new(Lock::new()).invoke(LockOp::TryAcquire);
    assert_eq!(history.respond(foreign, false), Err(HistoryError::ForeignCall(foreign)));
    history.respond(call, true).unwrap();
    let error = history.respond(call, false).unwrap_err();
    assert_eq!(error.to_string(), "call 0 has already responded");
    assert_eq!(history.check(), Verdict::Linearizable(vec![call]));
}

/// Two orders reach the same state, and only the second still has the pending call to spend.
#[test]
fn a_pending_call_is_saved_for_when_it_is_needed() {
    let mut history = History::new(Register::new(1));
    let pending = history.invoke(RegisterOp::Write(1));
    let write = history.invoke(RegisterOp::Write(2));
    let read = history.invoke(RegisterOp::Read);
    history.respond(write, RegisterRet::Done).unwrap();
    history.respond(read, RegisterRet::Value(1)).unwrap();
    let overwrite = history.invoke(RegisterOp::Write(3));
    history.respond(overwrite, RegisterRet::Done).unwrap();
    let reread = history.invoke(RegisterOp::Read);
    history.respond(reread, RegisterRet::Value(1)).unwrap();
    let order = vec![read, write, overwrite, pending, reread];
    assert_eq!(history.check(), Verdict::Linearizable(order));
}
