//! The fewest usual excuses with which a test passes.

use crate::linearize::{Criterion, Excuse};
use crate::memory::MemoryModel;
use crate::report::{CheckResult, Excused, Failure, Standing};
use crate::seed::Semantics;

/// Makes these searches of the whole test, in the time that is left, with at most so many
/// preemptions if that is given.
pub(super) type Trial<'a> = dyn Fn(Vec<Semantics>, Option<usize>) -> CheckResult + 'a;

/// `searches` are those of the check that ended in `failure`.
pub(super) fn find(
    searches: &[Semantics],
    failure: &Failure,
    trial: &Trial<'_>,
) -> Option<Excused> {
    let start = Vec::from_iter(failure.excuse_to_try().cloned());
    let model = match start.is_empty() {
        true => failure.memory_model(),
        false => match gather(searches, start, trial) {
            Ok(excused) => return Some(excused),
            Err(model) => model,
        },
    };
    // Most structures publish with `Release`, and so need this criterion too.
    let weaker = Some(Criterion::HappensBefore);
    if model == Some(MemoryModel::Sc) || searches[0].criterion != Some(Criterion::Standard) {
        return None;
    }
    let searches = searches.iter().map(|&search| Semantics { criterion: weaker, ..search });
    let excused = gather(&Vec::from_iter(searches), Vec::new(), trial).ok()?;
    (!excused.excuses.is_empty() && excused.standing != Standing::Unknown)
        .then_some(Excused { criterion: weaker, ..excused })
}

/// Adds the excuse that each failure suggests, until there is none. The error is the model of a
/// failure that suggests none.
fn gather(
    searches: &[Semantics],
    mut excuses: Vec<Excuse>,
    trial: &Trial<'_>,
) -> Result<Excused, Option<MemoryModel>> {
    let with = |excuses: &[Excuse], some: &[Semantics], preemptions| {
        let excuses = searches[0].excuses.with(excuses.iter().map(Excuse::key))?;
        Some(trial(some.iter().map(|&it| Semantics { excuses, ..it }).collect(), preemptions))
    };
    // Without real time, all calls that do not synchronise overlap, and an excuse hides too much.
    let interleaved = searches[0].interleaved();
    let mut all = vec![interleaved];
    all.extend(searches.iter().filter(|&&search| search != interleaved));
    let mut standing = Standing::Unknown;
    // Most refusals need only one call that is held up, and the time may not last for more.
    for (searches, preemptions) in [(&all[..1], Some(1)), (&all, None)] {
        standing = loop {
            match with(&excuses, searches, preemptions).ok_or(None)? {
                Err(failure) => {
                    excuses.push(failure.excuse_to_try().ok_or(failure.memory_model())?.clone());
                }
                passed => break Standing::of(&passed),
            }
        };
    }
    // The last was needed with all the others, but it may have made some of them needless.
    for doubtful in (0..excuses.len().saturating_sub(1)).rev() {
        let fewer = [&excuses[..doubtful], &excuses[doubtful + 1..]].concat();
        if let Some(passed @ (Standing::Holds | Standing::HoldsSoFar)) =
            with(&fewer, &all, None).as_ref().map(Standing::of)
        {
            (excuses, standing) = (fewer, passed);
        }
    }
    Ok(Excused { excuses, criterion: None, standing })
}
