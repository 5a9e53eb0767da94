//! Where a test, or `main`, comes in under `cargo wmlin`.
//!
//! The whole of it is a model, unless it starts models of its own. It then runs natively.

mod outcome;
mod search;
mod started;
mod workers;

pub(super) use started::{note, note_if_unsupported};

use crate::base::result::tell;
use crate::front::object::{self, NATIVE};
use crate::options::{Builder, Time};
use crate::runtime::port::raw::Native;
use crate::runtime::{FailureKind, payload_text};
use outcome::Outcome;
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::OnceLock;

type Body = dyn Fn() -> Result<(), String> + Sync;

/// The one test of this process.
struct PlainTest {
    name: &'static str,
    body: &'static Body,
    /// If it must panic, the text that the message must hold, if any.
    should_panic: Option<Option<&'static str>>,
    is_main: bool,
}

static TEST: OnceLock<PlainTest> = OnceLock::new();

impl PlainTest {
    /// Runs it once, and says why it has failed. `panic` tells where and why its thread last panicked.
    fn run(&self, panic: impl FnOnce(&str) -> Option<String>) -> Result<(), String> {
        let result = catch_unwind(AssertUnwindSafe(self.body));
        if self.is_main {
            let _ = std::io::stdout().flush();
        }
        match (result, self.should_panic) {
            (Ok(Ok(())), None) => Ok(()),
            (Ok(Err(error)), None) => Err(error),
            (Ok(_), Some(_)) => Err("the test did not panic, as it should".into()),
            (Err(payload), expected) => {
                let text = payload_text(&*payload);
                match expected {
                    Some(expected) if expected.is_none_or(|it| text.contains(it)) => Ok(()),
                    Some(expected) => Err(format!(
                        "the panic's message {text:?} lacks {:?}",
                        expected.unwrap_or_default()
                    )),
                    None => Err(panic(text).unwrap_or_else(|| format!("panicked:\n{text}"))),
                }
            }
        }
    }

    fn run_natively(&'static self) -> Outcome {
        tell("native", true);
        let thread = std::thread::Builder::new().name(self.name.into()).stack_size(8 << 20);
        let run = || {
            let mut panic = String::new();
            let result = self.run(|text| {
                panic = text.into();
                Some("the test panicked".into())
            });
            started::outcome(result, &panic)
        };
        let outcome = thread.spawn(run).ok().and_then(|thread| thread.join().ok());
        outcome.unwrap_or_else(|| Outcome::refusal("the test's thread could not be started".into()))
    }

    fn check(self) -> ! {
        let test = TEST.get_or_init(|| self);
        let options = Builder::new();
        let is_plain = std::env::var_os(NATIVE).is_none();
        object::configure(|config| {
            (config.is_plain, config.is_main) = (is_plain, test.is_main);
            (config.leaks_fail, config.timers_fire_early) =
                (options.leaks_fail, options.time == Time::Any);
        });
        object::catch_faults();
        if !is_plain {
            test.run_natively().finish();
        }
        // The runtime's own hook would print each panic of each run.
        crate::runtime::install_hook();
        object::note_panics();
        workers::check(options).finish()
    }
}

/// One run of a plain test.
fn model() {
    let test = TEST.get().expect("the test is known");
    object::as_first_thread(test.name, || {
        let panic = |_: &str| {
            let _native = Native::new();
            object::last_panic()
        };
        if let Err(message) = test.run(panic) {
            let _native = Native::new();
            // A copy, since the model's own memory does not last.
            object::fail(FailureKind::Panic, message.as_str().into());
        }
    });
}

/// What the test harness of `cargo wmlin` calls.
#[unsafe(no_mangle)]
fn __wmlin_test(
    name: &'static str,
    body: &'static Body,
    should_panic: Option<Option<&'static str>>,
) -> ! {
    PlainTest { name, body, should_panic, is_main: false }.check()
}

/// Stands in for what std runs `main` with. This frame never ends, so `main` lasts.
#[unsafe(no_mangle)]
fn __wmlin_start(
    main: &'static (dyn Fn() -> i32 + Sync),
    _: isize,
    _: *const *const u8,
    _: u8,
) -> isize {
    // SAFETY: std does the same, so that a closed pipe is an error and no signal.
    unsafe { libc::signal(libc::SIGPIPE, libc::SIG_IGN) };
    if ["CARGO_WMLIN_LIST", "CARGO_WMLIN_TEST"].iter().any(|name| std::env::var_os(name).is_some())
    {
        let status = main();
        let _ = std::io::stdout().flush();
        return status as isize;
    }
    let body = Box::leak(Box::new(move || match main() {
        0 => Ok(()),
        status => Err(format!("`main` ended with status {status}")),
    }));
    PlainTest { name: "main", body, should_panic: None, is_main: true }.check()
}
