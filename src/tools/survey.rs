//! After a history that is not linearizable: the same test under each model and criterion.

use crate::drive::{Test, search_all};
use crate::linearize::Criterion;
use crate::memory::MemoryModel;
use crate::options::Builder;
use crate::report::{Failure, Standing, Survey};
use crate::runtime::FailureKind;
use crate::seed::Semantics;
use std::time::{Duration, Instant};

/// Each search first gets one part in so many of the time, so that a long one starves no other.
const FIRST_SHARE: u32 = 32;

/// `searches` are those of the check that ended in `failure`.
pub(super) fn survey(
    options: &Builder,
    searches: &[Semantics],
    failure: &Failure,
    time: Duration,
    test: Test<'_>,
) -> Survey {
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
        let is_sc_alike = model == MemoryModel::Sc && Some(criterion) == searches[0].criterion;
        (!is_sc_alike, !asked.contains(&model), criterion != Criterion::HappensBefore)
    });

    let (started, mut survey) = (Instant::now(), Survey { cells, asked, time, other: None });
    infer(&mut survey);
    for share in [time / FIRST_SHARE, time] {
        for cell in 0..survey.cells.len() {
            let (model, criterion, standing) = survey.cells[cell];
            let left = time.saturating_sub(started.elapsed());
            if standing != Standing::Unknown || left.is_zero() {
                continue;
            }
            let options = options.quiet(Some(share.min(left)));
            let semantics = Semantics { model, criterion: Some(criterion), ..searches[0] };
            survey.cells[cell].2 = match search_all(&options, &[semantics], test) {
                Ok(report) if report.is_exhaustive() => Standing::Holds,
                Ok(report) if report.ran_out_of_time => Standing::Unknown,
                Ok(_) => Standing::HoldsSoFar,
                Err(other) => {
                    if other.kind() != FailureKind::NotLinearizable && survey.other.is_none() {
                        survey.other = Some(other.headline());
                    }
                    Standing::Fails(other.kind())
                }
            };
            infer(&mut survey);
        }
    }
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
