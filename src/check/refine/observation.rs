//! What a client observes in one execution.

use crate::graph::{EventId, Format};
use crate::memory::{MemoryModel, effect_orders};
use crate::report::show;
use crate::runtime::client::{self, Side};
use crate::runtime::{Driver, Execution, FailureKind, Fault};
use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Debug;
use std::hash::Hash;

/// Of one execution: the watched writes, and the orders in which they can take effect.
const MAX_WRITES: usize = 64;
const MAX_ORDERS: usize = 100_000;

/// What a client may return.
pub(super) trait Value: Debug + Eq + Hash + Send + Sync + 'static {}

impl<T: Debug + Eq + Hash + Send + Sync + 'static> Value for T {}

/// Orders of watched writes, each as text. With nothing watched there is one, and it is empty.
pub(super) type Orders = BTreeSet<String>;

#[derive(PartialEq)]
pub(super) struct Observed<O> {
    pub value: O,
    pub orders: Orders,
}

pub(super) fn describe(value: &impl Debug, order: &str) -> String {
    match order {
        "" => format!("{value:?}"),
        _ => format!("{value:?}, with writes taking effect in the order {order}"),
    }
}

/// Every order in which the watched writes of a finished execution can take effect: as text,
/// and as events.
pub(super) fn orders_of(execution: &Execution) -> Result<BTreeMap<String, Vec<EventId>>, Fault> {
    let (graph, model) = (execution.graph(), execution.settings.semantics.model);
    let mut writes: Vec<(EventId, String)> = Vec::new();
    for (name, locations) in execution.watched().filter(|_| model != MemoryModel::Rc11) {
        let slots = locations.iter().flat_map(|&location| &graph.slots(location)[1..]);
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
    Ok(orders
        .iter()
        .map(|order| (text(order), order.iter().map(|&at| ids[at]).collect()))
        .collect())
}

/// Runs `client` on the driver's current graph.
pub(super) fn observe<O>(
    driver: &mut Driver,
    side: Side,
    client: &dyn Fn() -> O,
) -> Result<Observed<O>, Fault> {
    let returned = Cell::new(None);
    driver.run(&|| {
        client::begin(side);
        returned.set(Some(client()));
    });
    let execution = driver.execution();
    execution.fault.take().map_or(Ok(()), Err)?;
    // Only a discarded run has neither a fault nor an end.
    let discarded = || Fault::new(FailureKind::Nondeterminism, String::new());
    let value = returned.take().ok_or_else(discarded)?;
    Ok(Observed { value, orders: orders_of(execution)?.into_keys().collect() })
}

/// The fault of a client that returned `first`, and then did `again` in the same execution.
pub(super) fn unsteady<O: Debug>(first: &str, again: Result<O, Fault>) -> Fault {
    let again = again.map_or("failed".into(), |value| format!("returned {value:?}"));
    let message = format!(
        "the client's observations are nondeterministic: it returned {first}, and when the same \
         execution was run again it {again}.\n\
         What it returns must depend only on what its calls and wmlin's types give it: not on an \
         address, a static, the clock, or randomness such as the order of a `HashMap`."
    );
    Fault::new(FailureKind::Nondeterminism, message)
}
