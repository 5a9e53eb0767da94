//! The search under the facade's preemption bound.
//!
//! It finds the graph of every schedule that loom's scheduler can make within the bound
//! (`scheduler.rs`), with every answer that loom can give a read (`reads.rs`). Those include all of
//! loom's executions and all of a lower bound's, whichever of them loom's own search leaves out.
//!
//! Two things save runs, and neither loses a graph. A thread is preempted only where a run has shown
//! that this could matter (`races.rs`), and no state is searched twice (`states.rs`).

mod endless;
mod holds;
mod picks;
mod races;
mod reads;
mod regions;
mod scheduler;
mod states;
mod walk;

pub(super) use picks::LoomBound;

use super::bounded::offer_waking;
use super::division::{Schedules, Stack};
use super::strategy::{Running, Scheduling, Strategy, Waiting, Work};
use super::tree::Search;
use crate::base::NotExhaustive;
use crate::graph::{Event, EventId, Graph, Kind};

/// The events of the longest turn that the runtime recognises in a loop.
const LONGEST_TURN: usize = 64;

impl Strategy for LoomBound {
    fn next_run(&mut self, search: &mut Search) -> bool {
        <dyn Schedules>::next_run(self, search)
    }

    fn begin_run(&mut self, _: &mut Search, known_loops: u32) {
        self.ready = None;
        self.division.begin_run(known_loops);
        self.regions.clear();
    }

    fn not_exhaustive(&self) -> Vec<NotExhaustive> {
        self.cut.then_some(NotExhaustive::Preemptions).into_iter().collect()
    }

    fn save(&mut self, search: &mut Search) -> Work {
        let left = std::mem::take(self);
        self.cut = left.cut;
        Stack::new(Box::new(left), search).into()
    }

    fn load(&mut self, search: &mut Search, work: &mut Work) {
        let stack = work.stack.take().expect("work is loaded once");
        let mut before = std::mem::replace(self, stack.load(search));
        self.cut |= before.cut;
        self.states.adopt(&mut before.states);
    }

    fn split(&mut self, search: &mut Search) -> Option<Work> {
        self.schedules()?.split(search).map(Work::from)
    }

    fn position(&self) -> Vec<u64> {
        self.division.position()
    }

    fn schedules(&mut self) -> Option<&mut dyn Schedules> {
        Some(self)
    }

    fn scheduling(&self) -> Scheduling {
        Scheduling { steers: true, tries_waits: true }
    }

    fn interrupts(&mut self, search: &mut Search, running: Running) -> bool {
        self.stop_if_outdated(search);
        match search.is_finishing() {
            true => running.hinted && running.has_moved,
            false => !self.goes_on(search.graph(), running.thread, running.is_timed),
        }
    }

    fn pick(&mut self, search: &mut Search, threads: &[Waiting], current: usize) -> Option<usize> {
        self.stop_if_outdated(search);
        if search.is_finishing() || !threads.iter().any(scheduler::can_go) {
            return None;
        }
        let chosen = self.pick_thread(search.graph(), threads, current);
        match chosen {
            Some(thread) => self.regions.resume(thread, search.graph().end()),
            None => search.finish_without_branching(),
        }
        chosen
    }

    fn add(&mut self, search: &mut Search, event: Event) -> EventId {
        let stale = match event.kind == Kind::Read && !search.is_finishing() {
            true => self.add_stale(search, event),
            false => None,
        };
        let id = stale.unwrap_or_else(|| search.add(event));
        if !search.is_finishing() {
            self.fences.add(search.graph(), id);
        }
        id
    }

    fn begin_wait(&mut self, search: &mut Search, event: Event) -> Option<EventId> {
        self.stop_if_outdated(search);
        offer_waking(search, event, |graph| self.goes_on(graph, event.thread(), false))
    }

    /// A loop with no hint of its own can be put on trial, as in any other search.
    fn wants_news(&self, graph: &Graph, hinted: bool) -> bool {
        let mut recent = graph.thread(self.running()).iter().rev().take(LONGEST_TURN);
        hinted && recent.any(|&id| graph[id].hint.is_some())
    }

    fn take_back(&mut self, length: EventId) {
        // After a departure the numbers are those of another graph.
        self.forget_from(length.max(self.states.end()));
        self.regions.take_back(length);
    }

    fn explores_from(&mut self, thread: usize, next: Option<EventId>, explores: bool) -> bool {
        self.regions.turn(thread, next, explores);
        true
    }
}
