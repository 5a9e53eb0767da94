//! The orders in which some writes of one graph can take effect: become visible to every thread.

use super::AtomicCalls;
use crate::graph::{EventId, Graph};
use crate::memory::MemoryModel;

/// The moments at which the writes become visible, numbered one write after another.
struct Effects {
    /// The write that each moment belongs to.
    owners: Vec<usize>,
    /// For each write, the moments that have passed by the time it takes effect.
    passed: Vec<Vec<bool>>,
    limit: usize,
    orders: Vec<Vec<usize>>,
}

/// Every order of `writes`, as positions in it, that `graph` allows. `None` if there are over `limit`.
pub(crate) fn effect_orders(
    graph: &Graph,
    model: MemoryModel,
    writes: &[EventId],
    limit: usize,
) -> Option<Vec<Vec<usize>>> {
    let mut calls = AtomicCalls::new(model);
    calls.build(graph);
    let visible = |write: usize| calls.moments.visible_to_all(graph, writes[write]);
    // On POWER, `visible` also holds the barriers that go ahead of a write, which it need not wait
    // for once a later write has taken its place.
    let spread = calls.rules.spread(graph, false);
    let arrivals = |write: usize| match &spread {
        Some(spread) => spread.arrivals(writes[write]).collect(),
        None => visible(write),
    };
    let moments: Vec<_> = (0..writes.len())
        .flat_map(|write| arrivals(write).into_iter().map(move |at| (write, at)))
        .collect();
    let passed = (0..writes.len()).map(|write| {
        let before = calls.moments.before(&visible(write));
        moments.iter().map(|&(owner, at)| owner == write || before[at as usize]).collect()
    });
    let owners = moments.iter().map(|&(owner, _)| owner).collect();
    let mut effects = Effects { owners, passed: passed.collect(), limit, orders: Vec::new() };
    effects.extend(&mut Vec::new(), &vec![false; moments.len()])?;
    Some(effects.orders)
}

impl Effects {
    /// Whether `write` must have taken effect by the time `other` has, given the moments in `past`.
    fn forces(&self, other: usize, write: usize, past: &[bool]) -> bool {
        (0..past.len()).all(|at| self.owners[at] != write || past[at] || self.passed[other][at])
    }

    /// Puts off every moment for as long as possible, which leaves the most choices open.
    fn extend(&mut self, order: &mut Vec<usize>, past: &[bool]) -> Option<()> {
        let left: Vec<_> = (0..self.passed.len()).filter(|write| !order.contains(write)).collect();
        if left.is_empty() {
            self.orders.push(order.clone());
            return (self.orders.len() <= self.limit).then_some(());
        }
        for &next in &left {
            let comes_first =
                |&other: &usize| self.forces(next, other, past) && !self.forces(other, next, past);
            if !left.iter().any(comes_first) {
                let past: Vec<_> =
                    past.iter().zip(&self.passed[next]).map(|(a, b)| a | b).collect();
                order.push(next);
                self.extend(order, &past)?;
                order.pop();
            }
        }
        Some(())
    }
}
