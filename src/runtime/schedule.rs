//! Extends the graph: decides which thread goes next, and adds its event.
//!
//! The search is complete under any order of threads, so the choice here is free. A thread that
//! would block is not scheduled, which is why no run is ever abandoned half way.

use super::execution::{Execution, Progress, Request, Status};
use super::fault::FailureKind;
use super::spin::Gate;
use crate::graph::{Event, Kind, MAX_THREADS, NONE, Site, Step};
use std::time::{Duration, Instant};

/// Operations after which a thread lets others run, in case it waits for them.
pub(super) const SLICE: u32 = 10_000;

/// Hints in a row, with no operation between them, after which a thread lets others run.
const HINTS_PER_REST: u32 = 256;

/// Hints in a row that make a thread look stuck, and how long it then gets.
const HINTS_WHEN_STUCK: u32 = 1 << 16;
const PATIENCE: Duration = Duration::from_secs(2);

impl Execution {
    #[inline(never)]
    pub(super) fn extend(&mut self, request: &Request) -> Progress {
        let Some(mut event) = self.event_for(self.current, request) else {
            return self.give_way(request);
        };
        let thread = &self.threads[self.current];
        if let Some(&last) = self.search.graph().thread(self.current).last() {
            self.search.graph_mut()[last].hint = thread.hint;
        }
        match self.gate(self.current, request) {
            Gate::Closed => return self.give_way(request),
            Gate::Open { differs_from } => event.differs_from = differs_from,
        }
        if self.is_blocked(request) {
            return match self.wake_spuriously(event) {
                Some(id) => self.complete(id, request),
                None => self.give_way(request),
            };
        }
        if !self.strategy.is_exhaustive() && self.is_interrupted() {
            return self.give_way(request);
        }
        if event.kind == Kind::Read
            && let Some(progress) = self.extend_loop(&mut event, request)
        {
            return progress;
        }
        if self.slice >= SLICE {
            return self.give_way(request);
        }
        // Only accesses count, so that fences do not interrupt the trial of a spin loop.
        self.slice += u32::from(event.kind != Kind::Fence);
        let id = self.add(event);
        self.complete(id, request)
    }

    /// The event that `request` becomes; `None` for a join that must wait, or after a fault.
    #[inline(always)]
    pub(super) fn event_for(&mut self, thread: usize, request: &Request) -> Option<Event> {
        let limit = self.settings.semantics.max_events;
        if self.graph().len() >= limit {
            self.fail_too_long(request.site);
            return None;
        }
        let mut event = Event::new(request.kind, thread, request.op, request.site);
        match request.kind {
            Kind::Read | Kind::Write => {
                event.location = self.objects.locate(request.object, self.search.graph_mut());
                event.value = request.operand;
            }
            Kind::Start => event.source = self.spawn_of(thread),
            Kind::Join => event.source = self.finish_of(request.operand as usize)?,
            Kind::Spawn => match self.graph().free_thread() {
                Some(child) => event.variant = child as u32,
                None => {
                    let message = format!(
                        "the spawn at {} would make more than {MAX_THREADS} threads in one execution",
                        request.site
                    );
                    self.fail(FailureKind::Limit, message);
                    return None;
                }
            },
            _ => {}
        }
        Some(event)
    }

    #[cold]
    fn fail_too_long(&mut self, site: Site) {
        let message = format!(
            "one execution has {} events, and thread {} is still going, at {site}.\n\
             That is probably an endless loop that writes on each turn. If it does end, raise `max_events`.",
            self.settings.semantics.max_events, self.current
        );
        self.fail(FailureKind::Limit, message);
    }

    fn spawn_of(&self, child: usize) -> u32 {
        let graph = self.graph();
        let spawns_child =
            |&id: &u32| graph[id].kind == Kind::Spawn && graph[id].variant as usize == child;
        (0..graph.len()).find(spawns_child).unwrap_or(NONE)
    }

    fn finish_of(&self, thread: usize) -> Option<u32> {
        let last = *self.graph().thread(thread).last()?;
        (self.graph()[last].kind == Kind::Finish).then_some(last)
    }

    /// Whether `request` waits for a lock or the like, or for a thread to finish.
    #[inline]
    fn is_blocked(&self, request: &Request) -> bool {
        if request.kind == Kind::Join {
            return self.finish_of(request.operand as usize).is_none();
        }
        request.op.rule.blocks
            && request.op.step(self.objects.last_value(request.object, self.graph()), 0)
                == Step::Wait
    }

    /// Whether `thread`, which is suspended, would get anywhere.
    pub(super) fn can_run(&self, thread: usize) -> bool {
        let state = &self.threads[thread];
        if state.status == Status::Absent || state.resting {
            false
        } else if self.unreplayed > 0 {
            self.upcoming(thread).is_some_and(|id| self.has_run(self.graph()[id].source))
        } else if let Some(step) = self.script.as_ref().and_then(|script| script.upcoming()) {
            step.thread == thread
        } else {
            !self.is_blocked(&state.request) && self.gate(thread, &state.request) != Gate::Closed
        }
    }

    /// The first thread after the current one, in a circle, that satisfies `wanted`.
    #[inline]
    pub(super) fn next_in_turn(&self, wanted: impl Fn(usize) -> bool) -> Option<usize> {
        (self.current + 1..self.threads.len())
            .chain(0..=self.current)
            .find(|&thread| wanted(thread))
    }

    /// Suspends the current thread in favour of the next that can run, which may be itself.
    pub(super) fn give_way(&mut self, request: &Request) -> Progress {
        self.threads[self.current].request = *request;
        self.schedule();
        Progress::Suspend
    }

    /// Chooses the next thread, or ends the run.
    pub(super) fn schedule(&mut self) {
        if self.fault.is_some() {
            return;
        }
        if self.speculation.is_active() {
            self.next = self.thread_due();
            if self.next.is_some() {
                return;
            }
        }
        self.next = self.steer().or_else(|| self.next_in_turn(|thread| self.can_run(thread)));
        self.slice = 0;
        if self.next.is_some() || self.threads.iter().all(|thread| thread.status == Status::Absent)
        {
            return;
        }
        if self.unreplayed == 0 {
            self.next = self.release_spinner();
        }
        self.next = self.next.or_else(|| self.next_in_turn(|thread| self.threads[thread].resting));
        if self.next.is_none() {
            self.fail_stuck();
        }
    }

    /// Makes the rest of this run a mere wind-up. The blocked threads get their events first,
    /// since they could have come earlier.
    pub(super) fn wind_up(&mut self) {
        if self.search.is_sealed() || !self.strategy.is_exhaustive() {
            return self.search.seal();
        }
        for thread in 0..self.threads.len() {
            let state = &self.threads[thread];
            let request = state.request;
            if state.status == Status::Absent
                || state.resting
                || !request.op.rule.blocks
                || !self.is_blocked(&request)
            {
                continue;
            }
            let Some(event) = self.event_for(thread, &request) else {
                return;
            };
            let graph = self.graph();
            let last = graph.at(thread, self.threads[thread].cursor - 1);
            if last.kind != Kind::Parked
                || last.source != graph.write_at(event.location, graph.top(event.location))
            {
                self.search.add(event);
                self.threads[thread].cursor += 1;
            }
        }
        self.search.seal();
    }

    #[cold]
    fn fail_stuck(&mut self) {
        let (mut kind, mut lines) =
            (FailureKind::Deadlock, vec!["no thread can go on:".to_string()]);
        for (number, thread) in
            self.threads.iter().enumerate().filter(|(_, t)| t.status != Status::Absent)
        {
            let Request { op, site, operand, .. } = thread.request;
            lines.push(if thread.request.kind == Kind::Join {
                format!("  thread {number} waits to join thread {operand}, at {site}")
            } else if self.is_blocked(&thread.request) {
                format!("  thread {number} is blocked in {}, at {site}", op.rule.name)
            } else {
                kind = FailureKind::Livelock;
                format!("  thread {number} spins on values that will never change, at {site}")
            });
        }
        // A panic whose unwinding blocks is the cause, and the deadlock only its effect.
        if let Some((number, thread)) =
            self.threads.iter().enumerate().find(|&(number, _)| self.is_unwinding(number))
        {
            kind = FailureKind::Panic;
            let panic = thread.panic.as_deref().unwrap_or("panicked");
            lines
                .insert(0, format!("thread {number} {panic}\nIt cannot finish unwinding, because"));
        }
        self.fail(kind, lines.join("\n"));
    }

    /// Notes a spin or yield hint, and tells whether the thread must suspend: a loop of hints
    /// alone waits for something that wmlin cannot see.
    #[inline]
    pub(super) fn hint(&mut self, site: Site) -> bool {
        let thread = &mut self.threads[self.current];
        thread.hint = Some(site);
        thread.hints = thread.hints.wrapping_add(1);
        thread.hints.is_multiple_of(HINTS_PER_REST) && self.rest(site)
    }

    #[cold]
    fn rest(&mut self, site: Site) -> bool {
        self.look_at_clock();
        let hints = self.threads[self.current].hints;
        if hints == HINTS_WHEN_STUCK {
            self.loops.resting_since = Some(Instant::now());
            if self.upcoming(self.current).is_some() {
                self.depart(None);
            }
        } else if hints > HINTS_WHEN_STUCK
            && self.loops.resting_since.is_some_and(|since| since.elapsed() > PATIENCE)
        {
            let message = format!(
                "thread {} spins at {site} without using any of wmlin's atomics, and nothing ends its loop",
                self.current
            );
            self.fail(FailureKind::Livelock, message);
        }
        self.threads[self.current].resting = true;
        self.schedule();
        true
    }
}
