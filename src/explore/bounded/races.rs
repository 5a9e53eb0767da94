//! Finds where another schedule could make a difference, for the search under a preemption bound.

use super::schedules::{Bounded, Reasons, TO_LET_BLOCK, TO_READ_NEWER, has_published};
use crate::graph::{Event, EventId, Graph, Kind, Step, Variants};

fn writes_on(event: &Event, value: u64) -> bool {
    matches!(event.op.step(value, 0), Step::Write(_)) || event.is_spurious()
}

/// Whether `event` takes a lock, and could have queued for it on finding `value`.
fn queues_on(event: &Event, value: u64) -> bool {
    event.paired
        && event.op.rule.blocks
        && event.op.rule.variants == Variants::Spurious
        && matches!(event.op.step(value, 1), Step::Write(_))
}

/// The earlier events on the location of `id` that its thread did not yet depend on.
pub(in crate::explore) fn unordered_before(
    graph: &Graph,
    id: EventId,
) -> impl Iterator<Item = EventId> + '_ {
    let causes = graph.causes(graph.previous(id));
    let unknown = move |thread: usize| {
        let outside = &graph.thread(thread)[causes[thread] as usize..];
        outside.iter().copied().take_while(move |&other| other < id)
    };
    let shares_location = move |&other: &EventId| graph[other].location == graph[id].location;
    (0..graph.thread_count()).flat_map(unknown).filter(shares_location)
}

impl Bounded {
    /// Compares each event that the last run added with those before it.
    pub fn find_races(&mut self, graph: &Graph) {
        self.reasons.resize(graph.len() as usize, 0);
        for id in self.analysed.until(graph.end()) {
            let event = &graph[id];
            match event.kind {
                Kind::Write if !event.paired => self.race_with_reads(graph, id),
                Kind::Read if event.op.rule.locked => self.race_with_reads(graph, id),
                Kind::Join if self.could_block_usefully(graph, id, event.source) => {
                    self.note(graph, event.source, 0, graph.causes(graph.previous(id)));
                }
                _ => {}
            }
        }
    }

    /// Notes the earlier reads that could have waited for `id`, a store or an attempt to update.
    fn race_with_reads(&mut self, graph: &Graph, id: EventId) {
        let late = &graph[id];
        if !graph.others_read(late.location, late.thread()) {
            return;
        }
        let causes = graph.causes(graph.previous(id));
        for read in unordered_before(graph, id).filter(|&other| graph[other].kind != Kind::Write) {
            let early = &graph[read];
            let overtakes = match (late.kind, early.paired) {
                (Kind::Write, _) => true,
                (_, true) => writes_on(late, early.value) || queues_on(late, early.value),
                (_, false) => late.paired,
            };
            if overtakes {
                self.note(graph, read, TO_READ_NEWER, causes);
            }
            let waits_on = |value| late.op.step(value, 0) == Step::Wait;
            if late.op.rule.blocks
                && early.paired
                && waits_on(early.value)
                && !waits_on(graph[read + 1].value)
                && self.could_block_usefully(graph, id, read)
            {
                self.note(graph, read, TO_LET_BLOCK, causes);
            }
        }
    }

    /// Whether the thread of `waiter` would have made a difference before it blocked, had it run
    /// before `waker`.
    fn could_block_usefully(&self, graph: &Graph, waiter: EventId, waker: EventId) -> bool {
        let event = &graph[waiter];
        has_published(graph, &graph.thread(event.thread())[..event.index as usize], waker)
    }

    /// Notes that `id` races with an event whose causes are `causes`.
    fn note(&mut self, graph: &Graph, id: EventId, reasons: Reasons, causes: &[u32]) {
        self.reasons[id.index()] |= reasons;
        let segment = self.picks.partition_point(|pick| pick.at <= id) - 1;
        let pick = &mut self.picks[segment];
        pick.contested |= !graph[pick.at].is_in(causes);
    }
}
