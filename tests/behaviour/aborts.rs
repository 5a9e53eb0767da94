//! What ends the process says why, and a limit on the stack ends nothing.

#![cfg(all(target_os = "linux", target_env = "gnu"))]

use crate::support::{CHILD, fails, is_child, lost_update, mentions, under};
use std::hint::black_box;
use std::process::Command;
use wmlin::FailureKind::{Deadlock, Limit};
use wmlin::MemoryModel::Sc;
use wmlin::sync::Mutex;

/// Runs the current test in a new process, after a shell's `setup`.
fn rerun(setup: &str, seed: &str) -> (bool, String) {
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("{setup}; exec timeout 60 \"$@\""), "sh"]);
    shell.arg(std::env::current_exe().unwrap());
    shell.args(["--exact", std::thread::current().name().unwrap(), "--nocapture"]);
    let output = shell.envs([(CHILD, "1"), ("WMLIN_REPLAY", seed)]).output().unwrap();
    (output.status.success(), String::from_utf8_lossy(&output.stderr).into_owned())
}

const NO_CORE: &str = "ulimit -c 0";

fn recurse(allocates: bool) -> usize {
    let block = black_box(Vec::<u8>::with_capacity(usize::from(allocates) * 40));
    if black_box(true) { recurse(allocates) + block.len() } else { 0 }
}

#[test]
fn a_panic_that_cannot_unwind_gives_a_seed() {
    struct Bomb;
    impl Drop for Bomb {
        fn drop(&mut self) {
            panic!("the second");
        }
    }
    if is_child() {
        under(Sc).check(|| {
            eprintln!("a run");
            if lost_update() == 1 {
                let _bomb = Bomb;
                panic!("the first");
            }
        });
        return;
    }
    let (_, text) = rerun(NO_CORE, "");
    let seed = text.split("WMLIN_REPLAY=").nth(1).and_then(|rest| rest.lines().next());
    let (has_passed, again) = rerun(NO_CORE, seed.expect(&text));
    assert!(!has_passed && again.contains("the second"), "{again}");
    assert_eq!(again.matches("a run").count(), 1, "{again}");
}

#[test]
fn an_overflow_in_the_allocator_is_named() {
    if is_child() {
        let failure = fails(under(Sc), Limit, &[], || _ = recurse(true));
        return eprintln!("{failure}");
    }
    mentions(&rerun(NO_CORE, "").1, &["overflowed its stack", "endless recursion"]);
}

#[test]
fn an_overflow_after_a_model_is_left_to_std() {
    if is_child() {
        under(Sc).check(|| ());
        recurse(false);
    }
    mentions(&rerun(NO_CORE, "").1, &["has overflowed its stack", "fatal runtime error"]);
}

#[test]
fn abandoned_frames_fit_a_hard_limit_on_the_stack() {
    if is_child() {
        for _ in 0..150 {
            fails(under(Sc), Deadlock, &[], || {
                let (frame, lock) = (black_box([0u8; 120_000]), Mutex::new(()));
                drop((lock.lock(), lock.lock(), black_box(&frame)));
            });
        }
        return;
    }
    for kib in [1024, 8192] {
        let (has_passed, text) = rerun(&format!("ulimit -s {kib}"), "");
        assert!(has_passed, "{text}");
    }
}

/// The harness would wait for ever for the lock of the output, captured or not.
#[test]
#[cfg(feature = "backtrace")]
fn a_failure_inside_println_lets_go_of_the_output() {
    struct Shown<'a>(&'a wmlin::cell::Cell<u8>, &'a Mutex<()>);
    impl std::fmt::Display for Shown<'_> {
        fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            drop(self.1.lock());
            self.0.get().fmt(f)
        }
    }
    if !is_child() {
        let (has_passed, text) = rerun(NO_CORE, "");
        assert!(has_passed, "{text}");
    }
    for (kind, is_held) in [(wmlin::FailureKind::DataRace, false), (Deadlock, true)] {
        fails(under(Sc), kind, &[], || {
            let (cell, lock) = (wmlin::cell::Cell::new(0), Mutex::new(()));
            let _guard = is_held.then(|| lock.lock());
            wmlin::thread::scope(|scope| {
                scope.spawn(|| println!("{}", Shown(&cell, &lock)));
                cell.set(1);
            });
        });
    }
}
