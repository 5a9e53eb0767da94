//! The ways out of a history that is not linearizable: the code, the criterion or the specification.

use super::story::{Rejected, Story};
use super::survey::{Excused, Standing, Survey};
use super::words::{listed, one_line};
use crate::linearize::Criterion;
use crate::memory::MemoryModel;
use crate::runtime::FailureKind;
use std::fmt::Write;

/// The characters shown of an operation or a result.
const MAX_TEXT: usize = 60;

const ADVICE: &str = "WMLIN_ADVICE=1 finds the least change that passes.";

/// What to try on a failure of another kind, if orderings have a part in it.
pub(super) fn hint(kind: FailureKind, story: &Story) -> Option<String> {
    let of_race = story.race.as_ref().and_then(|race| race.remedy.as_ref());
    match (of_race, story.causes.first()) {
        _ if matches!(kind, FailureKind::Usage | FailureKind::Nondeterminism) => None,
        (Some(remedy), _) => Some(format!("To order the two, {remedy}.\n{ADVICE}")),
        (_, Some(cause)) => Some(format!("To keep that in order, {}.\n{ADVICE}", cause.remedy)),
        _ => (kind == FailureKind::DataRace && story.steps.iter().any(|step| step.thread != 0))
            .then(|| format!("If atomics should order the two, {ADVICE}")),
    }
}

pub(super) struct WaysOut<'a> {
    pub story: &'a Story,
    pub verdict: &'a Rejected,
    /// The other criteria that accept this execution, if they were tried.
    pub accepting: Option<&'a [Criterion]>,
    pub survey: Option<&'a Survey>,
    /// Whether the survey covers only the failing client of a scenario.
    pub is_one_client: bool,
}

impl WaysOut<'_> {
    pub fn text(&self) -> String {
        let criterion = self.verdict.criterion;
        let mut text = format!("{criterion} asks that {}. You have a choice:", criterion.meaning());
        let weaker = self.excuses().or_else(|| self.specification());
        for way in [self.code(), self.criterion()].into_iter().chain(weaker) {
            let _ = write!(text, "\n  - {}", way.replace('\n', "\n    "));
        }
        text
    }

    fn code(&self) -> String {
        let criterion = self.verdict.criterion;
        let under_sc = self.survey.and_then(|survey| survey.standing(MemoryModel::Sc, criterion));
        if self.story.is_interleaving {
            return "Change the algorithm. This is a plain interleaving, so no fence or ordering can help."
                .into();
        }
        if under_sc == Some(Standing::Fails(FailureKind::NotLinearizable)) {
            return "Change the algorithm. The test fails under Sc too, so no fence or ordering is enough."
                .into();
        }
        let cause = self.story.causes.first();
        format!(
            "Strengthen the code: {}.\n{ADVICE}",
            cause.map_or("end each call that stores with `fence(SeqCst)`", |cause| &cause.remedy)
        )
    }

    fn criterion(&self) -> String {
        let others = Criterion::ALL.iter().filter(|&&other| other != self.verdict.criterion);
        let mut offers = String::new();
        for &other in others {
            let accepts = self.accepting.map(|accepting| accepting.contains(&other));
            let standing = self.survey.map_or(Standing::Unknown, |all| all.with_criterion(other));
            let how = match (standing, accepts) {
                (Standing::Fails(_), _) | (_, Some(false)) | (Standing::Unknown, None) => continue,
                (Standing::Holds, _) if self.is_one_client => "passes this client",
                (Standing::HoldsSoFar, _) if self.is_one_client => "passes this client so far",
                (Standing::Holds, _) => "passes",
                (Standing::HoldsSoFar, _) => "passes so far",
                (Standing::Unknown, _) => "accepts this execution",
            };
            let _ = write!(offers, "\n  Criterion::{other} {how}: {}", other.meaning());
        }
        let has_time = |survey: &Survey| {
            Criterion::ALL.iter().all(|&other| survey.with_criterion(other) != Standing::Unknown)
        };
        let interleaved = self.survey.map_or(Standing::Unknown, Survey::interleaved);
        let has_offer = self.survey.and_then(|it| it.excused.as_ref()?.criterion).is_some();
        match self.accepting {
            _ if has_offer && (offers.is_empty() || interleaved != Standing::Holds) => {
                "A weaker criterion is no way out by itself.".into()
            }
            Some([]) if offers.is_empty() => "No weaker criterion accepts this execution.".into(),
            _ if matches!(interleaved, Standing::Fails(_)) => {
                "Keep the criterion. The test fails under Sc too, which a weaker one could only hide."
                    .into()
            }
            _ if !offers.is_empty() && interleaved == Standing::Unknown => {
                "Run the test with WMLIN_MODEL=sc before you ask for less. If it fails there by\n\
                 Standard, a weaker criterion could only hide that."
                    .into()
            }
            _ if !offers.is_empty() => format!("Ask for less, with `Builder::criterion`:{offers}"),
            None if !self.survey.is_some_and(has_time) => {
                "Try a weaker `Builder::criterion`. With so many calls, it is unknown which hold."
                    .into()
            }
            _ => "No weaker criterion passes the whole test.".into(),
        }
    }

    fn excuses(&self) -> Option<String> {
        let Excused { excuses, criterion, standing } = self.survey?.excused.as_ref()?;
        let subject = match self.survey?.others_under_sc {
            Some(_) => "every client",
            None if self.is_one_client => "this client",
            None => "the test",
        };
        let how = match standing {
            Standing::Holds => format!("{subject} passes"),
            Standing::HoldsSoFar => format!("{subject} passes so far"),
            _ => "nothing failed before WMLIN_SURVEY_DURATION ran out".into(),
        };
        let each = excuses.iter().map(|it| format!("`{}` return `{}`", it.op, it.result));
        let criterion = criterion.map(|it| format!("criterion(wmlin::Criterion::{it})"));
        let calls = criterion.into_iter().chain(excuses.iter().map(ToString::to_string));
        Some(format!(
            "If callers can live with it, let {}, changing nothing,\n\
             while another call is in flight or its stores are buffered. With this line, {how}:\n  {}",
            listed(each),
            calls.map(|call| format!(".{call}")).collect::<String>()
        ))
    }

    fn specification(&self) -> Option<String> {
        let call = &self.story.calls[self.verdict.stuck.first()?.0];
        Some(format!(
            "If callers can live with it, weaken the specification: a `NondetSpec` can let\n\
             `{}` return `{}` in that state.",
            one_line(&call.op, MAX_TEXT),
            one_line(call.ret.as_ref()?, MAX_TEXT)
        ))
    }
}
