//! What `cargo wmlin` is told of a test. Each subject is ignored, and run here in its own process.

use crate::common::{mentions, rc11};
use crate::tools::{add, pass_a_message};
use std::process::Command;

struct Told {
    lines: String,
    printed: String,
}

impl Told {
    fn of(subject: &str, variables: &[(&str, &str)]) -> Told {
        // From here on the test runs natively, and may start processes.
        drop(rc11());
        let file = std::env::temp_dir().join(format!("wmlin-lines-{}", std::process::id()));
        let output = Command::new(std::env::current_exe().unwrap())
            .env("CARGO_WMLIN_TEST", format!("lines::subjects::{subject}"))
            .env("CARGO_WMLIN_RESULT", &file)
            .env_remove("CARGO_WMLIN_NATIVE")
            .envs(variables.iter().copied())
            .output()
            .unwrap();
        let lines = std::fs::read_to_string(&file).unwrap();
        std::fs::remove_file(file).unwrap();
        Told { lines, printed: String::from_utf8_lossy(&output.stderr).into() }
    }

    fn all(&self, key: &str) -> Vec<&str> {
        self.lines.lines().filter_map(|line| line.strip_prefix(key)?.strip_prefix(' ')).collect()
    }

    fn get<const N: usize>(&self, keys: [&str; N]) -> [&str; N] {
        keys.map(|key| self.all(key).pop().unwrap_or_default())
    }
}

mod subjects {
    use super::*;
    use wmlin::sync::Arc;

    macro_rules! subjects {
        ($($name:ident $body:block)*) => {$(
            #[test]
            #[ignore = "the subject of another test"]
            fn $name() $body
        )*};
    }

    subjects! {
        two_passes {
            rc11().check(add);
            rc11().check(add);
        }
        a_sampled_pass {
            rc11().sample(5).check(add);
            rc11().check(add);
        }
        no_check {
            drop(rc11());
        }
        a_failure {
            rc11().check(pass_a_message);
        }
        a_panic_after_an_expected_failure {
            rc11().try_check(pass_a_message).unwrap_err();
            panic!("for another reason");
        }
        an_unsupported_model_whose_failure_is_swallowed {
            rc11().try_check(|| _ = Command::new("true").status()).unwrap_err();
            rc11().check(add);
        }
        wmlins_types {
            rc11().check(|| {
                let weak = Arc::downgrade(&Arc::new(()));
                *wmlin::alloc::Box::new(Arc::new(1)) = Arc::new(2);
                let (sender, receiver) = wmlin::sync::mpsc::channel();
                wmlin::thread::spawn(move || sender.send(weak));
                wmlin::future::block_on(async { receiver.recv() }).unwrap();
            });
        }
    }
}

const PASS: [&str; 3] = ["verdict", "exhaustive", "executions"];

#[test]
fn passes_add_up() {
    for reduce in ["0", "1"] {
        let told = Told::of("two_passes", &[("WMLIN_REDUCE", reduce)]);
        assert_eq!((told.get(PASS), &*told.printed), (["pass", "true", "180"], ""));
    }
    assert_eq!(Told::of("a_sampled_pass", &[]).get(PASS), ["pass", "false", "95"]);
    assert_eq!(Told::of("no_check", &[]).get(PASS), ["pass", "false", "0"]);
}

#[test]
fn workers_become_one_with_one_notice() {
    let told = Told::of("two_passes", &[("WMLIN_WORKERS", "4")]);
    assert_eq!((told.get(PASS), told.all("notice").len()), (["pass", "true", "180"], 1));
    mentions(told.lines, &["one worker"]);
}

#[test]
fn a_failure_replays_from_its_seed() {
    let told = Told::of("a_failure", &[]);
    let [verdict, kind, seed] = told.get(["verdict", "kind", "seed"]);
    assert_eq!((verdict, kind), ("fail", "panic"));
    let again = Told::of("a_failure", &[("WMLIN_REPLAY", seed)]);
    assert_eq!(again.get(["verdict", "seed", "executions"]), ["fail", seed, "1"]);
}

#[test]
fn a_panic_is_printed_once_and_then_in_the_failure() {
    let told = Told::of("a_failure", &[("WMLIN_ADVICE", "1")]);
    assert_eq!(told.printed.matches("the data is stale").count(), 2, "{}", told.printed);
}

#[test]
fn an_expected_failure_is_not_blamed() {
    let told = Told::of("a_panic_after_an_expected_failure", &[]);
    assert_eq!(told.get(["verdict", "kind", "seed"]), ["fail", "panic", ""]);
}

#[test]
fn what_is_unsupported_never_passes() {
    let told = Told::of("an_unsupported_model_whose_failure_is_swallowed", &[]);
    assert_eq!(told.get(["verdict"]), ["unsupported"]);
    mentions(told.lines, &["wmlin cannot model"]);
}

#[test]
fn wmlins_types_cause_no_notice_of_leaks_or_undone_writes() {
    let told = Told::of("wmlins_types", &[]);
    assert_eq!((told.get(["verdict"]), told.all("notice")), (["pass"], vec![]));
}
