//! The searches of one check, each under one memory model.

use super::judge::fault_of;
use super::{Builder, replay};
use crate::graph::Site;
use crate::report::{Failure, Report, Trace};
use crate::runtime::{Driver, Gap, Settings};
use std::fmt;
use std::io::Write;
use std::time::Instant;

/// What the searches of one check share: the budgets and the report.
pub(super) struct Session<'a> {
    options: &'a Builder,
    started: Instant,
    pub report: Report,
}

impl<'a> Session<'a> {
    pub fn new(options: &'a Builder) -> Self {
        Session { options, started: Instant::now(), report: Report::default() }
    }

    /// The budget that allows no more than `executions`, if one does.
    fn spent(&self, executions: u64) -> Option<Gap> {
        let scale = &self.options.scale;
        if scale.max_executions.is_some_and(|most| executions >= most) {
            return Some(Gap::ExecutionBudget);
        }
        let late = scale.max_duration.is_some_and(|most| self.started.elapsed() >= most);
        (late && executions > 0).then_some(Gap::TimeBudget)
    }

    /// Makes one search, or as much of it as the budgets allow, and adds it to the report.
    pub fn search(&mut self, settings: Settings, test: &(dyn Fn() + Sync)) -> Result<(), Failure> {
        let (model, earlier) = (settings.semantics.model, self.report.executions());
        if let Some(gap) = self.spent(earlier) {
            self.report.add_unreached(model, gap);
            return Ok(());
        }
        let mut driver = Driver::new(settings);
        let mut executions = 0;
        loop {
            driver.run(test);
            executions += 1;
            let execution = driver.execution();
            tracing::debug!("execution {executions} under {model}: {}", execution.seed());
            tracing::trace!("\n{}", Trace::new(execution));
            if let Some(fault) = fault_of(execution) {
                let seed = execution.seed();
                let failure = Failure::of(execution, fault, seed.to_string());
                drop(driver);
                return Err(replay::with_stacks(self.options, failure, seed, test, settings.site));
            }
            let more = execution.advance();
            let cut = self.spent(earlier + executions).filter(|_| more);
            if !more || cut.is_some() {
                tracing::info!("{executions} executions under {model}");
                self.report.add(model, executions, execution.gaps().chain(cut));
                return Ok(());
            }
        }
    }

    pub fn finish(self) -> Result<Report, Failure> {
        Ok(self.report)
    }
}

/// Tells the user something even if the test passes, when `cargo test` would swallow `eprintln!`.
pub(super) fn notice(message: fmt::Arguments<'_>, site: Site) {
    // With nowhere to write, there is nobody to tell.
    let _ = std::io::stderr().write_all(format!("wmlin: {site}: {message}\n").as_bytes());
}
