//! How one test fares under each memory model and criterion.

use super::CheckResult;
use super::words::one_line;
use crate::linearize::{Criterion, Excuse};
use crate::memory::MemoryModel::{self, Arm, Power, Rc11, Sc, Tso};
use crate::runtime::FailureKind;
use std::fmt::Write;
use std::time::Duration;

/// What is shown of a failure of another kind.
const MAX_LINES: usize = 3;
const MAX_LINE: usize = 400;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Standing {
    Holds,
    /// No failure in a search that a bound or sampling left incomplete.
    HoldsSoFar,
    Fails(FailureKind),
    /// The time ran out.
    Unknown,
}

impl Standing {
    pub fn of(result: &CheckResult) -> Standing {
        match result {
            Ok(report) if report.is_exhaustive() => Standing::Holds,
            Ok(report) if report.ran_out_of_time => Standing::Unknown,
            Ok(_) => Standing::HoldsSoFar,
            Err(failure) => Standing::Fails(failure.kind()),
        }
    }

    pub(super) fn or_worse(self, other: Standing) -> Standing {
        std::cmp::max_by_key(self, other, |standing| match standing {
            Standing::Holds => 0,
            Standing::HoldsSoFar => 1,
            Standing::Unknown => 2,
            Standing::Fails(_) => 3,
        })
    }
}

/// Excuses with which the whole test has not failed.
#[derive(Clone)]
pub(crate) struct Excused {
    pub excuses: Vec<Excuse>,
    /// The weaker criterion that it needs as well, if any.
    pub criterion: Option<Criterion>,
    pub standing: Standing,
}

#[derive(Clone)]
pub(crate) struct Survey {
    pub cells: Vec<(MemoryModel, Criterion, Standing)>,
    /// The models that the test asks for.
    pub asked: Vec<MemoryModel>,
    pub time: Duration,
    /// The headline of the first failure of another kind.
    pub other: Option<String>,
    /// Of a scenario's other clients, under `Sc` by `Standard`. `None` if the test has none.
    pub others_under_sc: Option<Standing>,
    pub excused: Option<Excused>,
}

impl Survey {
    pub const MODELS: [MemoryModel; 5] = [Sc, Tso, Arm, Power, Rc11];

    /// `None` where the model has no such criterion.
    pub(super) fn standing(&self, model: MemoryModel, criterion: Criterion) -> Option<Standing> {
        self.cells.iter().find(|cell| (cell.0, cell.1) == (model, criterion)).map(|cell| cell.2)
    }

    /// Of the test as it is, with only its criterion changed: the worst over its models.
    pub(super) fn with_criterion(&self, criterion: Criterion) -> Standing {
        let standings = self.asked.iter().filter_map(|&model| {
            let of_rc11 = self.standing(model, Criterion::HappensBefore);
            // A flushed criterion leaves `Rc11` to find the other kinds of failure alone.
            self.standing(model, criterion).or(of_rc11.map(|standing| match standing {
                Standing::Fails(FailureKind::NotLinearizable) => Standing::Unknown,
                standing => standing,
            }))
        });
        standings.reduce(Standing::or_worse).unwrap_or(Standing::Unknown)
    }

    /// Of the whole test under `Sc` by `Standard`. A weaker criterion would hide a failure there.
    pub fn interleaved(&self) -> Standing {
        let own = self.standing(Sc, Criterion::Standard).expect("a cell");
        self.others_under_sc.map_or(own, |others| others.or_worse(own))
    }

    pub fn may_offer_a_criterion(&self) -> bool {
        let may_hold = |standing| !matches!(standing, Standing::Fails(_));
        may_hold(self.interleaved())
            && Criterion::ALL.iter().any(|&other| may_hold(self.with_criterion(other)))
    }

    pub(super) fn other_failure(&self) -> Option<String> {
        let lines = self.other.as_ref()?.lines().take(MAX_LINES);
        let lines: String = lines.map(|line| format!("\n  {}", one_line(line, MAX_LINE))).collect();
        Some(format!("The test also fails in another way:{lines}"))
    }

    pub(super) fn table(&self, subject: &str) -> String {
        let row = |name: &str, cells: [String; 5]| {
            let cells = cells.map(|cell| format!("{cell:<9}")).concat();
            format!("{name:<20}{cells}").trim_end().to_string()
        };
        let mut text = row(subject, Self::MODELS.map(|model| model.to_string()));
        for &criterion in Criterion::ALL {
            let cells = Self::MODELS.map(|model| word(self.standing(model, criterion)).into());
            let _ = write!(text, "\n{}", row(&format!("  {criterion}"), cells));
        }
        let has = |standing| self.cells.iter().any(|cell| cell.2 == standing);
        if has(Standing::HoldsSoFar) {
            text += "\n  holds?: no failure, but the search was not exhaustive.";
        }
        if has(Standing::Unknown) {
            let _ = write!(
                text,
                "\n  unknown: the {:?} for this table ran out. WMLIN_SURVEY_DURATION=60s gives it longer.",
                self.time
            );
        }
        text
    }
}

fn word(standing: Option<Standing>) -> &'static str {
    match standing {
        None => "-",
        Some(Standing::Holds) => "holds",
        Some(Standing::HoldsSoFar) => "holds?",
        Some(Standing::Unknown) => "unknown",
        Some(Standing::Fails(kind)) => match kind {
            FailureKind::NotLinearizable | FailureKind::NotRefinement => "fails",
            FailureKind::Panic => "panics",
            FailureKind::DataRace => "races",
            FailureKind::Deadlock | FailureKind::Livelock => "hangs",
            FailureKind::Leak => "leaks",
            FailureKind::BadAddress => "crashes",
            FailureKind::Nondeterminism
            | FailureKind::Limit
            | FailureKind::Usage
            | FailureKind::Unsupported => "error",
        },
    }
}
