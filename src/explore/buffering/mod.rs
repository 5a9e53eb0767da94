//! Load buffering: executions in which program order and reads-from form a cycle.
//!
//! The *core* of such an execution is its cycles with all their causes. The rest has no cycle, so
//! the ordinary search finds it, once, by starting from the core instead of from nothing.
//!
//! Cores are found from executions that have run. Take a core, and give the read that hardware
//! performs last an older source: on ARM and POWER that can be repeated until no cycle is left.
//! So, the other way round, every core comes from moving one read of a known execution past a
//! write that it causes, which is a *load-buffering race* (Moiseenko, Kokologiannakis and
//! Vafeiadis, OOPSLA 2022).
//!
//! A core is only a candidate, since the thread may not make the same stores with its new value.
//! The runtime finds that out by following the core's plan.

mod cores;
mod guess;
mod names;
mod plan;
mod races;

pub(crate) use cores::{Cores, Next};
pub(crate) use guess::Guess;
pub(crate) use plan::may_be_address;
pub(crate) use races::first_race;

use super::search::{Frame, Search};
use crate::graph::{Event, EventId, Graph, Kind, NONE, Step};

impl Search {
    /// Begins a new search, of all that can follow `core`.
    fn restart_from(&mut self, core: Graph) {
        let length = core.len();
        self.frame =
            Frame { graph: core, floor: length, pinned: length, ..Frame::new(&*self.model) };
        (self.depth, self.sealed_from) = (0, NONE);
    }

    /// As [`advance`](Self::advance), for a search that started from a core of `length` events.
    pub fn advance_after_core(&mut self, length: u32) -> bool {
        self.advance_within(0, length)
    }

    /// As [`add_at`](Self::add_at), with no check. A read may be given `guess` instead of the
    /// value at `rank`, until it is redirected. Only for a search that never goes back.
    pub fn add_unchecked(
        &mut self,
        event: Event,
        rank: u32,
        variant: u32,
        guess: Option<u64>,
    ) -> Option<EventId> {
        let graph = &mut self.frame.graph;
        if event.kind == Kind::Write {
            let write = graph.push(event);
            graph.place(write, rank);
            return Some(write);
        }
        let found = graph.value_of(event.location, graph.write_at(event.location, rank));
        let value = guess.unwrap_or(found);
        let step = Some(event.op.step(value, variant)).filter(|&step| step != Step::Wait)?;
        let read = graph.push(event);
        graph.attach(read, rank, variant, step);
        graph[read].value = value;
        if let Step::Write(value) = step {
            let write = graph.push_write_half(read, value);
            graph.place(write, rank + 1);
        }
        Some(read)
    }

    /// Whether the whole graph is consistent, cycles and all.
    pub fn is_consistent(&mut self) -> bool {
        self.frame.graph.is_coherent() && self.model.allows_whole(&self.frame.graph)
    }
}
