//! After a history that is not linearizable: the same test under each model and criterion.

use super::{Builder, run};
use crate::explore::Semantics;
use crate::graph::Site;
use crate::linearize::Criterion;
use crate::memory::MemoryModel;
use crate::report::{Failure, Standing, Survey};
use crate::runtime::FailureKind;
use std::time::{Duration, Instant};

/// Each search first gets one part in so many of the time, so that a long one starves no other.
const FIRST_SHARE: u32 = 32;

/// `legs` are the searches of the check that ended in `failure`.
pub(super) fn survey(
    options: &Builder,
    legs: &[Semantics],
    failure: &Failure,
    time: Duration,
    test: &(dyn Fn() + Sync),
    site: Site,
) -> Survey {
    let asked: Vec<MemoryModel> = legs.iter().map(|leg| leg.model).collect();
    let mut cells = Vec::new();
    for model in Survey::MODELS {
        for &criterion in Criterion::ALL {
            let fails = failure.memory_model() == Some(model) && failure.is_rejected_by(criterion);
            let standing = match fails {
                true => Standing::Fails(FailureKind::NotLinearizable),
                false => Standing::Unknown,
            };
            if model != MemoryModel::Rc11 || criterion == Criterion::HappensBefore {
                cells.push((model, criterion, standing));
            }
        }
    }
    // What the ways out rest on comes first.
    cells.sort_by_key(|&(model, criterion, _)| {
        let is_sc_alike = model == MemoryModel::Sc && Some(criterion) == legs[0].criterion;
        (!is_sc_alike, !asked.contains(&model), criterion != Criterion::HappensBefore)
    });

    let started = Instant::now();
    for share in [time / FIRST_SHARE, time] {
        for (model, criterion, standing) in &mut cells {
            let left = time.saturating_sub(started.elapsed());
            if *standing == Standing::Unknown && !left.is_zero() {
                let semantics = Semantics { model: *model, criterion: Some(*criterion), ..legs[0] };
                *standing =
                    search(&options.for_probing(Some(share.min(left))), semantics, test, site);
            }
        }
    }
    Survey { cells, asked, time }
}

fn search(
    options: &Builder,
    semantics: Semantics,
    test: &(dyn Fn() + Sync),
    site: Site,
) -> Standing {
    match run::search_all(options, &[options.settings(semantics, site)], test, site) {
        Ok(report) if report.is_exhaustive() => Standing::Holds,
        Ok(report) if report.ran_out_of_time() => Standing::Unknown,
        Ok(_) => Standing::HoldsSoFar,
        Err(failure) => Standing::Fails(failure.kind()),
    }
}
