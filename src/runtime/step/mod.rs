//! Answers one operation of a thread, in the way that the run's [`Phase`] asks for.
//!
//! A run first *retraces* the search's graph, in any order that respects program order and
//! reads-from, and then *extends* it. A thread keeps running until it must wait.

mod collapse;
mod guess;
mod idle;
mod repeat;
mod responses;
mod rest;
mod retrace;
mod schedule;
mod script;
mod spin;
#[cfg(wmlin_object)]
mod start;
mod stuck;
mod timers;
mod trial;
mod twins;
mod undone;
mod volatile;

#[cfg(wmlin_object)]
pub(crate) use idle::{Counting, Turn};

use super::objects::{Handle, Objects, Present, Race, Use};
use super::request::{Found, ObjectId, Request};
use super::state::{Exploration, Phase, Run};
use super::threads::ThreadState;
use crate::base::Site;
use crate::graph::{EventId, Graph, Kind, LocationId, Step};
use crate::memory::MemoryModel;
use crate::seed::Seed;

enum Attempt {
    /// The event that holds the answer.
    Done(EventId),
    /// The thread must suspend, and ask again when it is resumed.
    Suspend,
    /// Something changed, so the request must be considered afresh.
    Retry,
    /// The wait has ended without an event.
    TimedOut,
}

/// One run within its search.
pub(super) struct Execution {
    pub exploration: Exploration,
    pub run: Run,
}

impl Execution {
    #[inline]
    pub fn graph(&self) -> &Graph {
        self.exploration.search.graph()
    }

    #[inline]
    fn graph_mut(&mut self) -> &mut Graph {
        self.exploration.search.graph_mut()
    }

    #[inline]
    pub fn running(&self) -> &ThreadState {
        self.run.threads.running()
    }

    #[inline]
    pub fn current(&self) -> usize {
        self.run.threads.current
    }

    #[inline]
    pub fn is_unwinding(&self, thread: usize) -> bool {
        self.run.threads.is_unwinding(thread)
            || cfg!(wmlin_object) && self.exploration.settings.front_end.is_unwinding(thread)
    }

    /// Whether to behave as later releases than the first do. To be asked only where that makes a
    /// difference, since the seed then says so.
    pub fn is_revised(&mut self) -> bool {
        self.run.is_revised = self.exploration.settings.is_revised;
        self.run.is_revised
    }

    /// To be asked only where the run then depends on it, since no other model can share such a run.
    pub fn model(&self) -> MemoryModel {
        self.exploration.depends_on_model.set(true);
        self.exploration.settings.semantics.model
    }

    pub fn seed(&self) -> Seed {
        let semantics = self.exploration.settings.semantics;
        Seed::of(semantics, self.run.is_revised, self.graph(), &self.run.performed)
            .with_counts(&self.run.counts)
    }

    /// What happens before the code that the current thread is running.
    #[inline]
    pub fn view(&self) -> &[u32] {
        self.graph().happens_before(self.run.threads.latest(self.graph()))
    }

    #[inline]
    fn upcoming(&self, thread: usize) -> Option<EventId> {
        self.run.threads.upcoming(self.graph(), thread)
    }

    #[inline]
    fn has_run(&self, source: EventId) -> bool {
        self.run.threads.has_run(self.graph(), source)
    }

    pub fn latest_value(&self, object: ObjectId) -> u64 {
        self.run.objects.latest_value(object, self.graph(), &self.run.threads)
    }

    /// The object of `handle`, whose value is `initial` until the graph says otherwise.
    #[inline]
    pub fn object(&mut self, handle: &Handle, initial: u64) -> ObjectId {
        let object = self.run.objects.find(handle);
        let is_new = self.run.objects.location(object) == LocationId::NONE;
        if is_new && !matches!(self.run.phase(), Phase::Unwinding(_)) {
            self.run.objects[object].initial = initial;
        }
        object
    }

    /// Checks that the tracked block in which `handle` lies, if it does, outlives this use of it.
    #[inline]
    pub fn require_alive(&mut self, handle: &Handle, site: Site) {
        if !self.run.heap.lives.is_empty() {
            self.read_life(std::ptr::from_ref(handle).addr(), site);
        }
    }

    #[inline(never)]
    fn read_life(&mut self, address: usize, site: Site) {
        let Some(life) = self.run.heap.life_at(address) else { return };
        // loom's users order a free by std's `Arc`, which cannot be seen.
        if !self.exploration.settings.facade || self.run.objects[life].dropped {
            self.access(life, Use::Read, Some(site));
        }
    }

    /// Fails the run if `check` finds a data race.
    #[inline]
    pub fn check_race(
        &mut self,
        check: impl FnOnce(&mut Objects, Present<'_>) -> Option<Box<Race>>,
    ) {
        let Exploration { search, histories, .. } = &self.exploration;
        let (graph, points) = (search.graph(), histories.log.points.len());
        let now = Present { graph, threads: &self.run.threads, points };
        if let Some(race) = check(&mut self.run.objects, now) {
            self.run.report(race);
        }
    }

    /// A non-atomic access by the current thread.
    #[inline]
    pub fn access(&mut self, object: ObjectId, kind: Use, site: Option<Site>) {
        self.run.threads.running_mut().cell_writes += u64::from(kind == Use::Write);
        self.check_race(|objects, now| objects.access(object, now, kind, site));
    }

    /// Performs `request` for the current thread. `None` if the thread must suspend, and ask again.
    #[inline(always)]
    pub fn perform(&mut self, request: &Request) -> Option<Found> {
        loop {
            let attempt = match self.run.phase() {
                Phase::Extending => self.extend(request),
                Phase::Retracing => match self.upcoming(self.current()) {
                    Some(id) => self.retrace(id, request),
                    None => self.wait_for_others(),
                },
                Phase::Following => self.follow_script(request),
                Phase::Guessing | Phase::Releasing => self.speculate(request),
                Phase::Failed => return None,
                Phase::Unwinding(left) => return self.perform_after_fault(request, left),
            };
            match attempt {
                _ if cfg!(wmlin_object) && self.run.is_redundant => {
                    self.run.threads.next = None;
                    return None;
                }
                Attempt::Done(id) if !self.run.has_failed() => {
                    let thread = self.run.threads.running_mut();
                    (thread.hint, thread.hints, thread.cell_accesses) = (None, 0, 0);
                    return Some(Found::of(&self.graph()[id]));
                }
                Attempt::TimedOut => return Some(Found::TIMED_OUT),
                Attempt::Suspend => {
                    self.run.threads.running_mut().request = *request;
                    return None;
                }
                _ => {}
            }
        }
    }

    /// Notes that the current thread has performed `id`, with its write half if it has one.
    #[inline(always)]
    fn complete(&mut self, id: EventId, request: &Request) -> Attempt {
        let event = &self.exploration.search.graph()[id];
        self.run.threads.running_mut().cursor = event.index + 1 + u32::from(event.paired);
        self.run.performed.push(id);
        if cfg!(wmlin_object) && self.contradicts_glimpse(id) {
            self.run.is_redundant = true;
        }
        let Request { object, site, .. } = *request;
        if object != ObjectId::NONE {
            self.check_race(|objects, now| objects.check_event(object, now, id, site));
        }
        Attempt::Done(id)
    }

    /// A thread that is part way through a panic is let finish it, with no checks and no events,
    /// so that it frees what it holds. Any other thread stops here.
    #[cold]
    fn perform_after_fault(&mut self, request: &Request, left: u32) -> Option<Found> {
        let left = left.checked_sub(1).filter(|_| self.is_unwinding(self.current()))?;
        self.run.enter(Phase::Unwinding(left));
        if request.object == ObjectId::NONE {
            return matches!(request.kind, Kind::Fence | Kind::Choice).then(Found::default);
        }
        let value = self.latest_value(request.object);
        let step = match request.kind {
            Kind::Write => Step::Write(request.operand),
            _ => request.op.step(value, 0),
        };
        let object = &mut self.run.objects[request.object];
        (object.location, object.initial) = (LocationId::NONE, value);
        match step {
            Step::Wait => return None,
            Step::Read => {}
            Step::Write(value) => object.initial = value,
        }
        Some(Found { value, wrote: step != Step::Read, variant: 0 })
    }
}
