//! What a client observes in one execution.

use crate::front::calls::Observations;
use crate::graph::{EventId, Format};
use crate::memory::{MemoryModel, effect_orders};
use crate::report::show;
use crate::runtime::port::ObjectId;
use crate::runtime::{Driver, FailureKind, Fault, Finished, Fit};
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Debug;
use std::hash::Hash;

/// Of one execution: the watched writes, and the orders in which they can take effect.
const MAX_WRITES: usize = 64;
const MAX_ORDERS: usize = 100_000;

/// What a client may return.
pub(crate) trait Observable: Debug + Eq + Hash + Send + Sync + 'static {}

impl<T: Debug + Eq + Hash + Send + Sync + 'static> Observable for T {}

/// Orders of watched writes, each as text. With nothing watched there is one, and it is empty.
pub(super) type Orders = BTreeSet<String>;

pub(super) fn describe(value: &impl Debug, order: &str) -> String {
    match order {
        "" => format!("{value:?}"),
        _ => format!("{value:?}, with writes taking effect in the order {order}"),
    }
}

/// Every order in which the watched writes of a finished execution can take effect: as text,
/// and as events.
pub(super) fn orders_of(execution: &Finished<'_>) -> Result<BTreeMap<String, Vec<EventId>>, Fault> {
    let (graph, model) = (execution.graph, execution.settings.semantics.model);
    let mut writes: Vec<(EventId, String)> = Vec::new();
    for (name, object) in watched(execution).iter().filter(|_| model != MemoryModel::Rc11) {
        let slots = execution.objects.locations(*object).flat_map(|at| &graph.slots(at)[1..]);
        // A spin loop may write back what it read any number of times.
        for write in slots.map(|slot| slot.write).filter(|&id| graph[id].origin == id) {
            let value = match (graph[write].op.format, graph[write].value) {
                (Format::Pointer, 1..) => "a pointer".into(),
                (format, value) => show(value, format),
            };
            writes.push((write, format!("{name} = {value}")));
        }
    }
    if writes.is_empty() {
        return Ok([Default::default()].into());
    }
    let ids: Vec<_> = writes.iter().map(|&(id, _)| id).collect();
    let orders = (ids.len() <= MAX_WRITES).then(|| effect_orders(graph, model, &ids, MAX_ORDERS));
    let orders = orders.flatten().ok_or_else(|| Fault::new(FailureKind::Limit, format!(
            "one execution has {} watched writes. There may be {MAX_WRITES}, which take effect in \
             at most {MAX_ORDERS} orders: watch fewer atomics.",
            ids.len()
        )))?;
    let text = |order: &Vec<usize>| {
        order.iter().map(|&write| writes[write].1.as_str()).collect::<Vec<_>>().join("; ")
    };
    let events = |order: &Vec<usize>| order.iter().map(|&at| ids[at]).collect();
    Ok(orders.iter().map(|order| (text(order), events(order))).collect())
}

pub(super) fn watched<'a>(execution: &Finished<'a>) -> &'a [(String, ObjectId)] {
    execution.extensions.get::<Observations>().map_or(&[], |own| &own.watched)
}

/// What the client has returned in a run that met no `fault`.
pub(super) fn returned<O: Observable>(
    execution: &Finished<'_>,
    fault: Option<Fault>,
) -> Result<O, Fault> {
    fault.map_or(Ok(()), Err)?;
    let value = execution.extensions.get::<Observations>().and_then(|own| own.returned.take());
    Ok(*value.and_then(|value| value.downcast().ok()).expect("the client has returned"))
}

/// Runs `execution` again. It is a fault if the client, which is `body`, then does not return `value`.
pub(super) fn unsteady<O: Observable>(
    execution: &Finished<'_>,
    value: &O,
    body: &dyn Fn(),
) -> Option<Fault> {
    let (mut driver, end) = Driver::replay(execution.seed(), *execution.settings, false, body);
    let again = match returned::<O>(&driver.finished(), end.fault()) {
        _ if driver.finished().fit == Fit::None => return None,
        Ok(again) if again == *value => return None,
        Ok(again) => format!("returned {again:?}"),
        Err(_) => "failed".into(),
    };
    let message = format!(
        "the client's observations are nondeterministic: it returned {value:?}, and when the same \
         execution was run again it {again}.\n\
         What it returns must depend only on what its calls and wmlin's types give it: not on an \
         address, a static, the clock, or randomness such as the order of a `HashMap`."
    );
    Some(Fault::new(FailureKind::Nondeterminism, message))
}
