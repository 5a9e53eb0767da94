//! Where each thread of a run stands in the graph.

use super::coroutine::DEFAULT_STACK;
use super::turns::Turns;
use crate::base::Site;
use crate::graph::{EventId, Graph, Kind, Rule};
use crate::runtime::request::Request;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;
use std::time::Instant;

/// Operations after which a thread lets others run, in case it waits for them.
pub(crate) const SLICE: u32 = 10_000;

static START: Rule = Rule::plain("start");

/// What a model thread runs.
pub(crate) type Job = Box<dyn FnOnce()>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Status {
    /// Not spawned, or finished.
    Absent,
    Unstarted,
    Started,
}

pub(crate) struct ThreadState {
    pub status: Status,
    /// How many of its events it has performed.
    pub cursor: u32,
    /// Events that it has performed since, in turns of a spin loop that the graph leaves out.
    pub skipped: u32,
    /// While `skipped` is below the number, its loop is this one read, again and again.
    pub single_read: (EventId, u32),
    /// One past the index of the `Spin` event that holds its present turn back; 0 if none does.
    pub spin_end: u32,
    /// What it asked for when it suspended.
    pub request: Request,
    pub job: Option<Job>,
    pub stack: usize,
    pub name: Option<Arc<str>>,
    /// Its parent, and the index of the spawn there.
    pub spawn: Option<(usize, u32)>,
    /// When its present wait times out, and how many of its waits have.
    pub timer: Option<u64>,
    pub timeouts: u32,
    /// Whether the execution may end while it waits.
    pub is_daemon: bool,
    /// The last hint since its last operation, and their number.
    pub hint: Option<Site>,
    pub hints: u32,
    /// Its accesses to cells since its last operation.
    pub cell_accesses: u32,
    /// All its non-atomic writes, and its rests between hints.
    pub cell_writes: u64,
    pub rests: u32,
    /// Its allocations that could have had a freed address.
    pub offers: u32,
    /// Since when it has done nothing but hint, and a hash of its locals, until they have repeated.
    pub resting_since: Option<Instant>,
    pub resting_locals: Option<u64>,
    /// Where its frames end, and where the closure that it runs begins and ends.
    pub base: usize,
    pub closure: (usize, usize),
    pub turns: Turns,
    /// It suspended in a hint, so `request` is stale.
    pub resting: bool,
    /// Its path may differ between runs through no fault of the test.
    pub may_diverge: bool,
    /// While it is suspended, the panics that it is part way through.
    pub hidden_panics: u32,
    /// Where and why it last began to panic.
    pub panic: Option<String>,
}

impl ThreadState {
    fn absent(site: Site) -> ThreadState {
        ThreadState {
            status: Status::Absent,
            cursor: 0,
            skipped: 0,
            single_read: (EventId::NONE, 0),
            spin_end: 0,
            request: Request::marker(Kind::Start, &START, site),
            job: None,
            stack: DEFAULT_STACK,
            name: None,
            spawn: None,
            timer: None,
            timeouts: 0,
            is_daemon: false,
            hint: None,
            hints: 0,
            cell_accesses: 0,
            cell_writes: 0,
            rests: 0,
            offers: 0,
            resting_since: None,
            resting_locals: None,
            base: 0,
            closure: (0, 0),
            turns: Turns::default(),
            resting: false,
            may_diverge: false,
            hidden_panics: 0,
            panic: None,
        }
    }

    #[cfg(wmlin_object)]
    pub fn without_job(&self) -> ThreadState {
        ThreadState { job: None, name: self.name.clone(), panic: self.panic.clone(), ..*self }
    }

    /// How many events lie before the code that it is running.
    #[inline]
    pub fn position(&self) -> u32 {
        self.cursor + self.skipped
    }
}

/// The threads of one run, by number.
#[derive(Default)]
pub(crate) struct Threads {
    all: Vec<ThreadState>,
    pub current: usize,
    /// The thread to run when the current one suspends; `None` ends the run.
    pub next: Option<usize>,
    /// Operations that the current thread has added since it was scheduled.
    pub slice: u32,
}

impl Deref for Threads {
    type Target = [ThreadState];

    #[inline]
    fn deref(&self) -> &[ThreadState] {
        &self.all
    }
}

impl DerefMut for Threads {
    #[inline]
    fn deref_mut(&mut self) -> &mut [ThreadState] {
        &mut self.all
    }
}

impl Threads {
    /// Starts afresh, with room for `count` threads, of which the first is to run `main`.
    pub fn reset(&mut self, count: usize, main: Job, site: Site) {
        self.all.clear();
        self.all.resize_with(count, || ThreadState::absent(site));
        (self.current, self.next, self.slice) = (0, Some(0), 0);
        self.start(0, main, site);
    }

    pub fn start(&mut self, number: usize, job: Job, site: Site) -> &mut ThreadState {
        if self.all.len() <= number {
            self.all.resize_with(number + 1, || ThreadState::absent(site));
        }
        let thread = &mut self.all[number];
        (thread.status, thread.job, thread.request.site) = (Status::Unstarted, Some(job), site);
        thread
    }

    #[inline]
    pub fn running(&self) -> &ThreadState {
        &self.all[self.current]
    }

    #[inline]
    pub fn running_mut(&mut self) -> &mut ThreadState {
        &mut self.all[self.current]
    }

    pub fn have_finished(&self) -> bool {
        self.all.iter().all(|thread| thread.status == Status::Absent)
    }

    pub fn is_unwinding(&self, thread: usize) -> bool {
        self.all[thread].hidden_panics > 0 || thread == self.current && std::thread::panicking()
    }

    /// The first thread after the current one, in a circle, that satisfies `wanted`.
    #[inline]
    pub fn next_in_turn(&self, wanted: impl Fn(usize) -> bool) -> Option<usize> {
        (self.current + 1..self.len()).chain(0..=self.current).find(|&thread| wanted(thread))
    }

    /// The event that the current thread has performed last.
    #[inline]
    pub fn latest(&self, graph: &Graph) -> EventId {
        graph.thread(self.current)[self.running().cursor as usize - 1]
    }

    /// The first event of `thread` that is yet to be retraced.
    #[inline]
    pub fn upcoming(&self, graph: &Graph, thread: usize) -> Option<EventId> {
        graph.thread(thread).get(self.all[thread].cursor as usize).copied()
    }

    /// Whether this run has performed `source`, if it is an event.
    #[inline]
    pub fn has_run(&self, graph: &Graph, source: EventId) -> bool {
        !source.is_event() || graph[source].index < self.all[graph[source].thread()].cursor
    }

    /// The thread that must run first for `thread` to retrace its next event.
    #[inline]
    pub fn unblocker(&self, graph: &Graph, mut thread: usize) -> usize {
        while let Some(id) = self.upcoming(graph, thread)
            && !self.has_run(graph, graph[id].source)
        {
            thread = graph[graph[id].source].thread();
        }
        thread
    }
}
