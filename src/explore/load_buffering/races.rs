//! Finds load-buffering races: a read that causes a write of its location, although the hardware
//! need not perform it first.

use crate::base::Site;
use crate::graph::{Event, EventId, Graph, Kind, MemOrder, Step};
use crate::memory::Model;

/// Whether `event` is a store, or the first half of an operation that may write.
#[inline]
pub(super) fn may_write(event: &Event) -> bool {
    match event.kind {
        Kind::Write => !event.paired,
        Kind::Read => event.op.rule.locked,
        _ => false,
    }
}

/// Offers `accept` each read in `causes` that races with `writer`, until it takes one.
#[inline]
pub(super) fn find_racing_read(
    graph: &Graph,
    model: &mut dyn Model,
    writer: EventId,
    causes: &[u32],
    mut accept: impl FnMut(EventId) -> bool,
) -> Option<EventId> {
    let (location, known) = (graph[writer].location, graph.happens_before(graph.previous(writer)));
    for thread in 0..graph.thread_count() {
        if causes[thread] <= known[thread] || thread == graph[writer].thread() {
            continue;
        }
        // Whether a later store of this thread, to another location, is free to go early.
        let mut overtaken = false;
        for &id in
            graph.thread(thread)[known[thread] as usize..causes[thread] as usize].iter().rev()
        {
            let (event, order) = (&graph[id], graph[id].op.instruction());
            match event.kind {
                Kind::Write => overtaken |= event.location != location && !order.releases(),
                Kind::Fence if order != MemOrder::RELAXED => overtaken = false,
                Kind::Read
                    if overtaken
                        && event.location == location
                        && !order.acquires()
                        && could_swap(graph, model, id, writer)
                        && accept(id) =>
                {
                    return Some(id);
                }
                _ => {}
            }
        }
    }
    None
}

#[cold]
fn could_swap(graph: &Graph, model: &mut dyn Model, read: EventId, writer: EventId) -> bool {
    let (op, write) = (&graph[writer].op, graph.write_of(writer));
    // Only a read that writes can have made the other fail, and a lock cannot pass its unlock.
    if (write == EventId::NONE && !graph[read].paired)
        || (op.rule.blocks && graph[read].paired && op.step(graph[read].value, 0) == Step::Wait)
    {
        return false;
    }
    let last = if write == EventId::NONE { writer } else { write };
    !model.finds_kept_before(graph, last, writer, &mut |earlier| earlier == read)
}

/// The places of the load and the store of a race, if a run that retraced up to `retraced` has
/// added one.
#[inline]
pub(crate) fn first_race(
    graph: &Graph,
    model: &mut dyn Model,
    retraced: EventId,
) -> Option<[Site; 2]> {
    // An operation that was given a new source since the last run may have begun to write.
    let mut from = retraced.min(graph.end());
    while from > EventId::FIRST && graph[from - 1].kind == Kind::Write && graph[from - 1].paired {
        from = from - 1;
    }
    from.until(graph.end()).find_map(|id| {
        let event = &graph[id];
        let writer = match event.kind {
            Kind::Write => graph.instruction_of(id),
            Kind::Read if event.op.rule.locked && !event.paired => id,
            _ => return None,
        };
        let causes = graph.causes(graph.previous(writer));
        let read = find_racing_read(graph, model, writer, causes, |_| true)?;
        Some([graph[read].site, event.site])
    })
}
