//! `WMLIN_*` variables. Each test runs itself again in a process that has them set.

use crate::examples::clients::release_and_try;
use crate::examples::lock::Variant::Published;
use crate::support::{fails, is_child, lost_update, mentions, rerun_with, under};
use wmlin::Builder;
use wmlin::FailureKind::{NotLinearizable, Panic};
use wmlin::MemoryModel::{Arm, Sc};
use wmlin::sync::atomic::{AtomicBool, Ordering::Relaxed};

fn print_verdict(name: &str, options: Builder, test: impl Fn() + Send + Sync) {
    match options.try_check(test) {
        Ok(report) => println!("{name}: {report}"),
        Err(failure) => println!("{name}: {failure}"),
    }
}

#[test]
fn a_bad_value_is_an_error_that_lists_the_good_ones() {
    if is_child() {
        print_verdict("first", Builder::new(), || ());
        return print_verdict("second", under(Sc), || ());
    }
    let cases = [
        ("WMLIN_MODEL", "x86", "sc, tso, arm"),
        ("WMLIN_CRITERION", "strict", "standard, flushedinorder, flushed, happensbefore"),
        ("WMLIN_SPURIOUS", "-1", "whole number"),
        ("WMLIN_MAX_EVENTS", "1", "whole number from 2"),
        ("WMLIN_SPIN_LIMIT", "lots", "whole number"),
        ("WMLIN_BUFFERED_SEQ_CST", "2", "true"),
        ("WMLIN_BACKTRACE", "maybe", "true"),
        ("WMLIN_LOG", "loud", "debug"),
        ("WMLIN_REPLAY", "w1-0000", "garbled"),
    ];
    for (name, value, advice) in cases {
        let error = format!("usage error: {name}={value:?} is not valid");
        mentions(
            &rerun_with(&[(name, value)]),
            &[&format!("first: {error}"), &format!("second: {error}"), advice],
        );
    }
}

#[test]
fn variables_set_the_defaults_and_code_overrides_them() {
    if is_child() {
        let weak =
            || _ = AtomicBool::new(false).compare_exchange_weak(false, true, Relaxed, Relaxed);
        print_verdict("weak", Builder::new(), weak);
        print_verdict("in code", under(Sc).spurious(1), weak);
        return print_verdict("lock", Builder::new(), || release_and_try(Published));
    }
    let defaults = ["(2 under Tso, 2 under Arm, 2 under Rc11)", "lock: not linearizable under Tso"];
    mentions(&rerun_with(&[("WMLIN_MODEL", "")]), &defaults);
    let chosen =
        [("WMLIN_MODEL", "aRM"), ("WMLIN_CRITERION", "Happens_Before"), ("WMLIN_SPURIOUS", "0")];
    let expected =
        ["weak: no failure in 1 execution (1 under Arm)", "(2 under Sc)", "lock: no failure"];
    mentions(&rerun_with(&chosen), &expected);
}

#[test]
fn a_seed_replays_in_a_new_process_and_leaves_other_models_alone() {
    let test = || release_and_try(Published);
    if is_child() {
        let runs = std::sync::atomic::AtomicU32::new(0);
        print_verdict("own", Builder::new(), || {
            runs.fetch_add(1, Relaxed);
            test()
        });
        assert_eq!(runs.into_inner(), 1);
        return print_verdict("other", Builder::new(), || _ = lost_update());
    }
    // A replay makes no survey.
    let failure =
        fails(under(Arm).survey_duration(std::time::Duration::ZERO), NotLinearizable, &[], test);
    let output = rerun_with(&[("WMLIN_REPLAY", failure.seed())]);
    mentions(
        &output,
        &[
            &format!("own: {failure}"),
            "does not fit this model",
            "other: no failure in 12 executions",
        ],
    );
}

#[test]
fn a_misspelt_variable_gets_one_notice() {
    if is_child() {
        return (0..2).for_each(|_| wmlin::model(|| ()));
    }
    let known = [("WMLIN_PICTURE_DIR", "."), ("WMLIN_LOG", ""), ("WMLIN_ADVICE", "0")];
    assert!(!rerun_with(&known).contains("wmlin:"));
    let output = rerun_with(&[("WMLIN_MODLE", "arm")]);
    assert_eq!(output.matches("\"WMLIN_MODLE\" is not a variable").count(), 1, "{output}");
}

#[test]
fn a_log_and_call_stacks_can_be_asked_for() {
    if is_child() {
        fails(under(Sc), Panic, &["in behaviour::support::lost_update"], || {
            assert_eq!(lost_update(), 2)
        });
        return;
    }
    let output = rerun_with(&[("WMLIN_BACKTRACE", "1"), ("WMLIN_LOG", "debug")]);
    mentions(&output, &["execution 1 under Sc: w1-"]);
}

#[test]
fn a_seed_yields_to_a_check_that_allows_no_spurious_event() {
    let test = || {
        let flag = AtomicBool::new(false);
        flag.compare_exchange_weak(false, true, Relaxed, Relaxed).unwrap();
    };
    if is_child() {
        print_verdict("strict", under(Sc).spurious(0), test);
        return print_verdict("lax", under(Sc).spurious(2), test);
    }
    let seed = fails(under(Sc), Panic, &[], test).seed().to_owned();
    let text = rerun_with(&[("WMLIN_REPLAY", &seed)]);
    mentions(&text, &["strict: no failure", "lax: panic", "does not fit"]);
}

#[test]
fn a_foreign_seed_leaves_no_lock_of_stds_held() {
    if is_child() {
        let lock = std::sync::Mutex::new(());
        return print_verdict("held", under(Sc), || {
            let _held = lock.try_lock().expect("an earlier run still holds it");
            lost_update();
        });
    }
    let other = || assert!(AtomicBool::new(false).load(Relaxed));
    let seed = fails(under(Sc), Panic, &[], other).seed().to_owned();
    mentions(&rerun_with(&[("WMLIN_REPLAY", &seed)]), &["does not fit", "executions"]);
}

#[test]
#[cfg(feature = "tracing")]
fn a_log_level_of_1_shows_the_searches() {
    if is_child() {
        return print_verdict("empty", under(Sc), || ());
    }
    mentions(&rerun_with(&[("WMLIN_LOG", "1")]), &["INFO"]);
}

#[test]
fn a_budget_of_nothing_is_refused() {
    fails(under(Sc).max_executions(0), wmlin::FailureKind::Usage, &["check nothing"], || ());
}
