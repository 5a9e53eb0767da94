//! The search under a preemption bound.
//!
//! It runs *schedules*: a thread keeps going until it blocks, ends or hints, where a switch is
//! free, or until it is preempted. Reads only take writes that exist, so there are no backward
//! revisits, but a stale read or an early place in coherence order costs nothing.
//!
//! Few schedules need running, since an event that depends on nothing new can move earlier
//! without changing the graph or adding a preemption:
//!
//! - A thread is preempted only before a read that will take a write made meanwhile, or before an
//!   update that will wake a thread that blocks meanwhile.
//! - At a free switch, a thread that was tried and passed over *sleeps*: its next segment must
//!   depend on something that happened since, or the run is a repeat, and is finished
//!   without branching.
//!
//! Both alternatives are tried only where a run has shown a race (see `races.rs`).

mod races;
mod schedules;
mod walk;

pub(super) use races::unordered_before;
pub(super) use schedules::Bounded;

use super::division::{Schedules, Stack};
use super::strategy::{Running, Scheduling, Strategy, Waiting, Work};
use super::tree::Search;
use crate::base::NotExhaustive;
use crate::graph::{Event, EventId, Graph, Kind, Step};

/// Begins a wait in a search with no revisits. It needs an event here, whose other choice is to wake.
pub(super) fn offer_waking(
    search: &mut Search,
    event: Event,
    goes_on: impl FnOnce(&Graph) -> bool,
) -> Option<EventId> {
    let graph = search.graph();
    let may_wake = search.allows_variants(&event.op)
        && event.op.step(graph.last_value(event.location), 1) != Step::Wait
        && !search.is_finishing()
        && goes_on(graph)
        && graph.last_of(event.thread())?.kind != Kind::Parked;
    may_wake.then(|| search.add(event))
}

impl Strategy for Bounded {
    fn next_run(&mut self, search: &mut Search) -> bool {
        <dyn Schedules>::next_run(self, search)
    }

    fn begin_run(&mut self, _: &mut Search, known_loops: u32) {
        self.ready = None;
        self.division.begin_run(known_loops);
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
        let before = std::mem::replace(self, stack.load(search));
        self.cut |= before.cut;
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
        let Running { thread, hinted, .. } = running;
        if search.is_finishing() {
            return false;
        }
        // A spurious wake-up stands for a wait of any length.
        let has_waited = |last: &Event| last.kind == Kind::Spin || last.woke_early();
        let is_free = hinted || search.graph().last_of(thread).is_some_and(has_waited);
        !self.goes_on(search.graph(), thread, is_free)
    }

    fn pick(&mut self, search: &mut Search, threads: &[Waiting], current: usize) -> Option<usize> {
        if search.is_finishing() {
            return None;
        }
        let chosen = self.pick_thread(search.graph(), threads, current);
        if chosen.is_none() && threads.iter().any(|thread| thread.enabled) {
            search.finish_without_branching();
        }
        chosen
    }

    fn add(&mut self, search: &mut Search, event: Event) -> EventId {
        let id = search.add(event);
        if self.is_futile(search.graph(), id) {
            self.contest_pick();
            search.finish_without_branching();
        }
        id
    }

    fn begin_wait(&mut self, search: &mut Search, event: Event) -> Option<EventId> {
        offer_waking(search, event, |graph| self.goes_on(graph, event.thread(), false))
    }

    fn wants_news(&self, graph: &Graph, _: bool) -> bool {
        self.awaits_news(graph)
    }

    fn take_back(&mut self, length: EventId) {
        self.picks.truncate(self.picks.partition_point(|pick| pick.at <= length));
    }
}
