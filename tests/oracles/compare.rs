//! Compares answers, and collects the mismatches of many cases into one report.

use crate::support::interpret;
use crate::support::program::{Outcomes, Program};
use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};
use wmlin::{Builder, FailureKind};

/// An error describes the mismatch. Its first line is a summary.
pub type Comparison = Result<(), String>;

#[derive(Default)]
pub struct Mismatches {
    cases: usize,
    summaries: Vec<String>,
    details: Vec<String>,
}

impl Mismatches {
    pub fn case(
        &mut self,
        name: &str,
        program: &impl Display,
        compare: impl FnOnce() -> Comparison,
    ) {
        if std::env::var_os("ORACLE_VERBOSE").is_some() {
            eprintln!("{name}\n{program}");
        }
        self.cases += 1;
        let result = catch_unwind(AssertUnwindSafe(compare));
        if let Err(problem) = result.unwrap_or_else(|_| Err("the check itself panicked".into())) {
            self.summaries.push(format!("{name}: {}", problem.lines().next().unwrap_or_default()));
            self.details.push(format!("{name}: {problem}\n{program}"));
        }
    }

    /// Fails with the name of every mismatch, and the three shortest in full.
    pub fn assert_none(mut self) {
        assert!(self.cases > 0, "nothing was compared");
        self.details.sort_by_key(String::len);
        self.details.truncate(3);
        assert!(
            self.summaries.is_empty(),
            "{}\n\n{}\n{} of {} cases differ",
            self.summaries.join("\n"),
            self.details.join("\n"),
            self.summaries.len(),
            self.cases,
        );
    }
}

pub fn same<T: PartialEq + std::fmt::Debug>(what: &str, found: T, expected: T) -> Comparison {
    if found == expected {
        return Ok(());
    }
    Err(format!("{what}: found {found:?}, expected {expected:?}"))
}

pub fn same_outcomes(found: &Outcomes, expected: &Outcomes) -> Comparison {
    if found == expected {
        return Ok(());
    }
    let (missing, extra) = (expected - found, found - expected);
    let summary = format!("outcomes: {} missing, {} extra", missing.len(), extra.len());
    Err(format!("{summary}\nmissing: {missing:?}\nextra: {extra:?}"))
}

/// wmlin must pass the program with these outcomes, and this many executions if given.
pub fn passes(
    builder: Builder,
    program: &Program,
    outcomes: &Outcomes,
    executions: Option<u64>,
) -> Comparison {
    let (report, found) = interpret::check(builder, program)
        .map_err(|failure| format!("false alarm of kind {:?}\n{failure}", failure.kind()))?;
    same_outcomes(&found, outcomes)?;
    if let Some(executions) = executions {
        same("executions", report.executions(), executions)?;
    }
    // A budget of spurious failures may count as a bound on the search.
    if !program.has_weak_cas() {
        same("exhaustive", report.is_exhaustive(), true)?;
    }
    Ok(())
}

/// wmlin must fail with one of these kinds, and fail alike when given nothing but the seed.
pub fn fails(builder: Builder, program: &Program, kinds: &[FailureKind]) -> Comparison {
    let Err(failure) = interpret::check(builder, program) else {
        return Err(format!("false pass, expected one of {kinds:?}"));
    };
    let (kind, seed) = (failure.kind(), failure.seed());
    if !kinds.contains(&kind) {
        return Err(format!("found {kind:?}, expected one of {kinds:?}\n{failure}"));
    }
    let Err(replayed) = interpret::check(Builder::new().replay(seed), program) else {
        return Err(format!("the replay of {seed} passes\n{failure}"));
    };
    same("replay", (replayed.kind(), replayed.seed()), (failure.kind(), seed))
        .map_err(|problem| format!("{problem}\n{replayed}"))
}
