//! Advice for a test that does not ask for it.

use crate::examples::registers::{Name, Op, Registers, TwoValues, Variant};
use crate::examples::write_then_read;
use crate::support::{both, is_child, mentions, rerun_with};
use wmlin::sync::atomic::{AtomicBool, Ordering::SeqCst};
use wmlin::{Builder, Role, Scenario};

fn print_checks() {
    println!("{}", Builder::new().try_check(write_then_read).unwrap_err());
    wmlin::model(|| {
        let (data, ready) = (AtomicBool::new(false), AtomicBool::new(false));
        let send = || [&data, &ready].map(|flag| flag.store(true, SeqCst));
        both(send, || assert!(!ready.load(SeqCst) || data.load(SeqCst), "stale data"));
    });
}

#[test]
fn the_variable_adds_advice_to_a_failure_and_prints_it_on_a_pass() {
    if is_child() {
        return print_checks();
    }
    assert!(!rerun_with(&[("WMLIN_ADVICE", "0")]).contains("Ordering advice"));
    let text = rerun_with(&[("WMLIN_ADVICE", "1")]);
    assert_eq!(text.matches("Ordering advice").count(), 2, "{text}");
    let (before_seed, _) = text.split_once("WMLIN_REPLAY=").unwrap();
    mentions(
        before_seed,
        &["examples/registers/registers.rs:", "add fence(SeqCst) after this store"],
    );
    mentions(&text, &["wmlin: tests/advice/environment.rs:", "store: SeqCst -> Release"]);
    assert!(!text.contains("stale data"), "the panics of trials were printed:\n{text}");
}

#[test]
fn the_variable_for_the_time_is_heeded() {
    if is_child() {
        return print_checks();
    }
    let text = rerun_with(&[("WMLIN_ADVICE", "on"), ("WMLIN_ADVICE_DURATION", "0")]);
    assert_eq!(text.matches("Ordering advice: none, since the time ran out").count(), 2, "{text}");
}

#[test]
fn a_bad_value_is_an_error() {
    if is_child() {
        return println!("{}", Builder::new().advise(|| ()));
    }
    for (name, hint) in [("WMLIN_ADVICE", "use 1, true"), ("WMLIN_ADVICE_DURATION", "seconds")] {
        mentions(rerun_with(&[(name, "much")]), &[&format!("{name}=\"much\" is not valid"), hint]);
    }
}

#[test]
fn the_option_keeps_the_kind_and_the_seed_of_a_failure() {
    let plain = Builder::new().try_check(write_then_read).unwrap_err();
    let advised = Builder::new().advice(true).try_check(write_then_read).unwrap_err();
    assert_eq!((advised.kind(), advised.seed()), (plain.kind(), plain.seed()));
    let replayed = Builder::new().advice(true).replay(plain.seed()).try_check(write_then_read);
    for failure in [advised, replayed.unwrap_err()] {
        mentions(failure, &["the test passes with this change"]);
    }
}

#[test]
fn a_scenario_gets_advice_for_the_client_that_it_reports() {
    let role =
        Role::new("user", Registers::perform).op(Op::Write(Name::X, 1)).op(Op::Read(Name::X));
    let scenario =
        Scenario::new(TwoValues::default(), || Registers::new(Variant::Unfenced)).role(role);
    let text = Builder::new().advice(true).try_check_scenario(&scenario).unwrap_err().to_string();
    assert_eq!(text.matches("Ordering advice").count(), 1, "{text}");
    mentions(text, &["The client is", "add fence(SeqCst) after this store"]);
}
