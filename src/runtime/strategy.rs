//! Connects the scheduler to the two searches that choose schedules: under a preemption bound,
//! and by sampling. The exhaustive search leaves the schedule to `schedule.rs`.

use super::execution::{Execution, Request, Status};
use super::fault::Gap;
use crate::explore::{Bounded, Sampler, Samples, Waiting};
use crate::graph::{Event, EventId, Kind, NONE, Step, Variants};

/// Which executions to run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Scope {
    All,
    Preemptions(usize),
    Samples(Samples),
}

pub(super) enum Strategy {
    Exhaustive,
    Bounded(Box<Bounded>, Vec<Waiting>),
    Sampling(Box<Sampler>),
}

impl Strategy {
    pub fn new(scope: Scope, facade: bool) -> Strategy {
        match scope {
            Scope::All => Strategy::Exhaustive,
            Scope::Preemptions(bound) => {
                Strategy::Bounded(Box::new(Bounded::new(bound, facade)), Vec::new())
            }
            Scope::Samples(samples) => Strategy::Sampling(Box::new(Sampler::new(samples))),
        }
    }

    #[inline]
    pub fn is_exhaustive(&self) -> bool {
        matches!(self, Strategy::Exhaustive)
    }

    pub fn gap(&self) -> Option<Gap> {
        match self {
            Strategy::Exhaustive => None,
            Strategy::Bounded(bounded, _) => bounded.cut.then_some(Gap::Preemptions),
            Strategy::Sampling(_) => Some(Gap::Sampling),
        }
    }
}

impl Execution {
    /// Moves to the next execution to run. False when none is left.
    #[inline]
    pub fn advance(&mut self) -> bool {
        match &mut self.strategy {
            Strategy::Exhaustive if self.settings.load_buffering => {
                self.advance_with_load_buffering()
            }
            Strategy::Exhaustive => self.search.advance(),
            Strategy::Bounded(bounded, _) => bounded.advance(&mut self.search),
            Strategy::Sampling(sampler) => sampler.advance(&mut self.search),
        }
    }

    /// Under sampling, makes this sample the next to run.
    pub fn go_to_sample(&mut self, sample: u64) {
        if let Strategy::Sampling(sampler) = &mut self.strategy {
            sampler.go_to(&mut self.search, sample);
        }
    }

    /// Whether the strategy wants to choose a thread before the current one's next operation.
    pub(super) fn is_interrupted(&mut self) -> bool {
        let (graph, thread) = (self.search.graph(), &self.threads[self.current]);
        let last = graph.thread(self.current).last().map(|&id| graph[id].kind);
        let hinted = thread.hint.is_some();
        match &mut self.strategy {
            Strategy::Exhaustive => false,
            Strategy::Bounded(..) if self.search.is_sealed() => {
                hinted && self.slice > 0 && self.settings.facade
            }
            Strategy::Bounded(bounded, _) => {
                // A spurious wake-up stands for a wait of any length.
                let has_waited = graph
                    .thread(self.current)
                    .last()
                    .is_some_and(|&id| graph[id].op.rule.blocks && graph[id].variant > 0);
                let is_free =
                    hinted || (has_waited && bounded.tries_waits()) || last == Some(Kind::Spin);
                !bounded.goes_on(graph, self.current, is_free)
            }
            // A write or a spawn may have let a thread of higher priority run.
            Strategy::Sampling(sampler) => {
                self.slice > 0
                    && (sampler.demotes(self.current, hinted)
                        || matches!(last, Some(Kind::Write | Kind::Spawn)))
            }
        }
    }

    /// The next thread by the strategy's choice. `None` leaves it to take turns.
    pub(super) fn steer(&mut self) -> Option<usize> {
        if self.unreplayed > 0 || self.script.is_some() {
            return None;
        }
        match &mut self.strategy {
            Strategy::Exhaustive => None,
            Strategy::Bounded(..) if self.search.is_sealed() => None,
            Strategy::Bounded(_, threads) => {
                let mut threads = std::mem::take(threads);
                threads.clear();
                threads.extend((0..self.threads.len()).map(|thread| self.waiting(thread)));
                let Strategy::Bounded(bounded, scratch) = &mut self.strategy else {
                    unreachable!("matched above");
                };
                let chosen = bounded.pick(self.search.graph(), &threads, self.current);
                if chosen.is_none() && threads.iter().any(|thread| thread.enabled) {
                    self.search.seal();
                }
                *scratch = threads;
                chosen
            }
            Strategy::Sampling(_) => {
                let Strategy::Sampling(sampler) = &self.strategy else {
                    unreachable!("matched above");
                };
                (0..self.threads.len())
                    .filter(|&thread| self.can_run(thread))
                    .max_by_key(|&thread| sampler.priority(thread))
            }
        }
    }

    fn waiting(&self, thread: usize) -> Waiting {
        let state = &self.threads[thread];
        let Request { kind, object, operand, op, .. } = state.request;
        let is_waiting = state.status == Status::Started && !state.resting;
        let location =
            if is_waiting && object != NONE { self.objects.location(object) } else { NONE };
        Waiting {
            enabled: self.can_run(thread) || (is_waiting && self.may_queue(thread)),
            may_block: is_waiting && op.rule.blocks,
            location,
            stores: is_waiting && kind == Kind::Write,
            joins: (is_waiting && kind == Kind::Join).then_some(operand as usize),
            polls: if is_waiting { self.polls(thread, location) } else { 0 },
        }
    }

    /// Whether `thread` found its lock taken only after it was suspended, and may yet queue for it.
    fn may_queue(&self, thread: usize) -> bool {
        let (graph, state) = (self.graph(), &self.threads[thread]);
        let Request { object, op, .. } = state.request;
        op.rule.blocks
            && op.rule.variants == Variants::Spurious
            && matches!(&self.strategy, Strategy::Bounded(bounded, _) if bounded.tries_waits())
            && self.search.allows_variants(&op)
            && graph.at(thread, state.cursor - 1).kind != Kind::Parked
            && matches!(op.step(self.objects.last_value(object, graph), 1), Step::Write(_))
    }

    /// Whether a read that the thread has made before should take the latest write, rather than
    /// the same as last time.
    pub(super) fn wants_news(&self, hinted: bool) -> bool {
        match &self.strategy {
            _ if self.search.is_sealed() => true,
            Strategy::Exhaustive => false,
            Strategy::Bounded(bounded, _) => {
                (hinted && bounded.yields_at_hints()) || bounded.awaits_news(self.graph())
            }
            Strategy::Sampling(_) => true,
        }
    }

    /// Whether after a hint the others go first, and a poll may not repeat a stale value at all.
    pub(super) fn yields_at_hints(&self) -> bool {
        matches!(&self.strategy, Strategy::Bounded(bounded, _) if bounded.yields_at_hints())
    }

    /// Adds `event` with the choice that the strategy tries first.
    #[inline]
    pub(super) fn add(&mut self, event: Event) -> EventId {
        match &mut self.strategy {
            Strategy::Exhaustive => self.search.add(event),
            Strategy::Bounded(bounded, _) => {
                bounded.cut |= bounded.yields_at_hints() && event.differs_from != 0;
                let id = self.search.add(event);
                if bounded.is_futile(self.search.graph(), id) {
                    bounded.contest();
                    self.search.seal();
                }
                id
            }
            Strategy::Sampling(sampler) => sampler.add(&mut self.search, event),
        }
    }

    /// Gives a wait that has only just begun its chance to end. The exhaustive search gets to that
    /// by going back from the moment when it really ends.
    pub(super) fn wake_spuriously(&mut self, event: Event) -> Option<EventId> {
        if event.op.rule.variants == Variants::One {
            return None;
        }
        let graph = self.search.graph();
        match &mut self.strategy {
            Strategy::Exhaustive => None,
            // With no revisits, the wait needs an event here, whose other choice is to wake.
            Strategy::Bounded(bounded, _) => {
                let thread = &mut self.threads[self.current];
                let last = graph.value_of(
                    event.location,
                    graph.write_at(event.location, graph.top(event.location)),
                );
                if self.search.allows_variants(&event.op)
                    && event.op.step(last, 1) != Step::Wait
                    && !self.search.is_sealed()
                    && bounded.goes_on(graph, self.current, false)
                    && graph.at(self.current, thread.cursor - 1).kind != Kind::Parked
                {
                    self.search.add(event);
                    thread.cursor += 1;
                }
                None
            }
            Strategy::Sampling(sampler) => {
                let top = graph.top(event.location);
                sampler.wakes_spuriously().then(|| self.search.add_at(event, top, 1)).flatten()
            }
        }
    }

    /// Forgets the events from `length` on, all added in this run.
    pub(super) fn take_back(&mut self, length: u32) {
        self.search.truncate(length);
        if let Strategy::Bounded(bounded, _) = &mut self.strategy {
            bounded.truncate(length);
        }
        while self.performed.last().is_some_and(|&id| id >= length) {
            self.performed.pop();
        }
    }
}
