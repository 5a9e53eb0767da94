//! A test, and the verdict on one of its executions.

use crate::base::Site;
use crate::linearize::{Criterion, MANY_CALLS, Overdue, Rejection, until};
use crate::memory::{MemoryModel, Model};
use crate::options::Builder;
use crate::report::{Failure, Flaw};
use crate::runtime::{
    CallMode, Deadline, Driver, Exploration, FailureKind, Fault, Finished, Retreat, Settings,
    payload_text,
};
use crate::seed::{Seed, Semantics};
use std::panic::{AssertUnwindSafe, catch_unwind};

/// Gives the fault of a run that has ended, from the one that it met itself, if any.
pub(crate) type Judge<'a> = dyn Fn(&Finished<'_>, Option<Fault>) -> Option<Fault> + Sync + 'a;

/// A failure, with what is needed to run it again.
pub(crate) struct Counterexample {
    pub failure: Failure,
    pub seed: Seed,
}

/// Why a runner must not run again.
pub(crate) enum Halt {
    Fails(Box<Counterexample>),
    /// It abandoned an execution, long after the time had run out.
    Overdue,
    /// The test has turned exploring off, which only a search over schedules can obey.
    NeedsSchedules,
    /// The search must start again, with a weaker premise.
    Retreats(Retreat),
    /// The runs depend on the memory model, so no search can ride on this one.
    NeedsOwnSearches,
}

/// What a check runs.
#[derive(Clone, Copy)]
pub(crate) struct Test<'a> {
    pub body: &'a (dyn Fn() + Sync),
    /// Where the check was called.
    pub site: Site,
    /// Tells the bodies of one executable apart, as far as they have different code.
    pub code: usize,
    /// What becomes of recorded calls, and who judges in place of the check of their histories.
    pub judge: Option<(CallMode, &'a Judge<'a>)>,
}

impl<'a> Test<'a> {
    pub fn new(body: &'a (dyn Fn() + Sync), site: Site) -> Self {
        Test { body, site, code: 0, judge: None }
    }

    pub fn settings(&self, options: &Builder, semantics: Semantics) -> Settings {
        let calls = self.judge.map_or(CallMode::Checked, |(calls, _)| calls);
        Settings { calls, ..options.settings(semantics, self.site) }
    }

    /// What is wrong with the execution that has just run and met `fault`. The only error is that
    /// the time runs out.
    #[inline]
    pub(super) fn flaw(
        &self,
        driver: &mut Driver,
        fault: Option<Fault>,
    ) -> Result<Option<Flaw>, Halt> {
        match (self.judge, fault) {
            (Some((_, judge)), fault) => Ok(judge(&driver.finished(), fault).map(Flaw::Fault)),
            (None, None) if !driver.exploration().histories.log.calls.is_empty() => {
                rejection(driver.exploration())
            }
            (None, fault) => Ok(fault.map(Flaw::Fault)),
        }
    }
}

fn rejection(exploration: &mut Exploration) -> Result<Option<Flaw>, Halt> {
    let Some(criterion) = exploration.settings.semantics.criterion else { return Ok(None) };
    let limit = Deadline::for_judging(exploration.settings.deadline);
    catch_unwind(AssertUnwindSafe(|| {
        let rejection = until(limit, || histories(exploration, criterion)).err()?;
        let accepting = (rejection.calls.len() <= MANY_CALLS).then(|| accepting(exploration, criterion));
        Some(Flaw::Rejected { rejection, criterion, accepting })
    }))
    .or_else(|payload| {
        if payload.is::<Overdue>() {
            return Err(Halt::Overdue);
        }
        let message = format!(
            "the specification panicked:\n{}\nThe search tries calls in every order, so a specification must answer each \
             operation in each state. To say that an operation must wait, implement `NondetSpec` and return no outcome.",
            payload_text(&*payload)
        );
        Ok(Some(Flaw::Fault(Fault::new(FailureKind::Panic, message))))
    })
}

/// Whether the histories of the execution that has just run are at fault under another `model`.
pub(super) fn is_rejected(
    exploration: &mut Exploration,
    model: &dyn Model,
    semantics: Semantics,
) -> Result<bool, Halt> {
    let Exploration { histories, search, settings, .. } = exploration;
    let Some(criterion) = semantics.criterion.filter(|_| !histories.log.calls.is_empty()) else {
        return Ok(false);
    };
    let (graph, unbuffered) = (search.graph(), semantics.unbuffered());
    let judge = || histories.judge(graph, model, criterion, unbuffered, semantics.excuses).is_err();
    catch_unwind(AssertUnwindSafe(|| until(Deadline::for_judging(settings.deadline), judge)))
        .or_else(|payload| if payload.is::<Overdue>() { Err(Halt::Overdue) } else { Ok(true) })
}

fn histories(exploration: &mut Exploration, criterion: Criterion) -> Result<(), Box<Rejection>> {
    let (search, unbuffered) = (&exploration.search, exploration.settings.semantics.unbuffered());
    let excuses = exploration.settings.semantics.excuses;
    exploration.histories.judge(search.graph(), search.model(), criterion, unbuffered, excuses)
}

/// The other criteria that accept an execution which `criterion` rejects.
fn accepting(exploration: &mut Exploration, criterion: Criterion) -> Vec<Criterion> {
    if exploration.settings.semantics.model == MemoryModel::Rc11 {
        return Vec::new();
    }
    // A weaker criterion tries more orders, and one of them may be too much for the specification.
    let mut holds = |other| {
        catch_unwind(AssertUnwindSafe(|| histories(exploration, other).is_ok())).unwrap_or(false)
    };
    Criterion::ALL.iter().copied().filter(|&other| other != criterion && holds(other)).collect()
}
