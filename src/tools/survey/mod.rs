//! After a history that is not linearizable: the same test under each model and criterion, and
//! with the usual excuses.

mod excuses;

use crate::drive::{Test, search_all};
use crate::linearize::Criterion;
use crate::memory::MemoryModel;
use crate::options::Builder;
use crate::report::{CheckResult, Failure, Standing, Survey};
use crate::runtime::FailureKind;
use crate::seed::Semantics;
use std::time::{Duration, Instant};

/// Each search first gets one part in so many of the time, so that a long one starves no other.
const FIRST_SHARE: u32 = 32;

/// Checks all the clients of the scenario that the test is one of.
pub(super) type OtherClients<'a> = dyn Fn(&Builder) -> CheckResult + 'a;

/// `searches` are those of the check that ended in `failure`.
pub(super) fn survey(
    options: &Builder,
    searches: &[Semantics],
    failure: &Failure,
    time: Duration,
    test: Test<'_>,
    others: Option<&OtherClients<'_>>,
) -> Survey {
    let started = Instant::now();
    let left = || time.saturating_sub(started.elapsed());
    let mut survey = known(searches, failure, time);
    let fill = |survey: &mut Survey, share: Duration| {
        for cell in 0..survey.cells.len() {
            let (model, criterion, known) = survey.cells[cell];
            if known != Standing::Unknown || left().is_zero() {
                continue;
            }
            let options = options.quiet(Some(share.min(left())));
            let semantics = Semantics { model, criterion: Some(criterion), ..searches[0] };
            let result = search_all(&options, &[semantics], test);
            if let Err(other) = &result
                && other.kind() != FailureKind::NotLinearizable
            {
                survey.other.get_or_insert_with(|| other.headline());
            }
            survey.cells[cell].2 = Standing::of(&result);
            infer(survey);
        }
    };
    fill(&mut survey, time / FIRST_SHARE);
    let trial = |time: Duration, searches: Vec<Semantics>, preemptions: Option<usize>| {
        let mut options =
            preemptions.into_iter().fold(options.quiet(Some(time)), Builder::preemption_bound);
        options.only_searches = Some(searches.clone());
        others.map_or_else(|| search_all(&options, &searches, test), |others| others(&options))
    };
    if others.is_some() {
        survey.others_under_sc = Some(Standing::Unknown);
        if survey.may_offer_a_criterion() {
            let result = trial(left() / 2, vec![searches[0].interleaved()], None);
            survey.others_under_sc = Some(Standing::of(&result));
        }
    }
    // What passes under `Sc` with no excuse, and fails with no refusal, needs none.
    if failure.excuse_to_try().is_some() || survey.interleaved() != Standing::Holds {
        let is_full = survey.cells.iter().all(|cell| cell.2 != Standing::Unknown);
        let kept = if is_full { Duration::ZERO } else { left() / 2 };
        let trial = |searches, bound| trial(left().saturating_sub(kept), searches, bound);
        survey.excused =
            (!left().is_zero()).then(|| excuses::find(searches, failure, &trial)).flatten();
    }
    fill(&mut survey, time);
    survey
}

/// What the check itself has shown.
fn known(searches: &[Semantics], failure: &Failure, time: Duration) -> Survey {
    let asked: Vec<MemoryModel> = searches.iter().map(|search| search.model).collect();
    let mut cells = Vec::new();
    for model in Survey::MODELS {
        for &criterion in Criterion::ALL {
            let fails = failure.memory_model() == Some(model) && failure.is_rejected_by(criterion);
            let is_asked =
                |search: &Semantics| (search.model, search.criterion) == (model, Some(criterion));
            let standing = match fails {
                true => Standing::Fails(FailureKind::NotLinearizable),
                false if failure.has_passed(model) && searches.iter().any(is_asked) => {
                    Standing::Holds
                }
                false => Standing::Unknown,
            };
            if model != MemoryModel::Rc11 || criterion == Criterion::HappensBefore {
                cells.push((model, criterion, standing));
            }
        }
    }
    // What the ways out rest on comes first.
    cells.sort_by_key(|&(model, criterion, _)| {
        let is_under_sc = model == MemoryModel::Sc
            && [Some(Criterion::Standard), searches[0].criterion].contains(&Some(criterion));
        (!is_under_sc, !asked.contains(&model), criterion != Criterion::HappensBefore)
    });
    let mut survey =
        Survey { cells, asked, time, other: None, others_under_sc: None, excused: None };
    infer(&mut survey);
    survey
}

/// Each of these criteria asks for part of what the one before it does.
fn infer(survey: &mut Survey) {
    let criteria = [Criterion::Standard, Criterion::FlushedInOrder, Criterion::Flushed];
    for (model, pair) in criteria.windows(2).flat_map(|pair| Survey::MODELS.map(|m| (m, pair))) {
        if survey.cells.contains(&(model, pair[0], Standing::Holds)) {
            let mut cells = survey.cells.iter_mut();
            let weaker = cells.find(|cell| **cell == (model, pair[1], Standing::Unknown));
            weaker.into_iter().for_each(|cell| cell.2 = Standing::Holds);
        }
    }
}
