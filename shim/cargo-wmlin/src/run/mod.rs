//! Runs each test in a process of its own, and reports what came of it.

mod filter;
pub mod guard;
mod limits;
mod outcome;
mod print;
mod process;
mod replay;
mod report;
mod suite;

use std::ffi::OsString;
use std::io::IsTerminal;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use crate::support::{Result, has_colour};
use guard::Guard;
use outcome::{Lines, Outcome};
use process::Limits;
use report::Record;

pub use filter::Filter;
pub use limits::duration;
pub use outcome::Verdict;
pub use replay::Replay;
pub use report::Reports;

const LIST: &str = "CARGO_WMLIN_LIST";
const TEST: &str = "CARGO_WMLIN_TEST";
const RESULT: &str = "CARGO_WMLIN_RESULT";

#[derive(Default)]
pub struct Options {
    pub filter: Filter,
    pub threads: Option<usize>,
    pub no_capture: bool,
    pub show_output: bool,
    /// Leaves out the lines of tests that pass.
    pub is_quiet: bool,
    pub must_be_exhaustive: bool,
    pub memory_limit_mib: Option<u64>,
    /// The variables that flags stand for.
    pub variables: Vec<(String, String)>,
}

/// An executable, and how to start it.
pub struct Program {
    /// The name of its target.
    pub name: String,
    pub executable: PathBuf,
    pub folder: PathBuf,
    pub variables: Vec<(OsString, OsString)>,
    pub replay: Replay,
}

pub struct Runner<'a> {
    pub options: &'a Options,
    pub guard: &'a Guard,
    pub reports: Reports,
}

impl Runner<'_> {
    /// Checks `main`, whose output is not captured.
    pub fn run_main(&mut self, program: &Program, arguments: &[String]) -> Result<Verdict> {
        let mut command = self.command(program);
        command.args(arguments);
        // Outside the terminal's foreground group, a read of it would stop the process.
        if !std::io::stdin().is_terminal() {
            command.stdin(Stdio::inherit());
        }
        let outcome = self.check(command, self.time_limit(program)?, false);
        let last: Vec<_> = ["--"].into_iter().chain(arguments.iter().map(String::as_str)).collect();
        let last = if arguments.is_empty() { &[] } else { &last[..] };
        let command = program.replay.command(outcome.lines.seed.as_deref(), last);
        let (verdict, record) = (outcome.verdict, Record { name: "main".into(), outcome, command });
        if verdict != Verdict::Pass {
            eprint!("\n{}", print::explanation(&record));
        }
        eprint!("main ... {}", print::verdict(&record.outcome, has_colour(&std::io::stderr())));
        self.reports.add_test(&program.name, &record)?;
        self.reports.add_suite(&program.name, &[record])?;
        Ok(verdict)
    }

    fn command(&self, program: &Program) -> Command {
        let mut command = Command::new(&program.executable);
        command.current_dir(&program.folder).stdin(Stdio::null());
        command.env_clear().envs(program.variables.iter().cloned());
        command.envs(self.options.variables.iter().cloned()).env_remove(LIST).env_remove(TEST);
        command
    }

    fn time_limit(&self, program: &Program) -> Result<Duration> {
        let command = self.command(program);
        limits::time_limit(|wanted| {
            let (_, value) = command.get_envs().find(|(name, _)| *name == wanted)?;
            Some(value?.to_string_lossy().into_owned())
        })
    }

    fn memory_limit(&self) -> u64 {
        const DEFAULT_MIB: u64 = 4096;
        self.options.memory_limit_mib.unwrap_or(DEFAULT_MIB).saturating_mul(1 << 20)
    }

    fn check(&self, mut command: Command, time: Duration, capture: bool) -> Outcome {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        let path = self.guard.scratch.join(COUNT.fetch_add(1, Ordering::Relaxed).to_string());
        // If this fails, so does the runtime, and the test has no verdict.
        let _ = std::fs::write(&path, "");
        let read =
            || Lines::parse(&String::from_utf8_lossy(&std::fs::read(&path).unwrap_or_default()));
        let is_exempt_from_time = &|| read().is_native;
        let limits = Limits { time, is_exempt_from_time, memory: self.memory_limit() };

        let start = Instant::now();
        command.env(RESULT, &path);
        let (ending, output) = process::run(command, self.guard, &limits, capture);
        let outcome = Outcome::judge(read(), &ending, self.options.must_be_exhaustive);
        Outcome { seconds: start.elapsed().as_secs_f64(), output, ..outcome }
    }
}
