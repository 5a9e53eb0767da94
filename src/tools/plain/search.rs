//! How the budget of a plain test is spent.
//!
//! A few samples come first, then a short try at the exhaustive search, which settles most small
//! tests. Then samples take up to half of the time, since they find most bugs, and the exhaustive
//! search the rest. A test that outgrows the graph is sampled as a stream.

use super::model;
use super::outcome::Outcome;
use crate::base::Site;
use crate::base::result::tell;
use crate::drive::{Test, replay};
use crate::explore::Method;
use crate::front::object;
use crate::memory::MemoryModel;
use crate::options::{Builder, Shard};
use crate::report::{Failure, Report};
use crate::runtime::FailureKind;
use crate::runtime::port::raw::stream::End;
use crate::seed::{Semantics, StreamSeed};
use crate::tools::advice::Advisee;
use std::io::Write;
use std::ops::ControlFlow::{self, Break, Continue};
use std::time::{Duration, Instant};

const BUDGET: Duration = Duration::from_secs(10);

/// How long after the budget the first execution may still end.
const FIRST_RUN_OVERRUN: Duration = Duration::from_secs(7);

/// The events of an execution beyond which a stream is the better use of the time.
const MAX_EVENTS: u32 = 30_000;

const FIRST_SAMPLES: u64 = 16;

const STREAMED: &str =
    "executions too long for a graph were sampled as plain interleavings, with no stale reads";

#[derive(Clone)]
pub(super) struct PlainSearch {
    options: Builder,
    site: Site,
    started: Instant,
    budget: Duration,
    /// Its part of the exhaustive search, as one of several workers.
    worker: Shard,
    /// The batches of samples so far, and the streams.
    batches: u64,
    streams: u64,
    /// The searches that have ended at an execution which is too long for a graph.
    too_long: u64,
}

fn print(output: &[u8]) {
    let _ = std::io::stdout().write_all(output).and_then(|()| std::io::stdout().flush());
}

impl PlainSearch {
    pub fn new(mut options: Builder) -> Result<PlainSearch, String> {
        options.validate()?;
        options.model.in_env.get_or_insert(MemoryModel::Rc11);
        if std::env::var_os("WMLIN_MAX_EVENTS").is_none() {
            options.max_events = MAX_EVENTS;
        }
        (options.scale.progress, options.explaining.survey) = (false, Duration::ZERO);
        options.scale.bugs_first = false;
        let budget = *options.scale.max_duration.get_or_insert(BUDGET);
        let (site, started) = (Site::caller(), Instant::now());
        Ok(PlainSearch {
            options,
            site,
            started,
            budget,
            worker: Shard::WHOLE,
            batches: 0,
            streams: 0,
            too_long: 0,
        })
    }

    fn test(&self) -> Test<'static> {
        Test::new(&model, self.site)
    }

    /// Whether the user has asked for one search, in place of the usual mixture.
    fn is_chosen(&self) -> bool {
        let method = self.options.settings(Semantics::BASE, self.site).method;
        method != Method::Exhaustive || self.options.scale.is_counted()
    }

    pub fn can_divide(&self) -> bool {
        !self.is_chosen() && self.options.load_buffering.get() != Some(true)
    }

    pub fn share(&self, index: usize, count: usize) -> PlainSearch {
        PlainSearch { worker: Shard { index, count }, ..self.clone() }
    }

    /// Replays the seed, if there is one, or else makes a first run. An outcome settles the test.
    pub fn begin(&mut self) -> Option<Outcome> {
        if let Some(mut failure) = self.replay() {
            if let Outcome::Fails { executions, .. } = &mut failure {
                *executions = 1;
            }
            return Some(failure);
        }
        let flow = if self.is_chosen() { Continue(()) } else { self.sample(1, 0.5) };
        print(&object::take_output());
        flow.break_value()
    }

    pub fn finish(mut self) -> Outcome {
        let flow = if self.is_chosen() { self.search_as_chosen() } else { self.mix() };
        let outcome = flow.break_value().unwrap_or_else(|| self.sampled());
        if matches!(outcome, Outcome::Passes { .. })
            && self.options.advising.is_due()
            && self.worker.index == 0
        {
            let check = |options: &Builder| options.explore(self.test());
            tell("notice", self.options.find_advice(Advisee::test(&check), false, self.site));
        }
        outcome
    }

    fn replay(&mut self) -> Option<Outcome> {
        let text = std::env::var("WMLIN_REPLAY").unwrap_or_default();
        let outcome = match StreamSeed::read(&text) {
            Some(seed) => {
                let outcome =
                    self.stream(seed.ok()?, self.budget + FIRST_RUN_OVERRUN).break_value();
                if outcome.is_none() {
                    tell(
                        "notice",
                        "the seed in WMLIN_REPLAY names no failure of this test, so it runs as usual",
                    );
                }
                outcome
            }
            None => replay::from_env(&self.options, self.test()).map(|failure| {
                let failure = self.options.illustrate(failure);
                self.failed(self.with_users_frames(self.options.clone(), failure))
            }),
        };
        (self.options.env_seed, self.options.env_client) = (None, None);
        outcome
    }

    /// The time until so much of the budget is spent.
    fn until(&self, share: f64) -> Duration {
        self.budget.mul_f64(share).saturating_sub(self.started.elapsed())
    }

    fn mix(&mut self) -> ControlFlow<Outcome> {
        self.sample(FIRST_SAMPLES, 0.05)?;
        self.exhaust(self.until(1.0) / 10)?;
        self.sample_until(0.5)?;
        self.exhaust(self.until(1.0))?;
        self.sample_until(1.0)
    }

    /// Graphs are preferred for as long as most executions fit them.
    fn sample_until(&mut self, share: f64) -> ControlFlow<Outcome> {
        while !self.until(share).is_zero() || object::totals().complete == 0 && self.streams == 0 {
            if object::totals().complete - self.streams.min(object::totals().complete)
                > self.too_long
            {
                self.sample(u64::MAX, share)?;
            }
            if self.too_long > 0 || object::totals().complete == 0 {
                let overrun =
                    if object::totals().complete == 0 { FIRST_RUN_OVERRUN } else { Duration::ZERO };
                let seed = StreamSeed(self.own_seed(self.streams));
                self.streams += 1;
                self.stream(seed, self.until(1.0) + overrun)?;
            }
        }
        Continue(())
    }

    /// No other batch or worker has it. The first of a single worker is the user's own.
    fn own_seed(&self, number: u64) -> u64 {
        self.options.sample_seed.wrapping_add(number << 12 | self.worker.index as u64)
    }

    fn sample(&mut self, samples: u64, share: f64) -> ControlFlow<Outcome> {
        let options = self.options.clone().sample(samples).sample_seed(self.own_seed(self.batches));
        self.batches += 1;
        if self.too_long == 0 || samples == u64::MAX {
            self.explore(options.load_buffering(false).max_duration(self.until(share)))?;
        }
        Continue(())
    }

    fn exhaust(&mut self, time: Duration) -> ControlFlow<Outcome> {
        if self.too_long > 0 || time.is_zero() {
            return Continue(());
        }
        let Shard { index, count } = self.worker;
        match self.explore(self.options.clone().shard(index, count).max_duration(time))? {
            Some(mut report) if !report.ran_out_of_time => {
                // The last reason of a shard is that it is one.
                report.reasons.truncate(report.reasons.len() - usize::from(count > 1));
                let is_open = !report.is_exhaustive()
                    && !self.until(0.5).is_zero()
                    && !object::totals().calls_c;
                // What was left out may yet be met by chance.
                if is_open { Continue(()) } else { Break(self.passed(&report)) }
            }
            _ => Continue(()),
        }
    }

    fn search_as_chosen(&mut self) -> ControlFlow<Outcome> {
        match self.explore(self.options.clone())? {
            Some(report) if report.executions() > 0 || !report.ran_out_of_time => {
                Break(self.passed(&report))
            }
            _ => self.sample_until(1.0),
        }
    }

    /// `None` if an execution is too long for a graph.
    fn explore(&mut self, options: Builder) -> ControlFlow<Outcome, Option<Report>> {
        let failure = match options.explore(self.test()) {
            Ok(report) => return Continue(Some(report)),
            Err(failure) if failure.is_too_long() => {
                self.too_long += 1;
                return Continue(None);
            }
            Err(failure) => failure,
        };
        Break(self.failed(self.with_users_frames(options, failure)))
    }

    /// Runs it once more, slowly, to put std's steps down to the user's lines. Loops are told
    /// apart by their lines, so that run may go another way.
    fn with_users_frames(&self, options: Builder, failure: Failure) -> Failure {
        object::configure(|config| config.finds_users_frames = true);
        let again = options.replay(failure.seed()).explore(self.test());
        object::configure(|config| config.finds_users_frames = false);
        let is_same = |it: &Failure| (it.kind(), it.seed()) == (failure.kind(), failure.seed());
        again.err().filter(is_same).unwrap_or(failure)
    }

    fn stream(&self, seed: StreamSeed, time: Duration) -> ControlFlow<Outcome> {
        let End::Failed(fault) =
            object::run_stream(seed.0, Instant::now() + time, model, self.site)
        else {
            return Continue(());
        };
        print(&object::take_output());
        let message = match fault.kind {
            FailureKind::Unsupported => fault.message,
            kind => format!(
                "{kind}: {}\n\nThe execution is too long for a graph, so its steps are not shown.",
                fault.message
            ),
        };
        Break(Outcome::Fails {
            kind: fault.kind,
            seed: seed.to_string(),
            message,
            executions: object::totals().runs,
        })
    }

    fn failed(&self, failure: Failure) -> Outcome {
        print(&object::take_output());
        let (kind, seed, executions) =
            (failure.kind(), failure.seed().into(), object::totals().runs);
        let check = |options: &Builder| options.explore(self.test());
        let message = match kind {
            FailureKind::Unsupported => failure.message().into(),
            _ => {
                // The tool gives the whole command instead.
                let how = failure.how_to_replay();
                let failure =
                    self.options.advised_failure(failure, Advisee::test(&check), self.site);
                failure.to_string().trim_end_matches(&how).trim_end().into()
            }
        };
        Outcome::Fails { kind, seed, message, executions }
    }

    fn passed(&self, report: &Report) -> Outcome {
        if let Some(race) = report.load_buffering_race() {
            tell("notice", race);
        }
        let assumed = report.assumptions.iter().map(|words| format!("assumed that {words}"));
        Outcome::Passes {
            executions: report.executions(),
            is_exhaustive: report.is_exhaustive(),
            why: [report.reasons.clone(), assumed.collect()].concat().join("; "),
        }
    }

    fn sampled(&self) -> Outcome {
        let why = if self.streams > 0 { STREAMED } else { "" }.into();
        match object::totals().complete {
            0 => Outcome::refusal(format!(
                "no execution ended within {:.0} s. If the test is only long, raise WMLIN_MAX_DURATION.",
                self.started.elapsed().as_secs_f64()
            )),
            executions => Outcome::Passes { executions, is_exhaustive: false, why },
        }
    }
}
