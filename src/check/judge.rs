//! The verdict on one execution.

use crate::linearize::{Criterion, MANY_CALLS, Overdue, Rejection, TimeLimit};
use crate::memory::MemoryModel;
use crate::report::Finding;
use crate::runtime::{Execution, FailureKind, Fault, payload_text};
use std::panic::{AssertUnwindSafe, catch_unwind};

/// The fault of the execution that has just run, if it has one. If the deadline strikes first,
/// `None` means nothing.
#[inline]
pub(super) fn fault_of(execution: &mut Execution) -> Option<Finding> {
    if execution.client.is_some() {
        return execution.fault_of_client().map(Finding::Fault);
    }
    if execution.fault.is_some() || execution.ledger.log.calls.is_empty() {
        return execution.fault.take().map(Finding::Fault);
    }
    let criterion = execution.settings.semantics.criterion?;
    catch_unwind(AssertUnwindSafe(|| {
        let limit = execution.deadline.for_judging().map(TimeLimit::at);
        let rejection = histories(execution, criterion).err()?;
        drop(limit);
        let accepting = (rejection.calls.len() <= MANY_CALLS).then(|| accepting(execution, criterion));
        Some(Finding::Rejected { rejection, criterion, accepting })
    }))
    .unwrap_or_else(|payload| {
        if payload.is::<Overdue>() {
            execution.deadline.has_struck = true;
            return None;
        }
        let message = format!(
            "the specification panicked:\n{}\nThe search tries calls in every order, so a specification must answer each \
             operation in each state. To say that an operation must wait, implement `NondetSpec` and return no outcome.",
            payload_text(&*payload)
        );
        Some(Fault::new(FailureKind::Panic, message).into())
    })
}

fn histories(execution: &mut Execution, criterion: Criterion) -> Result<(), Box<Rejection>> {
    let (search, unbuffered) = (&execution.search, execution.settings.semantics.unbuffered());
    execution.ledger.judge(search.graph(), search.model(), criterion, unbuffered)
}

/// The other criteria that accept an execution which `criterion` rejects.
fn accepting(execution: &mut Execution, criterion: Criterion) -> Vec<Criterion> {
    if execution.settings.semantics.model == MemoryModel::Rc11 {
        return Vec::new();
    }
    // A weaker criterion tries more orders, and one of them may be too much for the specification.
    let mut holds = |other| {
        catch_unwind(AssertUnwindSafe(|| histories(execution, other).is_ok())).unwrap_or(false)
    };
    Criterion::ALL.iter().copied().filter(|&other| other != criterion && holds(other)).collect()
}
