//! All that a client can observe of the specification, under one memory model.

use super::observation::{Observed, Orders, Value, describe, observe, orders_of, unsteady};
use crate::check::Builder;
use crate::explore::Semantics;
use crate::graph::Site;
use crate::memory::{AtomicCalls, MemoryModel};
use crate::report::Failure;
use crate::runtime::client::Side;
use crate::runtime::{Driver, Evidence, Execution, FailureKind, Fault, Gap, Scope, Settings};
use crate::runtime::{Fit, forget_transitions};
use std::collections::HashMap;
use std::fmt::Write;

/// Observations beyond these are summed up.
const MAX_LISTED: usize = 24;

pub(super) struct Allowed<O> {
    pub semantics: Semantics,
    observations: HashMap<O, Orders>,
    /// The patience of the search, if that made it leave out an outcome.
    impatient_after: Option<u32>,
    gaps: Vec<Gap>,
}

fn atomic(mut driver: Driver) -> Driver {
    let execution = driver.execution();
    let model = execution.settings.semantics.model;
    execution.search.replace_model(Box::new(AtomicCalls::new(model)));
    driver
}

fn failure(execution: &Execution, Fault { kind, message, evidence }: Fault) -> Failure {
    let mut text = String::new();
    if matches!(kind, FailureKind::Deadlock | FailureKind::Livelock) {
        for blocked in execution.blocked_calls() {
            let _ = writeln!(text, "the specification blocks for ever: {blocked}.");
        }
    }
    let message = format!(
        "{text}the client fails on the specification's side, where each call is one atomic step \
         and its body does not run. No implementation is to blame.\n{message}"
    );
    Failure::of(execution, Fault { kind, message, evidence }, execution.seed().to_string())
}

impl<O: Value> Allowed<O> {
    /// Searches the specification's side whole, whatever `options` does to the other.
    pub fn search(
        options: &Builder,
        semantics: Semantics,
        patience: u32,
        client: &dyn Fn() -> O,
        site: Site,
    ) -> Result<Allowed<O>, Failure> {
        let (observations, gaps) = Default::default();
        let mut allowed = Allowed { semantics, observations, impatient_after: None, gaps };
        let settings = Settings { scope: Scope::All, ..options.settings(semantics, site) };
        let result = allowed.collect(options, settings, Side::Specification { patience }, client);
        allowed.impatient_after = forget_transitions().then_some(patience);
        result.map(|()| allowed)
    }

    fn collect(
        &mut self,
        options: &Builder,
        settings: Settings,
        side: Side,
        client: &dyn Fn() -> O,
    ) -> Result<(), Failure> {
        let run_again = |execution: &Execution, stacks| {
            let mut again = atomic(Driver::for_seed(execution.seed(), settings, stacks));
            (observe(&mut again, side, client), again)
        };
        let named = options.model.in_code.or(options.model.in_env);
        let (mut driver, mut called) = (atomic(Driver::new(settings)), false);
        loop {
            let observed = observe(&mut driver, side, client);
            let execution = driver.execution();
            if execution.is_discarded() {
                match execution.advance() {
                    true => continue,
                    false => break,
                }
            }
            let Observed { value, orders } = observed.map_err(|fault| {
                match options.backtraces.then(|| run_again(execution, true)) {
                    Some((Err(same), mut again)) if same.kind == fault.kind => {
                        failure(again.execution(), same)
                    }
                    _ => failure(execution, fault),
                }
            })?;
            if named == Some(MemoryModel::Rc11) && execution.watched().next().is_some() {
                return Err(Failure::usage(
                    "the order of watched writes needs real time, which Rc11 does not have. Use a \
                     hardware model such as Tso or Arm, or watch nothing."
                        .into(),
                ));
            }
            if !self.observations.contains_key(&value) {
                let (second, mut again) = run_again(execution, false);
                let second = second.map(|observed| observed.value);
                if again.execution().fit != Fit::None && second.as_ref().ok() != Some(&value) {
                    let fault = unsteady(&format!("{value:?}"), second);
                    return Err(Failure::of(execution, fault, execution.seed().to_string()));
                }
            }
            self.observations.entry(value).or_default().extend(orders);
            called |= !execution.ledger.log.calls.is_empty();
            if !execution.advance() {
                break;
            }
        }
        self.gaps.extend(driver.execution().gaps());
        called.then_some(()).ok_or_else(|| {
            Failure::usage(
                "the client makes no call through a `Recorder`, so there is no specification to \
                 compare the implementation with"
                    .into(),
            )
        })
    }

    /// The patience needed to answer as the implementation did in `execution`, if the search had less.
    pub fn lacking_patience(&self, execution: &Execution) -> Option<u32> {
        let patience = self.impatient_after?;
        Some(most_repeats(execution)).filter(|&needed| needed > patience)
    }

    /// The fault of an execution of the implementation in which the client returned `value`.
    pub fn judge(&self, value: &O, execution: &Execution) -> Option<Fault> {
        let orders = match orders_of(execution) {
            Ok(orders) => orders,
            Err(fault) => return Some(fault),
        };
        let known = self.observations.get(value);
        let (order, stores) =
            orders.iter().find(|(order, _)| !known.is_some_and(|known| known.contains(*order)))?;
        let evidence = Evidence::Order(stores.clone());
        let observed = describe(value, order);
        let impatient = self
            .lacking_patience(execution)
            .map(|times| format!("it did not refuse one call {times} times"));
        let mut fault = match self.gaps.first().map(Gap::to_string).or(impatient) {
            None => Fault {
                kind: FailureKind::NotRefinement,
                evidence,
                message: format!(
                    "with the implementation, the client can return\n  {observed}\n\
                     With the specification it can only return"
                ),
            },
            Some(gap) => Fault {
                kind: FailureKind::Limit,
                evidence,
                message: format!(
                    "refinement is undecided. With the implementation, the client can return\n  \
                     {observed}\nThe search of the specification's side was not exhaustive, \
                     because {gap}. It found only"
                ),
            },
        };
        self.list(value, &mut fault.message);
        if let (Some(patience), FailureKind::NotRefinement) = (self.impatient_after, fault.kind) {
            let _ = write!(
                fault.message,
                "\nThe specification may refuse a call for ever. It gave a thread the same refusal \
                 up to {patience} times, which is no fewer than the implementation does here."
            );
        }
        Some(fault)
    }

    /// Appends the observations, those that returned `value` first.
    fn list(&self, value: &O, text: &mut String) {
        let mut lines: Vec<_> = (self.observations.iter())
            .flat_map(|(other, orders)| {
                orders.iter().map(move |o| (other != value, describe(other, o)))
            })
            .collect();
        lines.sort();
        for (_, line) in lines.iter().take(MAX_LISTED) {
            let _ = write!(text, "\n  {line}");
        }
        if lines.len() > MAX_LISTED {
            let _ = write!(text, "\n  ... and {} more", lines.len() - MAX_LISTED);
        }
    }
}

/// The most times that one thread had the same answer to the same call.
fn most_repeats(execution: &Execution) -> u32 {
    let mut counts = HashMap::new();
    for call in execution.ledger.log.calls.iter().filter(|call| !call.dropped) {
        *counts.entry((call.thread, call.object, call.op, call.ret)).or_insert(0) += 1;
    }
    counts.into_values().max().unwrap_or(0)
}
