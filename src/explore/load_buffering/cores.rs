//! The cores that are yet to be explored, and how an execution gives rise to more.
//!
//! Three rules keep values from coming out of thin air. Take, with x and y at 0,
//!
//! ```text
//! A: r = x; y = 1             C: r = x; if r == 1 { y = 1 }
//! B: s = y; x = s
//! ```
//!
//! - A load is moved only from the oldest source that it can have. A stores y = 1 after reading
//!   the initial x, so its load may move past B's x = 1. Put C in A's place, and let a further
//!   thread store x = 1: C stores only after that newer write, so its load is not moved.
//! - Its old source, and every older cycle, must stay in the core. Otherwise the write that once
//!   made a thread store could be dropped, and the store would then justify itself.
//! - When the core is run, each write that another thread reads must have its old value. Had A
//!   stored y = r + 1, it would now store 2 where B has read 1, and the run is discarded.

use super::names::{self, Pasts};
use super::plan::plan;
use super::races::{find_racing_read, may_write};
use crate::base::FastSet;
use crate::explore::tree::Search;
use crate::graph::{Draft, EventId, Graph, Kind};
use crate::memory::Model;

/// Candidates that one search remembers, and events in those that wait for their turn.
const MAX_CANDIDATES: usize = 4_000_000;
const MAX_WAITING_EVENTS: u32 = 4_000_000;

#[derive(Default)]
pub(crate) struct Cores {
    waiting: Vec<Graph>,
    waiting_events: u32,
    seen: FastSet<u64>,
    /// Steps that a thread is known not to take after some past, so that no run need try again.
    refuted: FastSet<u64>,
    /// Whether a candidate was dropped for lack of room.
    pub overflowed: bool,
}

pub(crate) enum Next {
    /// The search now starts from a core, whose events are to be run in this order.
    Core(Vec<EventId>),
    /// A core was skipped, as running it needs a value that cannot safely be handed out early.
    Unsafe,
    Done,
}

impl Cores {
    /// Notes the cores that the complete execution in `search` leads to.
    pub fn learn_from(&mut self, search: &mut Search, core_end: EventId) {
        let (graph, model) = (&search.frame.graph, &mut *search.model);
        let mut reads = Vec::new();
        for writer in graph.ids().filter(|&id| may_write(&graph[id])) {
            find_racing_read(graph, model, writer, graph.causes(writer), |read| {
                reads.push(read);
                false
            });
            for read in reads.drain(..) {
                let race = BufferingRace { graph, core_end, read, writer };
                let write = graph.write_of(read);
                self.reverse(&race, model, false);
                if write != EventId::NONE && graph.is_read_by_others(write) {
                    self.reverse(&race, model, true);
                }
            }
        }
    }

    fn reverse(&mut self, race: &BufferingRace, model: &mut dyn Model, with_readers: bool) {
        let Some((mut core, new_ids)) = race.reversed(with_readers).map(|draft| draft.build())
        else {
            return;
        };
        let name = names::of_core(&core);
        if self.seen.contains(&name) {
            return;
        }
        let (read, old_source) = (&race.graph[race.read], race.graph[race.read].source);
        if !read.op.rule.locked {
            let source = new_ids.get(race.graph.instruction_of(old_source).index());
            let rank = source.map_or(0, |&source| core.rank(core.write_of(source)));
            if can_read_below(&mut core, model, new_ids[race.read.index()], rank) {
                return;
            }
        }
        self.offer(core, name, model);
    }

    fn offer(&mut self, core: Graph, name: u64, model: &mut dyn Model) {
        if self.seen.len() >= MAX_CANDIDATES || self.waiting_events >= MAX_WAITING_EVENTS {
            self.overflowed = true;
        } else if self.seen.insert(name) && core.is_coherent() && model.allows_whole(&core) {
            self.waiting_events += core.len();
            self.waiting.push(core);
        }
    }

    /// The operation `id` of the core in `search` had other operands than expected, and so
    /// another outcome. That need not stop a later store, so the core is tried again with it.
    pub fn amend(&mut self, search: &mut Search, core_end: EventId, id: EventId) {
        let (graph, location) = (&search.frame.graph, search.frame.graph[id].location);
        let mut draft = Draft::of(graph, |id| id < core_end);
        if draft.perform(location, draft.accesses(location), &[]) {
            draft.keep_cycles();
            if EventId::FIRST.until(core_end).all(|id| draft.holds(id)) {
                let (core, _) = draft.build();
                let name = names::of_core(&core);
                self.offer(core, name, &mut *search.model);
            }
        }
    }

    /// Notes that the thread of `id` does not go on with that event, or with that value.
    pub fn refute(&mut self, graph: &Graph, plan: &[EventId], id: EventId, by_value: bool) {
        self.refuted.insert(Pasts::of(graph, plan).step(graph, id, by_value));
    }

    pub fn next(&mut self, search: &mut Search) -> Next {
        while let Some(mut core) = self.waiting.pop() {
            self.waiting_events -= core.len();
            core.settle_views();
            if !core.respects_happens_before() {
                continue;
            }
            let Some(plan) = plan(&core, &mut *search.model) else { return Next::Unsafe };
            let pasts = Pasts::of(&core, &plan);
            let is_refuted = |&id: &EventId| {
                let refuted = |by_value| self.refuted.contains(&pasts.step(&core, id, by_value));
                refuted(false)
                    || (core[id].kind == Kind::Write && core.is_read_by_others(id) && refuted(true))
            };
            if !plan.iter().any(is_refuted) {
                search.restart_from(core);
                return Next::Core(plan);
            }
        }
        Next::Done
    }
}

/// Whether `core` would be consistent if `read` took a write below `rank`.
fn can_read_below(core: &mut Graph, model: &mut dyn Model, read: EventId, rank: u32) -> bool {
    let (source, location) = (core[read].source, core[read].location);
    let can = (0..rank).rev().any(|older| {
        core.redirect(read, core.write_at(location, older));
        core.is_coherent() && model.allows_whole(core)
    });
    core.redirect(read, source);
    can
}

struct BufferingRace<'g> {
    graph: &'g Graph,
    core_end: EventId,
    read: EventId,
    writer: EventId,
}

impl<'g> BufferingRace<'g> {
    /// The core in which the read comes just after the writer. If it is a read-modify-write, its
    /// thread's later accesses come along, and `with_readers` so do other threads' reads of its write.
    fn reversed(&self, with_readers: bool) -> Option<Draft<'g>> {
        let BufferingRace { graph, core_end, read, writer } = *self;
        let (event, causes) = (&graph[read], graph.causes(writer));
        let is_kept = |id: EventId| id < core_end || graph[id].is_in(causes);
        // The turns of a spin loop add nothing: another execution has the same stores without them.
        let later = &graph.thread(event.thread())[event.index as usize..];
        if event.frozen || later.iter().any(|&id| is_kept(id) && graph[id].kind == Kind::Spin) {
            return None;
        }

        let mut draft = Draft::of(graph, is_kept);
        let (mut order, write) = (draft.accesses(event.location), graph.write_of(read));
        let place = |order: &[EventId], id: EventId| order.iter().position(|&other| other == id);
        if place(&order, read) > place(&order, writer) {
            return None;
        }
        let after = place(&order, writer)? + 1;
        let readers =
            order[after..].iter().take_while(|&&id| graph.write_of(id) == EventId::NONE).count();
        let rest = order.split_off(after + readers);
        let comes_along = |id: EventId| {
            let other = &graph[id];
            let follows = other.thread == event.thread && other.index > event.index;
            event.op.rule.locked
                && id != writer
                && (follows || (with_readers && other.source == write && !other.paired))
        };
        let moved: Vec<_> = order.extract_if(.., |id| *id == read || comes_along(*id)).collect();
        order.extend(moved.iter().chain(&rest));
        if !draft.perform(event.location, order, &moved) {
            return None;
        }
        draft.keep_cycles();
        let sources = moved.iter().map(|&id| graph[id].source).filter(|&id| id != EventId::NONE);
        let mut needed = sources.chain([read]).chain(EventId::FIRST.until(core_end));
        needed.all(|id| draft.holds(id)).then_some(draft)
    }
}
