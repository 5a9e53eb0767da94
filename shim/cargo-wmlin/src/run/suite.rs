//! The tests of one executable, run on all cores.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use object::{Object, ObjectSection, ReadCache};

use super::filter::{Test, parse_list};
use super::outcome::{Outcome, Verdict};
use super::print::{self, Progress, counted};
use super::process::{self, Ending, Limits};
use super::report::Record;
use super::{LIST, Program, Reports, Runner, TEST};
use crate::support::{Context, Result, cores, variable};

const REDRAW: Duration = Duration::from_millis(250);

struct Suite<'a> {
    program: &'a Program,
    /// Without one, `main` is the only test, and has the name of its target.
    has_harness: bool,
    tests: Vec<Test>,
    filtered_out: usize,
}

/// The test of this number has started, or ended with an outcome.
type Event = (usize, Option<Outcome>);

impl Runner<'_> {
    pub fn list_tests(&self, program: &Program) -> Result<()> {
        let tests = self.suite(program)?.tests;
        let lines: String = tests.iter().map(|test| format!("{}: test\n", test.name)).collect();
        print::out(&lines);
        if !self.options.is_quiet {
            print::out(&format!("\n{}\n", counted(tests.len() as u64, "test")));
        }
        Ok(())
    }

    /// Returns the worst verdict.
    pub fn run_tests(&mut self, program: &Program) -> Result<Verdict> {
        let (suite, time) = (self.suite(program)?, self.time_limit(program)?);
        print::out(&format!("\nrunning {}\n", counted(suite.tests.len() as u64, "test")));
        let from_variable = || variable("RUST_TEST_THREADS")?.parse().ok().filter(|&n| n > 0);
        let threads = self.options.threads.or_else(from_variable).unwrap_or_else(cores);

        let mut reports = std::mem::take(&mut self.reports);
        let (start, next, (sender, events)) =
            (Instant::now(), AtomicUsize::new(0), mpsc::channel());
        let (runner, suite, next) = (&*self, &suite, &next);
        let records = std::thread::scope(|scope| {
            for sender in vec![sender; threads.min(suite.tests.len())] {
                scope.spawn(move || {
                    loop {
                        let number = next.fetch_add(1, Ordering::Relaxed);
                        let Some(test) = suite.tests.get(number) else { return };
                        if sender.send((number, None)).is_err() {
                            return;
                        }
                        let _ = sender.send((number, Some(runner.run_test(suite, test, time))));
                    }
                });
            }
            runner.gather(suite, events, &mut reports)
        })?;
        print::summary(&records, suite.filtered_out, start.elapsed(), self.options.show_output);
        reports.add_suite(&program.name, &records)?;
        self.reports = reports;
        let occurs = |verdict: &Verdict| records.iter().any(|one| one.outcome.verdict == *verdict);
        Ok([Verdict::Fail, Verdict::Unsupported].into_iter().find(occurs).unwrap_or(Verdict::Pass))
    }

    fn run_test(&self, suite: &Suite<'_>, test: &Test, time: Duration) -> Outcome {
        if !self.options.filter.runs(test) {
            return Outcome::ignored(test.ignored.as_deref().unwrap_or_default());
        }
        let mut command = self.command(suite.program);
        command.envs(suite.has_harness.then_some((TEST, &test.name)));
        self.check(command, time, !self.options.no_capture)
    }

    /// Prints and reports each outcome as it comes, and returns them in the order of the tests.
    fn gather(
        &self,
        suite: &Suite<'_>,
        events: Receiver<Event>,
        reports: &mut Reports,
    ) -> Result<Vec<Record>> {
        let progress = Progress::new(!self.options.no_capture);
        let (mut running, mut records) = (BTreeMap::new(), BTreeMap::new());
        loop {
            let event = events.recv_timeout(REDRAW);
            progress.clear();
            match event {
                Err(RecvTimeoutError::Disconnected) => return Ok(records.into_values().collect()),
                Err(RecvTimeoutError::Timeout) => {}
                Ok((number, None)) => drop(running.insert(number, Instant::now())),
                Ok((number, Some(outcome))) => {
                    running.remove(&number);
                    let test: &Test = &suite.tests[number];
                    let is_fine = matches!(outcome.verdict, Verdict::Pass | Verdict::Ignored);
                    if !(self.options.is_quiet && is_fine) {
                        print::test_line(test, &outcome);
                    }
                    let mut last = vec!["--", "--exact", &test.name];
                    last.extend(test.ignored.is_some().then_some("--ignored"));
                    let command =
                        suite.program.replay.command(outcome.lines.seed.as_deref(), &last);
                    let record = Record { name: test.name.clone(), outcome, command };
                    reports.add_test(&suite.program.name, &record)?;
                    records.insert(number, record);
                }
            }
            let names =
                running.iter().map(|(&at, since)| (&*suite.tests[at].name, since.elapsed()));
            progress.show(records.len(), suite.tests.len(), &names.collect::<Vec<_>>());
        }
    }

    fn suite<'a>(&self, program: &'a Program) -> Result<Suite<'a>> {
        let has_harness = has_harness(program)?;
        let mut tests = if has_harness {
            self.ask_harness(program)?
        } else {
            vec![Test { name: program.name.clone(), ..Test::default() }]
        };
        let all = tests.len();
        tests.retain(|test| self.options.filter.admits(test));
        Ok(Suite { program, has_harness, filtered_out: all - tests.len(), tests })
    }

    fn ask_harness(&self, program: &Program) -> Result<Vec<Test>> {
        // A file, since captured output is cut short.
        let path = self.guard.scratch.join("list");
        let mut command = self.command(program);
        command.env(LIST, "1").stdout(File::create(&path).cannot("create", &path)?);
        let (time, memory) = (Duration::from_secs(30), self.memory_limit());
        let limits = Limits { time, memory, is_exempt_from_time: &|| false };
        let cause = match process::run(command, self.guard, &limits, false).0 {
            Ending::Exited(status) if status.success() => {
                let list = fs::read(&path).cannot("read", &path)?;
                return Ok(parse_list(&String::from_utf8_lossy(&list)));
            }
            Ending::Exited(status) => format!("it ended with {status}"),
            Ending::TooSlow(_) => "it did not end".into(),
            Ending::TooLarge(_) => "it used more memory than --memory-limit allows".into(),
            Ending::NotStarted(cause) => cause,
        };
        Err(cause).cannot("list the tests of", &program.executable)
    }
}

fn has_harness(Program { executable, .. }: &Program) -> Result<bool> {
    let file = ReadCache::new(File::open(executable).cannot("read", executable)?);
    let file = object::File::parse(&file).cannot("read", executable)?;
    let names = file.section_by_name(".strtab").and_then(|section| section.data().ok());
    let names = names.ok_or("it has no symbols").cannot("read", executable)?;
    Ok(names.split(|&byte| byte == 0).any(|name| name == b"__wmlin_harness"))
}
