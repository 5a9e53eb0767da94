//! The writes that loom can give a read.
//!
//! loom does not pass over a write that it knows to be newer:
//!
//! - in an update, or a look at a count of an `Arc` or the like;
//! - for one that the thread met before a hint;
//! - in a `SeqCst` load, if both writes are `SeqCst`;
//! - after a `SeqCst` fence, if the newer one came before any such fence that has run earlier.

use super::picks::LoomBound;
use crate::explore::tree::Search;
use crate::graph::{Event, EventId, Format, Graph, Kind, Slot};

/// How often a thread that hints may read a write that another is not known to follow. Without
/// a limit, a loop could do so for ever.
const UNORDERED_POLLS: u32 = 5;

pub(super) fn is_seq_cst_fence(event: &Event) -> bool {
    event.kind == Kind::Fence && event.order.is_seq_cst()
}

/// The `SeqCst` fences, in the order in which they ran.
#[derive(Clone, Default)]
pub(super) struct Fences(pub Vec<EventId>);

impl Fences {
    pub fn add(&mut self, graph: &Graph, id: EventId) {
        self.0.extend(is_seq_cst_fence(&graph[id]).then_some(id));
    }

    /// Whether they show the write of `slot` to `read`.
    fn show(&self, graph: &Graph, read: EventId, slot: Slot) -> bool {
        let view = graph.happens_before(graph.previous(read));
        // A fence releases only what its thread knew before it, so it takes a later release.
        let is_behind = |fence: &Event| {
            fence.thread == graph[read].thread || fence.index + 1 < view[fence.thread()]
        };
        let known = self.0.iter().rev().skip_while(|&&fence| !is_behind(&graph[fence]));
        let mut threads = 0u64;
        known.take_while(|&&fence| fence > slot.write).any(|&fence| {
            let is_latest = threads >> graph[fence].thread & 1 == 0;
            threads |= 1 << graph[fence].thread;
            is_latest && graph.has_seen(graph.happens_before(fence), slot)
        })
    }
}

/// Whether the thread of `read` made or read the write of `slot` before a hint.
fn met_before_hint(graph: &Graph, read: &Event, slot: Slot) -> bool {
    let is_early = |it: &Event| it.thread == read.thread && it.index < read.before_hint;
    let is_own = |(thread, position)| thread == read.thread && position < read.before_hint;
    read.before_hint > 0
        && (slot.write == EventId::INIT && graph.creation(read.location).is_some_and(is_own)
            || graph.accesses(slot).any(|id| is_early(&graph[id])))
}

fn is_seq_cst(graph: &Graph, write: EventId) -> bool {
    write.is_event() && graph[write].order.is_seq_cst()
}

/// Whether `read` can take the write of `slot` only before `newer` is made, fences apart.
pub(super) fn must_precede(graph: &Graph, read: &Event, slot: Slot, newer: EventId) -> bool {
    read.op.rule.locked
        || read.op.format == Format::Hidden
        || read.order.is_seq_cst() && is_seq_cst(graph, slot.write) && is_seq_cst(graph, newer)
        || met_before_hint(graph, read, slot)
}

fn source(graph: &Graph, read: EventId) -> Slot {
    graph.slots(graph[read].location)[graph.rank(read) as usize]
}

/// Whether loom knows that `write` follows those up to `rank`. It orders two writes only if one saw
/// the other, and a load that has seen a third, which the later one has not, undoes even that.
fn follows_all(graph: &Graph, write: EventId, rank: u32) -> bool {
    let slots = &graph.slots(graph[write].location)[..graph.rank(write) as usize];
    let mut chain = vec![write];
    slots.iter().enumerate().skip(1).rev().all(|(place, &slot)| {
        let is_seen = chain.iter().rev().any(|&it| graph.has_seen(graph.happens_before(it), slot));
        chain.extend(is_seen.then_some(slot.write));
        is_seen || place > rank as usize
    })
}

impl LoomBound {
    /// Whether loom would not give `id`, the last read, the write that it has.
    fn is_outdated(&self, graph: &Graph, id: EventId) -> bool {
        !graph[id].op.rule.blocks
            && graph[id].variant == 0
            && self.rules_out(graph, id, graph.rank(id))
    }

    /// The same for the write at `rank`.
    fn rules_out(&self, graph: &Graph, id: EventId, rank: u32) -> bool {
        let read = &graph[id];
        let (taken, later) = (
            graph.slots(read.location)[rank as usize],
            &graph.slots(read.location)[rank as usize + 1..],
        );
        let repeats = || match read.paired {
            true => read.streak,
            false => {
                graph.readers(taken).filter(|&it| graph[it].thread == read.thread).count() as u32
            }
        };
        later.iter().filter(|newer| newer.write < id).any(|&newer| {
            (must_precede(graph, read, taken, newer.write) || self.fences.show(graph, id, newer))
                && (read.before_hint > 0 && repeats() > UNORDERED_POLLS
                    || follows_all(graph, newer.write, rank))
        })
    }

    /// Whether the choice that `read`, the last event, has been given is left out.
    pub(super) fn refuses(&mut self, graph: &Graph, read: EventId) -> bool {
        let (preemptions, may_hold) = (self.preemptions(), self.can_preempt());
        let refuses = self.holds.covers(graph, &graph[read], graph.previous(read))
            || self.is_outdated(graph, read)
                && !(may_hold
                    && met_before_hint(graph, &graph[read], source(graph, read))
                    && self.holds.begin(graph, read, preemptions));
        self.cut |= refuses;
        refuses
    }

    /// A loop with no hint is first given its last answer again, which may be one that is left out.
    pub(super) fn stop_if_outdated(&mut self, search: &mut Search) {
        let graph = search.graph();
        let Some(id) = graph.ids().next_back().filter(|_| !search.is_finishing()) else { return };
        let last = &graph[id];
        if last.kind == Kind::Read
            && last.streak > 0
            && self.is_outdated(graph, id)
            && !self.holds.covers(graph, last, graph.previous(id))
        {
            self.cut = true;
            search.finish_without_branching();
        }
    }

    /// Adds `read` if its first choice is not the last write.
    pub(super) fn add_stale(&mut self, search: &mut Search, read: Event) -> Option<EventId> {
        let held = self.holds.keep(search, read);
        if held.is_some() || self.regions.explores(search.graph().end()) || !takes_oldest(&read) {
            return held;
        }
        (0..search.graph().top(read.location)).find_map(|rank| {
            let id = search.add_at(read, rank, 0)?;
            let is_wanted = self.may_be_oldest(search.graph(), id);
            (!is_wanted).then(|| search.truncate(id));
            is_wanted.then_some(id)
        })
    }

    /// Whether the read `id`, which is not explored, has loom's first choice: of the writes that it
    /// may take, the one that was made first. That can be either of two that are explored and race.
    pub(super) fn may_be_oldest(&self, graph: &Graph, id: EventId) -> bool {
        let (read, taken) = (&graph[id], graph[id].source);
        let is_earlier = |write: EventId| match (write, taken) {
            (_, EventId::INIT) => false,
            (EventId::INIT, _) => true,
            _ if !self.regions.explores(write) && !self.regions.explores(taken) => write < taken,
            _ => write != taken && graph[write].is_in(graph.causes(taken)),
        };
        let slots = graph.slots(read.location);
        let seen = slots.iter().rposition(|&slot| graph.hides(graph.previous(id), slot));
        let is_first =
            |rank: usize| is_earlier(slots[rank].write) && !self.rules_out(graph, id, rank as u32);
        takes_oldest(read)
            && read.variant == 0
            && !self.is_outdated(graph, id)
            && !(seen.unwrap_or(0)..slots.len()).any(is_first)
    }
}

/// Whether `read` takes an old write if it is not explored. A loop must get the last in the end.
fn takes_oldest(read: &Event) -> bool {
    read.op.format != Format::Hidden && read.differs_from == 0 && read.streak <= UNORDERED_POLLS
}
