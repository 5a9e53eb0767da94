//! Extends the graph: decides which thread goes next, and adds its event.
//!
//! The search is complete under any order of threads, so the choice here is free. A thread that
//! would block is not scheduled, which is why no run is ever abandoned half way.

use super::{Attempt, Execution, Exploration, ObjectId, Phase, Request, Run};
use crate::base::Site;
use crate::explore::{Running, Waiting};
use crate::graph::{Event, EventId, Format, Kind, LocationId, MAX_THREADS, Step, Variants};
use crate::runtime::loops::{Gate, gate};
use crate::runtime::threads::{SLICE, Status};

/// The hints in a row that a strategy is told of. After more, the thread has rested.
const MAX_HINTS: u32 = 255;

impl Execution {
    #[inline(never)]
    pub(super) fn extend(&mut self, request: &Request) -> Attempt {
        if self.is_due(self.current()) {
            return Attempt::TimedOut;
        }
        if cfg!(wmlin_object) && self.run.is_redundant || self.is_idle(self.current()) {
            return self.give_way(request);
        }
        let Some(mut event) = self.event_for(self.current(), request) else {
            return self.give_way(request);
        };
        if let Some(&last) = self.graph().thread(self.current()).last() {
            self.graph_mut()[last].hint = self.running().hint;
        }
        match self.gate(self.current(), request) {
            Gate::Closed => return self.give_way(request),
            Gate::Open { differs_from } => event.differs_from = differs_from,
        }
        if self.is_blocked(request) {
            return self.begin_wait(event, request);
        }
        if self.exploration.scheduling.steers {
            let (hinted, has_moved) = (self.running().hint.is_some(), self.run.threads.slice > 0);
            if event.is_access() {
                let creation = self.run.objects[request.object].creation();
                self.graph_mut().set_creation(event.location, creation);
            }
            let is_timed = self.would_time_out(request);
            let running = Running { thread: self.current(), hinted, has_moved, is_timed };
            if self.exploration.strategy.interrupts(&mut self.exploration.search, running) {
                return self.give_way(request);
            }
        }
        if event.kind == Kind::Read
            && let Some(attempt) = self.extend_loop(&mut event, request)
        {
            return attempt;
        }
        if self.run.threads.slice >= SLICE {
            return self.give_way(request);
        }
        // Only accesses count, so that fences do not interrupt the trial of a spin loop.
        self.run.threads.slice += u32::from(event.kind != Kind::Fence);
        let id = self.exploration.add(event);
        self.complete(id, request)
    }

    /// The exhaustive search gets to a spurious wake-up by going back from the real one.
    fn begin_wait(&mut self, event: Event, request: &Request) -> Attempt {
        if self.run.fired.take().is_some() {
            return Attempt::TimedOut;
        }
        let Exploration { scheduling, strategy, search, .. } = &mut self.exploration;
        let may_wake = scheduling.steers && event.op.rule.variants != Variants::One;
        if may_wake && let Some(id) = strategy.begin_wait(search, event) {
            if self.graph()[id].kind != Kind::Parked {
                return self.complete(id, request);
            }
            self.run.threads.running_mut().cursor += 1;
        }
        self.give_way(request)
    }

    #[inline]
    pub(super) fn gate(&self, thread: usize, request: &Request) -> Gate {
        gate(self.graph(), &self.run.threads, &self.run.objects, thread, request)
    }

    /// The event that `request` becomes; `None` for a join that must wait, or after a fault.
    #[inline(always)]
    pub(super) fn event_for(&mut self, thread: usize, request: &Request) -> Option<Event> {
        if self.graph().len() >= self.exploration.settings.semantics.max_events {
            self.fail_too_long(request.site);
            return None;
        }
        let mut event = Event::new(request.kind, thread, request.op, request.site);
        match request.kind {
            Kind::Read | Kind::Write => {
                event.location =
                    self.run.objects.locate(request.object, self.exploration.search.graph_mut());
                event.value = request.operand;
            }
            Kind::Start => event.source = self.spawn_of(thread),
            Kind::Join if request.is_timer() => self.fill_timer(&mut event, request.operand),
            Kind::Join => event.source = self.finish_of(request.operand as usize)?,
            Kind::Spawn => {
                let Some(child) = self.graph().free_thread() else {
                    let site = request.site;
                    let message = format!(
                        "the spawn at {site} would make more than {MAX_THREADS} threads in one execution"
                    );
                    self.run.fail_too_long(message);
                    return None;
                };
                event.variant = child as u32;
            }
            _ => {}
        }
        Some(event)
    }

    #[cold]
    fn fail_too_long(&mut self, site: Site) {
        let message = format!(
            "one execution has {} events, and thread {} is still going, at {site}.\n\
             That is probably an endless loop that writes on each turn. If it does end, raise `max_events`.",
            self.exploration.settings.semantics.max_events,
            self.current()
        );
        self.run.fail_too_long(message);
    }

    fn spawn_of(&self, child: usize) -> EventId {
        let graph = self.graph();
        let spawns_child =
            |&id: &EventId| graph[id].kind == Kind::Spawn && graph[id].variant as usize == child;
        graph.ids().find(spawns_child).unwrap_or(EventId::NONE)
    }

    fn finish_of(&self, thread: usize) -> Option<EventId> {
        let last = *self.graph().thread(thread).last()?;
        (self.graph()[last].kind == Kind::Finish).then_some(last)
    }

    /// Whether `request` waits for a lock or the like, or for a thread to finish.
    #[inline]
    pub(super) fn is_blocked(&self, request: &Request) -> bool {
        if request.kind == Kind::Join && !request.is_timer() {
            return self.finish_of(request.operand as usize).is_none();
        }
        let found = || self.run.objects.last_value(request.object, self.graph());
        request.op.rule.blocks && request.op.step(found(), 0) == Step::Wait
    }

    /// Whether `thread`, which is suspended, would get anywhere.
    pub(super) fn can_run(&self, thread: usize) -> bool {
        let state = &self.run.threads[thread];
        if state.status == Status::Absent || state.resting || self.is_idle(thread) {
            false
        } else if self.run.behind() > 0 {
            self.upcoming(thread).is_some_and(|id| self.has_run(self.graph()[id].source))
        } else if let Some(step) = self.run.script.as_ref().and_then(|script| script.upcoming()) {
            step.thread == thread
        } else {
            !self.is_blocked(&state.request) && self.gate(thread, &state.request) != Gate::Closed
                || self.is_due(thread)
        }
    }

    /// Suspends the current thread in favour of the next that can run, which may be itself.
    pub(super) fn give_way(&mut self, request: &Request) -> Attempt {
        self.run.threads.running_mut().request = *request;
        self.schedule();
        Attempt::Suspend
    }

    /// The next thread by the strategy's choice. `None` leaves it to take turns.
    fn steer(&mut self) -> Option<usize> {
        if !self.exploration.scheduling.steers || self.run.behind() > 0 {
            return None;
        }
        let mut threads = std::mem::take(&mut self.exploration.waiting);
        threads.clear();
        threads.extend((0..self.run.threads.len()).map(|thread| self.waiting(thread)));
        let Exploration { search, strategy, waiting, .. } = &mut self.exploration;
        *waiting = threads;
        strategy.pick(search, waiting, self.run.threads.current)
    }

    fn waiting(&self, thread: usize) -> Waiting {
        let (Run { threads, objects, .. }, state) = (&self.run, &self.run.threads[thread]);
        let Request { kind, object, operand, op, .. } = state.request;
        let is_waiting = state.status == Status::Started && !state.resting;
        let has_object = is_waiting && object != ObjectId::NONE;
        let location = if has_object { objects.location(object) } else { LocationId::NONE };
        let (graph, loops) = (self.graph(), &self.exploration.loops);
        let polls = || loops.polls(graph, threads, thread, location);
        let finds = |variant| op.step(objects.last_value(object, graph), variant);
        // A thread that is parked has made its hints before that.
        let last = is_waiting
            .then(|| graph.last_of(thread).filter(|it| it.kind != Kind::Parked))
            .flatten();
        let has_run_long = is_waiting && thread == threads.current && threads.slice >= SLICE;
        let hints =
            last.map_or(0, |last| state.hints.min(MAX_HINTS) + u32::from(last.woke_early()));
        let may_wake =
            op.rule.blocks && last.is_some() && self.exploration.search.allows_variants(&op);
        let tries = op.format == Format::Hidden && op.rule.locked && op.success.acquires();
        Waiting {
            enabled: self.can_run(thread) || (is_waiting && self.may_queue(thread)),
            may_block: is_waiting && op.rule.blocks,
            location,
            may_wake_early: may_wake && finds(0) == Step::Wait && finds(1) != Step::Wait,
            is_preemptible: kind.is_preemptible(&op),
            is_atomic: op.format != Format::Hidden,
            tries_in_vain: has_object && tries && !op.rule.blocks && finds(0) == Step::Read,
            is_timed: is_waiting && self.would_time_out(&state.request),
            has_run_long,
            hints: hints.max(has_run_long.into()),
            joins: (is_waiting && kind == Kind::Join && !state.request.is_timer())
                .then_some(operand as usize),
            polls: if is_waiting { polls() } else { 0 },
        }
    }

    #[inline]
    fn would_time_out(&self, request: &Request) -> bool {
        let found = || self.run.objects.last_value(request.object, self.graph());
        request.op.is_timed_wait() && request.op.step(found(), 0) != Step::Read
    }

    /// Whether `thread` found its lock taken only after it was suspended, and may yet queue for it.
    fn may_queue(&self, thread: usize) -> bool {
        let (graph, state) = (self.graph(), &self.run.threads[thread]);
        let Request { object, op, .. } = state.request;
        op.rule.blocks
            && op.rule.variants == Variants::Spurious
            && self.exploration.scheduling.tries_waits
            && self.exploration.search.allows_variants(&op)
            && graph.at(thread, state.cursor - 1).kind != Kind::Parked
            && matches!(op.step(self.run.objects.last_value(object, graph), 1), Step::Write(_))
    }

    /// Chooses the next thread, or ends the run.
    pub fn schedule(&mut self) {
        if self.run.has_failed() || cfg!(wmlin_object) && self.run.is_redundant {
            return;
        }
        if matches!(self.run.phase(), Phase::Guessing | Phase::Releasing) {
            self.run.threads.next = self.thread_due();
            if self.run.threads.next.is_some() {
                return;
            }
        }
        self.run.threads.next =
            self.steer().or_else(|| self.run.threads.next_in_turn(|thread| self.can_run(thread)));
        self.run.threads.slice = 0;
        if self.run.threads.next.is_some() || self.run.threads.have_finished() {
            return;
        }
        // With  A: while !flag {}   B: back off; flag = true  A is not stuck while B rests.
        let backs_off = self.run.threads.next_in_turn(|thread| self.is_backing_off(thread));
        if backs_off.is_none()
            && cfg!(wmlin_object)
            && self.run.behind() == 0
            && self.release_idle()
        {
            return;
        }
        let spinner = match backs_off {
            None if self.run.behind() == 0 => self.release_spinner(),
            _ => backs_off,
        };
        let threads = &mut self.run.threads;
        threads.next = spinner.or_else(|| threads.next_in_turn(|thread| threads[thread].resting));
        if self.run.threads.next.is_none() && self.has_only_daemons() {
            self.finish_without_branching();
        } else if self.run.threads.next.is_none() {
            self.fail_stuck();
        }
    }
}
