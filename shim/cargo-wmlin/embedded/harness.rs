//! Stands in for libtest: the names that `#[test]` expands to, and a `main` that lists the tests
//! or hands one to the runtime. `cargo wmlin` compiles it as the crate `test`.

use std::io::Write;
use std::process::{ExitCode, Termination, exit};

pub use std::hint::black_box;

pub use self::TestFn::{StaticBenchFn, StaticTestFn};
pub use self::TestName::StaticTestName;

type Outcome = Result<(), String>;

pub struct TestDescAndFn {
    pub desc: TestDesc,
    pub testfn: TestFn,
}

pub struct TestDesc {
    pub name: TestName,
    pub ignore: bool,
    pub ignore_message: Option<&'static str>,
    pub source_file: &'static str,
    pub start_line: usize,
    pub start_col: usize,
    pub end_line: usize,
    pub end_col: usize,
    pub compile_fail: bool,
    pub no_run: bool,
    pub should_panic: ShouldPanic,
    pub test_type: TestType,
}

pub enum TestName {
    StaticTestName(&'static str),
}

pub enum TestFn {
    StaticTestFn(fn() -> Outcome),
    StaticBenchFn(fn(&mut Bencher) -> Outcome),
}

pub enum ShouldPanic {
    No,
    Yes,
    YesWithMessage(&'static str),
}

pub enum TestType {
    UnitTest,
    IntegrationTest,
    DocTest,
    Unknown,
}

/// Runs a benchmark once, as `cargo test` does.
pub struct Bencher {
    pub bytes: u64,
}

impl Bencher {
    pub fn iter<T>(&mut self, mut turn: impl FnMut() -> T) {
        black_box(turn());
    }
}

pub fn assert_test_result<T: Termination>(result: T) -> Outcome {
    if result.report() == ExitCode::SUCCESS {
        Ok(())
    } else {
        Err("the test returned an error".into())
    }
}

unsafe extern "Rust" {
    fn __wmlin_test(
        name: &str,
        body: &(dyn Fn() -> Outcome + Sync),
        should_panic: Option<Option<&str>>,
    ) -> !;
}

/// The runner knows by this symbol that an executable has a harness.
#[unsafe(export_name = "__wmlin_harness")]
#[inline(never)]
pub fn test_main_static(tests: &[&TestDescAndFn]) {
    if std::env::var_os("CARGO_WMLIN_LIST").is_some() {
        return list(tests).expect("cannot print the tests");
    }
    let wanted = std::env::var("CARGO_WMLIN_TEST").unwrap_or_default();
    let Some(test) = tests.iter().find(|test| name(test) == wanted) else {
        eprintln!("error: no test is named {wanted:?}; run this executable with `cargo wmlin test`");
        exit(2);
    };
    let body = || match test.testfn {
        StaticTestFn(test) => test(),
        StaticBenchFn(bench) => bench(&mut Bencher { bytes: 0 }),
    };
    let should_panic = match test.desc.should_panic {
        ShouldPanic::No => None,
        ShouldPanic::Yes => Some(None),
        ShouldPanic::YesWithMessage(message) => Some(Some(message)),
    };
    // SAFETY: The runtime defines it with this signature, and the same compiler builds both.
    unsafe { __wmlin_test(name(test), &body, should_panic) }
}

fn name(test: &TestDescAndFn) -> &'static str {
    let StaticTestName(name) = test.desc.name;
    name
}

/// One line for each test. The mark tells it from what a constructor may have printed.
fn list(tests: &[&TestDescAndFn]) -> std::io::Result<()> {
    let mut text = String::from("\n");
    for test in tests {
        let (name, ignored) = (name(test), test.desc.ignore);
        let should_panic = !matches!(test.desc.should_panic, ShouldPanic::No);
        let why = test.desc.ignore_message.unwrap_or("").replace(['\n', '\r'], " ");
        text += &format!("wmlin-test\t{name}\t{should_panic}\t{ignored}\t{why}\n");
    }
    std::io::stdout().write_all(text.as_bytes())
}
