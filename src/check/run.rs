//! One search, under one memory model.

use super::judge::fault_of;
use super::{Builder, replay};
use crate::graph::Site;
use crate::report::{Failure, Report, Trace};
use crate::runtime::{Driver, Settings};
use std::fmt;
use std::io::Write;

pub(super) fn search(
    options: &Builder,
    settings: Settings,
    test: &dyn Fn(),
    report: &mut Report,
) -> Result<(), Failure> {
    let model = settings.semantics.model;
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
            return Err(replay::with_stacks(options, failure, seed, test, settings.site));
        }
        if !execution.advance() {
            tracing::info!("{executions} executions under {model}");
            report.add(model, executions, execution.gaps());
            return Ok(());
        }
    }
}

/// Tells the user something even if the test passes, when `cargo test` would swallow `eprintln!`.
pub(super) fn notice(message: fmt::Arguments<'_>, site: Site) {
    // With nowhere to write, there is nobody to tell.
    let _ = std::io::stderr().write_all(format!("wmlin: {site}: {message}\n").as_bytes());
}
