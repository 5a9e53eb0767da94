//! Backward revisits: a new write becomes the source of a read that was added before it.
//!
//! The revisit deletes what was added after the read, except the write's causes. Many graphs
//! would lead to the same result, so it is done only from the one in which the read and all that
//! is deleted are *maximal*: each took the last write in coherence order.
//!
//! One departure from TruSt keeps blocked threads out of the search. A lock that is revisited by
//! a write that it cannot take stays behind as a `Parked` event, which is never revisited, and the
//! thread asks again once the lock is free.

use super::search::Search;
use crate::graph::{EventId, Graph, Kind, NONE, Step, Variants};

/// The revisit that opened a frame, and which of its forms is current.
#[derive(Clone, Copy)]
pub(super) struct Pivot {
    read: EventId,
    /// The rank of the revisiting write; `NONE` before the first.
    rank: u32,
    variant: u32,
}

/// After this many causes in a row, looking up the next other event beats stepping to it.
const LONG_RUN: u32 = 16;

/// The events of each thread that are looked at to rule out all revisits at once.
const LOOKAHEAD: usize = 4;

impl Search {
    /// Opens a frame for the next read that `write`, which is unplaced, may revisit.
    pub(super) fn open_next_revisit(&mut self, write: EventId) -> bool {
        let below = self.branch().revisit_below;
        let Some(read) = self.next_revisit(write, below) else { return false };
        self.branch().revisit_below = read;
        self.open_frame(read + 1, None, read);
        self.frame.pivot = Some(Pivot { read, rank: NONE, variant: 0 });
        true
    }

    fn next_revisit(&mut self, write: EventId, mut id: EventId) -> Option<EventId> {
        let graph = &self.frame.graph;
        let location = graph[write].location;
        if !graph.others_read(location, graph[write].thread()) {
            return None;
        }
        let causes = graph.causes(write);
        // The revisit must delete any other update of the same source.
        let rival = match graph[write].paired {
            true => graph.taker(location, graph.rank(graph.previous(write))),
            false => None,
        };
        if rival.is_some_and(|rival| graph[rival].is_in(causes)) {
            return None;
        }
        let (floor, mut run) = (first_candidate(graph, write, causes).max(self.frame.pinned), 0);
        if id > floor && id.0 - floor.0 > LONG_RUN && is_plainly_unread(graph, write, causes) {
            return None;
        }
        while id > floor {
            id = id - 1;
            let event = &graph[id];
            if event.is_in(causes) {
                run += 1;
                if run == LONG_RUN {
                    (id, run) = (last_outside(graph, causes, id)? + 1, 0);
                }
                continue;
            }
            if !is_maximal(graph, id, causes) {
                return None;
            }
            if event.kind == Kind::Read
                && event.location == location
                && rival.is_none_or(|rival| rival > id)
                && !self.is_ruled_out(id, write)
            {
                if !event.frozen {
                    return Some(id);
                }
                self.unfair_cut = true;
            }
        }
        None
    }

    /// Gives the frame's revisit its next consistent form: a rank for the write, a variant for the read.
    pub(super) fn next_pivot(&mut self) -> Option<(EventId, Step)> {
        let Pivot { read, mut rank, mut variant } = self.frame.pivot?;
        let write = self.frame.floor - 1;
        self.frame.graph.detach(read);
        let has_variants = self.graph()[read].op.rule.variants != Variants::One;
        let mut more_variants = has_variants && rank != NONE;
        loop {
            if more_variants {
                variant += 1;
            } else {
                rank = self.place_pivot(read, write, rank)?;
                (variant, more_variants) = (0, has_variants);
            }
            let step = self.step(read, rank, variant);
            if step == Step::Wait && variant > 0 {
                more_variants = false;
            } else if self.try_attach(read, rank, variant, step) {
                self.frame.pivot = Some(Pivot { read, rank, variant });
                return Some((read, step));
            }
        }
    }

    /// Places `write` at its next rank below `rank` from which `read` may read it.
    fn place_pivot(&mut self, read: EventId, write: EventId, mut rank: u32) -> Option<u32> {
        self.frame.graph.unplace(write);
        let graph = self.graph();
        let (reader, top) = (graph.previous(read), graph.top(graph[write].location));
        if graph[write].paired {
            let only = graph.rank(graph.previous(write)) + 1;
            let possible =
                rank == NONE && !(only..=top).any(|later| self.hides_earlier(reader, write, later));
            return (possible && self.try_place(write, only)).then_some(only);
        }
        loop {
            if rank == NONE {
                rank = top + 1;
            } else if self.hides_earlier(write, write, rank - 1)
                || self.hides_earlier(reader, write, rank - 1)
            {
                return None;
            } else {
                rank -= 1;
            }
            if self.try_place(write, rank) {
                return Some(rank);
            }
        }
    }
}

/// An event such that `write` can revisit none before it.
#[inline]
fn first_candidate(graph: &Graph, write: EventId, causes: &[u32]) -> EventId {
    let location = graph[write].location;
    let first = |thread: usize| {
        let outside = &graph.thread(thread)[causes[thread] as usize..];
        let may_be = |&(skipped, &id): &(usize, &EventId)| {
            skipped == LOOKAHEAD || graph[id].kind == Kind::Read && graph[id].location == location
        };
        outside.iter().enumerate().find(may_be).map_or(EventId::NONE, |(_, &id)| id)
    };
    (0..graph.thread_count()).map(first).fold(EventId::NONE, EventId::min)
}

/// Whether the location of `write` has few accesses, and no read outside `causes` among them.
#[inline(never)]
fn is_plainly_unread(graph: &Graph, write: EventId, causes: &[u32]) -> bool {
    let mut accesses = graph.all_accesses(graph[write].location);
    let cannot_be = |id: EventId| graph[id].kind == Kind::Write || graph[id].is_in(causes);
    accesses.by_ref().take(LOOKAHEAD).all(cannot_be) && accesses.next().is_none()
}

/// The latest event before `id` that `view` does not hold.
fn last_outside(graph: &Graph, view: &[u32], id: EventId) -> Option<EventId> {
    let latest = |thread: usize| {
        let outside = &graph.thread(thread)[view[thread] as usize..];
        outside[..outside.partition_point(|&other| other < id)].last().copied()
    };
    (0..graph.thread_count()).filter_map(latest).max()
}

/// Whether `id` is maximal, given that every later event outside `causes` is.
#[inline]
fn is_maximal(graph: &Graph, id: EventId, causes: &[u32]) -> bool {
    let event = &graph[id];
    let is_before =
        |write: EventId| write == EventId::INIT || write <= id || graph[write].is_in(causes);
    // Only the next write in coherence order needs a look. Say that order is w0, w1, w2, and `id`
    // reads w0. If w1 is not before `id`, it is deleted too, and was found maximal. Were w2 before
    // `id`, it would be before w1 as well, and w1 would not have been maximal.
    let is_last = || graph.slots_after(id).first().is_none_or(|next| !is_before(next.write));
    match event.kind {
        Kind::Read => event.variant == 0 && is_before(event.source) && is_last(),
        Kind::Parked => is_before(event.source),
        Kind::Write => !event.revisits && is_last(),
        Kind::Choice => event.variant == 0,
        _ => true,
    }
}
