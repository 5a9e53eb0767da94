//! The verdict on one execution.

use crate::linearize::{Criterion, MANY_CALLS, Rejection};
use crate::memory::MemoryModel;
use crate::report::explain_rejection;
use crate::runtime::{Execution, FailureKind, Fault, payload_text};
use std::panic::{AssertUnwindSafe, catch_unwind};

/// The fault of the execution that has just run, if it has one.
#[inline]
pub(super) fn fault_of(execution: &mut Execution) -> Option<Fault> {
    if execution.client.is_some() {
        return execution.fault_of_client();
    }
    if execution.fault.is_some() || execution.ledger.log.calls.is_empty() {
        return execution.fault.take();
    }
    let criterion = execution.settings.semantics.criterion?;
    catch_unwind(AssertUnwindSafe(|| {
        let rejection = histories(execution, criterion).err()?;
        let holding = (rejection.calls.len() <= MANY_CALLS).then(|| weaker(execution, criterion));
        let message = explain_rejection(&execution.ledger, &rejection, criterion, holding.as_deref());
        Some(Fault { kind: FailureKind::NotLinearizable, message })
    }))
    .unwrap_or_else(|payload| {
        let message = format!(
            "the specification panicked:\n{}\nThe search tries calls in every order, so a specification must answer each \
             operation in each state. To say that an operation must wait, implement `NondetSpec` and return no outcome.",
            payload_text(&*payload)
        );
        Some(Fault { kind: FailureKind::Panic, message })
    })
}

fn histories(execution: &mut Execution, criterion: Criterion) -> Result<(), Box<Rejection>> {
    let (search, unbuffered) = (&execution.search, execution.settings.semantics.unbuffered());
    execution.ledger.judge(search.graph(), search.model(), criterion, unbuffered)
}

/// The criteria that accept an execution which `criterion` rejects.
fn weaker(execution: &mut Execution, criterion: Criterion) -> Vec<Criterion> {
    if criterion == Criterion::HappensBefore
        || execution.settings.semantics.model == MemoryModel::Rc11
    {
        return Vec::new();
    }
    // A weaker criterion tries more orders, and one of them may be too much for the specification.
    let mut holds = |other| {
        catch_unwind(AssertUnwindSafe(|| histories(execution, other).is_ok())).unwrap_or(false)
    };
    Criterion::ALL.iter().copied().filter(|&other| other != criterion && holds(other)).collect()
}
