//! All that a client can observe of the specification, under one memory model.

use super::observation::{Observable, Orders, describe, orders_of, returned, unsteady, watched};
use crate::drive::{Test, search_all};
use crate::front::calls::{blocked_calls, with_specifications};
use crate::memory::MemoryModel;
use crate::options::Builder;
use crate::report::Failure;
use crate::runtime::{CallMode, Evidence, FailureKind, Fault, Finished};
use crate::seed::Semantics;
use std::collections::HashMap;
use std::fmt::Write;
use std::sync::Mutex;

/// Observations beyond these are summed up.
const MAX_LISTED: usize = 24;

pub(super) struct Allowed<O> {
    pub semantics: Semantics,
    observations: HashMap<O, Orders>,
    /// The refusals that the search allowed, if that made it leave out an outcome.
    withheld_after: Option<u32>,
    /// Why the search was not exhaustive.
    reason: Option<String>,
}

fn blame_client(execution: &Finished<'_>, fault: Fault) -> Fault {
    let mut text = String::new();
    if matches!(fault.kind, FailureKind::Deadlock | FailureKind::Livelock) {
        for blocked in blocked_calls(execution) {
            let _ = writeln!(text, "the specification blocks for ever: {blocked}.");
        }
    }
    let message = format!(
        "{text}the client fails on the specification's side, where each call is one atomic step \
         and its body does not run. No implementation is to blame.\n{}",
        fault.message
    );
    Fault { message, ..fault }
}

const WATCHES_RC11: &str = "the order of watched writes needs real time, which Rc11 does not have. \
                            Use a hardware model such as Tso or Arm, or watch nothing.";
const NO_CALL: &str = "the client makes no call through a `Recorder`, so there is no specification \
                       to compare the implementation with";

impl<O: Observable> Allowed<O> {
    /// Searches the specification's side of `client` whole, whatever `options` does to the other.
    pub fn search(
        options: &Builder,
        semantics: Semantics,
        max_refusals: u32,
        client: Test<'_>,
    ) -> Result<Allowed<O>, Failure> {
        // The observations, whether the client has made a call, and whether it watches in vain.
        let found = Mutex::new((HashMap::<O, Orders>::new(), false, false));
        let judge = |execution: &Finished<'_>, fault| {
            let observed =
                returned(execution, fault).and_then(|it| Ok((it, orders_of(execution)?)));
            let (value, orders) = match observed {
                Ok(observed) => observed,
                Err(fault) => return Some(blame_client(execution, fault)),
            };
            let (observations, called, in_vain) = &mut *found.lock().expect("never poisoned");
            *called |= !execution.histories.log.calls.is_empty();
            *in_vain =
                options.model.get() == Some(MemoryModel::Rc11) && !watched(execution).is_empty();
            let fault = match observations.contains_key(&value) {
                _ if *in_vain => Some(Fault::new(FailureKind::Usage, WATCHES_RC11.into())),
                true => None,
                false => unsteady(execution, &value, client.body),
            };
            observations.entry(value).or_default().extend(orders.into_keys());
            fault
        };
        let test = Test { judge: Some((CallMode::Atomic, &judge)), ..client };
        let (result, withheld) =
            with_specifications(max_refusals, || search_all(&options.whole(), &[semantics], test));
        match (result, found.into_inner().expect("never poisoned")) {
            (_, (.., true)) => Err(Failure::usage(WATCHES_RC11.into())),
            (Ok(_), (_, false, _)) => Err(Failure::usage(NO_CALL.into())),
            (result, (observations, ..)) => {
                let (reason, withheld_after) =
                    (result?.reasons.into_iter().next(), withheld.then_some(max_refusals));
                Ok(Allowed { semantics, observations, withheld_after, reason })
            }
        }
    }

    /// The refusals needed to answer as the implementation did in `execution`, if the search had fewer.
    pub fn refusals_lacking(&self, execution: &Finished<'_>) -> Option<u32> {
        let max_refusals = self.withheld_after?;
        Some(most_repeats(execution)).filter(|&needed| needed > max_refusals)
    }

    /// The fault of an execution of the implementation in which the client returned `value`.
    pub fn judge(&self, value: &O, execution: &Finished<'_>) -> Option<Fault> {
        let orders = match orders_of(execution) {
            Ok(orders) => orders,
            Err(fault) => return Some(fault),
        };
        let known = self.observations.get(value);
        let (order, stores) =
            orders.iter().find(|(order, _)| !known.is_some_and(|known| known.contains(*order)))?;
        let evidence = Evidence::Order(stores.clone());
        let observed = describe(value, order);
        let withheld = self.refusals_lacking(execution);
        let withheld = withheld.map(|times| format!("it did not refuse one call {times} times"));
        let reason = self.reason.clone().or(withheld);
        let kind = if reason.is_none() { FailureKind::NotRefinement } else { FailureKind::Limit };
        let mut message = match reason {
            None => format!(
                "with the implementation, the client can return\n  {observed}\n\
                 With the specification it can only return"
            ),
            Some(reason) => format!(
                "refinement is undecided. With the implementation, the client can return\n  \
                 {observed}\nThe search of the specification's side was not exhaustive, \
                 because {reason}. It found only"
            ),
        };
        self.list(value, &mut message);
        if let (Some(max_refusals), FailureKind::NotRefinement) = (self.withheld_after, kind) {
            let _ = write!(
                message,
                "\nThe specification may refuse a call for ever. It gave a thread the same refusal \
                 up to {max_refusals} times, which is no fewer than the implementation does here."
            );
        }
        Some(Fault { kind, message, evidence })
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
fn most_repeats(execution: &Finished<'_>) -> u32 {
    let mut counts = HashMap::new();
    for call in execution.histories.log.calls.iter().filter(|call| !call.dropped) {
        *counts.entry((call.thread, call.object, call.op, call.ret)).or_insert(0) += 1;
    }
    counts.into_values().max().unwrap_or(0)
}
