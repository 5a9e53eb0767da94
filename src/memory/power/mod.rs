//! POWER, after Alglave, Maranget and Tautschnig, *Herding cats* (`ppc.cat` in herdtools7).
//!
//! | Rust | Instructions |
//! |---|---|
//! | load `Acquire` | `ld; cmp; bc; isync`, and for `SeqCst` a `sync` first |
//! | store `Release`, `SeqCst` | `lwsync; st`, `sync; st` |
//! | read-modify-write | a `lwarx`/`stwcx.` loop, led as a store and followed as a load would be, even if it fails |
//! | fence `SeqCst`, a spawn, the end of a thread | `sync` |
//! | any other fence | `lwsync` |
//!
//! ```text
//! pushed = rfe? ; fenced ; order*
//! prop   = [W] ; pushed ; [W]  ∪  (rf ∪ co ∪ fr)* ; pushed? ; sync ; order*
//! ```
//!
//! `order` has no cycle; nor has `co ∪ prop`, nor `co` with the program order of `stwcx.`; and
//! `fre ; pushed` relates no event to itself. No relation is built. A search walks backwards and
//! keeps, as its state, which part of these expressions it is in.

mod order;
mod spread;

pub(crate) use spread::Spread;

use super::Model;
use super::depth_first::DepthFirst;
use crate::graph::{EventId, Graph, Kind, ModelTags};
use order::{Barrier, STAGES, Stage, StageOf, barrier, performed, since_barrier};

#[derive(Default)]
pub(super) struct Power {
    depth_first: DepthFirst,
}

/// Where a backward path is in `co ∪ prop`.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Segment {
    /// In the `order*` after a `sync`.
    AfterSync,
    /// In the `pushed` between two writes.
    BetweenWrites,
    /// In the `pushed` before a `sync`.
    BeforeSync,
    /// In `(rf ∪ co ∪ fr)*`.
    Communication,
    /// At the end of one edge of `co ∪ prop`.
    Joint,
    /// In the cycle of `co` and `stwcx.` instead.
    Exclusive,
}

use Segment::{AfterSync, BeforeSync, BetweenWrites, Communication, Exclusive, Joint};

const SEGMENTS: [Segment; 6] =
    [AfterSync, BetweenWrites, BeforeSync, Communication, Joint, Exclusive];
const STATES_PER_EVENT: u32 = (STAGES.len() * SEGMENTS.len()) as u32;

fn state((id, stage): StageOf, segment: Segment) -> u32 {
    id.0 * STATES_PER_EVENT + stage as u32 * SEGMENTS.len() as u32 + segment as u32
}

fn node_and_segment(state: u32) -> (StageOf, Segment) {
    let rest = (state % STATES_PER_EVENT) as usize;
    let id = EventId(state / STATES_PER_EVENT);
    ((id, STAGES[rest / SEGMENTS.len()]), SEGMENTS[rest % SEGMENTS.len()])
}

fn states_before(graph: &Graph, from: u32, out: &mut Vec<u32>) {
    let (node @ (id, stage), segment) = node_and_segment(from);
    let event = &graph[id];
    let at = |id: EventId, segment: Segment| state(performed(graph, id), segment);
    let at_write =
        |write: EventId, segment: Segment| (write != EventId::INIT).then(|| at(write, segment));
    let overwritten = || graph.slots(event.location)[graph.rank(id) as usize - 1];
    match segment {
        AfterSync | BetweenWrites | BeforeSync => {
            order::before(graph, node, |earlier| out.push(state(earlier, segment)));
            if stage != Stage::Barrier {
                return;
            }
            let fenced = since_barrier(graph, id).filter(|&other| graph[other].is_access());
            match segment {
                BeforeSync => out.extend(fenced.map(|access| at(access, Communication))),
                BetweenWrites => out.extend(fenced.filter_map(|access| {
                    let is_write = graph[access].kind == Kind::Write;
                    at_write(if is_write { access } else { graph[access].source }, Joint)
                })),
                _ if barrier(event) == Some(Barrier::Sync) => out.push(state(node, BeforeSync)),
                _ => {}
            }
        }
        Communication if event.kind == Kind::Read => {
            out.push(at(id, Joint));
            out.extend(at_write(event.source, Communication));
        }
        Communication => {
            out.push(at(id, Joint));
            let earlier = graph.accesses(overwritten()).filter(|&other| graph[other].is_access());
            out.extend(earlier.map(|access| at(access, Communication)));
        }
        Joint => {
            out.push(at(id, AfterSync));
            if event.kind == Kind::Write {
                out.push(at(id, BetweenWrites));
                out.extend(at_write(overwritten().write, Joint));
            }
        }
        Exclusive if event.kind == Kind::Write => {
            out.extend(at_write(overwritten().write, Exclusive));
            let is_exclusive = |&id: &EventId| graph[id].kind == Kind::Write && graph[id].paired;
            if event.paired {
                out.extend(graph.earlier(id).find(is_exclusive).map(|write| at(write, Exclusive)));
            }
        }
        Exclusive => {}
    }
}

impl Power {
    /// Whether a cycle runs through one of `accesses`.
    fn has_cycle(&mut self, graph: &Graph, accesses: impl Iterator<Item = EventId>) -> bool {
        let roots = accesses
            .flat_map(|id| [Communication, Exclusive].map(|p| state(performed(graph, id), p)));
        let states = graph.len() * STATES_PER_EVENT;
        self.depth_first.finds_cycle(states, roots, |from, out| states_before(graph, from, out))
    }

    /// Whether `event`, or a node that stays before it, is `wanted`. The source of the read
    /// `unlinked` is ignored.
    fn finds(
        &mut self,
        graph: &Graph,
        event: EventId,
        unlinked: EventId,
        mut wanted: impl FnMut(StageOf) -> bool,
    ) -> bool {
        let before = |from, out: &mut Vec<_>| {
            let node = node_and_segment(from).0;
            order::before(graph, node, |earlier| {
                if node.0 != unlinked || graph[earlier.0].thread == graph[unlinked].thread {
                    out.push(state(earlier, AfterSync));
                }
            });
        };
        let (states, root) = (graph.len() * STATES_PER_EVENT, performed(graph, event));
        self.depth_first
            .finds(states, state(root, AfterSync), before, |at| wanted(node_and_segment(at).0))
    }

    /// Whether a barrier has pushed a later write than its source to the thread of `access`.
    fn is_stale(&mut self, graph: &Graph, access: EventId) -> bool {
        let (location, rank) = (graph[access].location, graph.rank(access));
        let is_later = |other: EventId| {
            graph[other].is_access()
                && graph[other].location == location
                && graph.rank(other) > rank
        };
        graph[access].kind == Kind::Read
            && self.finds(graph, access, EventId::NONE, |(id, stage)| {
                stage == Stage::Barrier && since_barrier(graph, id).any(is_later)
            })
    }
}

impl Model for Power {
    fn tags(&self) -> ModelTags {
        order::tags
    }

    /// Every forbidden cycle leaves each access on it by some edge, and the only edges out of
    /// `access` lead to later writes of its location.
    fn allows(&mut self, graph: &Graph, access: EventId) -> bool {
        !self.is_stale(graph, access) && !self.has_cycle(graph, [access].into_iter())
    }

    fn allows_whole(&mut self, graph: &Graph) -> bool {
        let accesses = || graph.ids().filter(|&id| graph[id].is_access());
        !self.has_cycle(graph, accesses()) && !accesses().any(|id| self.is_stale(graph, id))
    }

    fn finds_kept_before(
        &mut self,
        graph: &Graph,
        event: EventId,
        unlinked: EventId,
        wanted: &mut dyn FnMut(EventId) -> bool,
    ) -> bool {
        self.finds(graph, event, unlinked, |node| {
            node == performed(graph, node.0) && wanted(node.0)
        })
    }

    fn spread<'g>(&self, graph: &'g Graph, exact: bool) -> Option<Spread<'g>> {
        Some(Spread::new(graph, exact))
    }
}
