//! The state of one run of the test, and the step that every operation goes through.
//!
//! A run first *replays* the search's graph, in any order that respects program order and
//! reads-from, and then *extends* it. A thread keeps running until it must wait.

use super::buffering::Cycles;
use super::client::Client;
use super::deadline::Deadline;
use super::declare::NamedReads;
use super::fault::{FailureKind, Fault, Gap};
use super::heap::Heap;
use super::objects::{ObjectId, Objects};
use super::overrides::Installed;
use super::script::{Fit, Script};
use super::speculate::Speculation;
use super::spin::Loops;
use super::stacks::Stacks;
use super::storage::Storage;
use super::strategy::{Scope, Strategy};
use crate::explore::{Search, Seed, Semantics};
use crate::graph::{Event, EventId, Graph, Kind, NONE, Op, Order, Rule, Site};
use crate::linearize::Ledger;
use std::collections::BTreeSet;

/// What a model thread runs.
pub(super) type Job = Box<dyn FnOnce()>;

/// An operation that a thread is about to perform.
#[derive(Clone, Copy)]
pub(crate) struct Request {
    pub kind: Kind,
    pub op: Op,
    pub object: ObjectId,
    /// The value to store, or the thread to join.
    pub operand: u64,
    pub site: Site,
}

impl Request {
    #[inline]
    pub(super) fn marker(kind: Kind, rule: &'static Rule, site: Site) -> Request {
        Request { kind, op: Op::new(rule, Order::RELAXED), object: NONE, operand: 0, site }
    }
}

/// The result of an operation.
#[derive(Clone, Copy, Default)]
pub(crate) struct Found {
    /// The value read.
    pub value: u64,
    pub wrote: bool,
    /// The variant taken, the choice made, or the thread spawned.
    pub variant: u32,
}

impl Found {
    #[inline]
    pub(super) fn of(event: &Event) -> Found {
        Found { value: event.value, wrote: event.paired, variant: event.variant }
    }
}

pub(super) enum Progress {
    /// The event that holds the answer.
    Done(EventId),
    /// The thread must suspend, and ask again when it is resumed.
    Suspend,
    /// Something changed, so the request must be considered afresh.
    Retry,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Status {
    /// Not spawned, or finished.
    Absent,
    Unstarted,
    Started,
}

pub(crate) struct Thread {
    pub status: Status,
    /// How many of its events it has performed.
    pub cursor: u32,
    /// Events that it has performed since, in turns of a spin loop that the graph leaves out.
    pub(super) skipped: u32,
    /// While `skipped` is below this, its loop is the one read `echoed`, again and again.
    pub(super) echoes: u32,
    pub(super) echoed: EventId,
    /// One past the index of the `Spin` event that holds its present turn back; 0 if none does.
    pub(super) spin_end: u32,
    /// What it asked for when it suspended.
    pub request: Request,
    pub(super) job: Option<Job>,
    pub(super) stack: usize,
    /// The last hint since its last operation, and their number.
    pub(super) hint: Option<Site>,
    pub(super) hints: u32,
    /// Its accesses to cells since its last operation.
    pub(super) cell_accesses: u32,
    /// It suspended in a hint, so `request` is stale.
    pub resting: bool,
    /// Its path may differ between runs through no fault of the test.
    pub(super) excused: bool,
    /// While it is suspended, the panics that it is part way through.
    pub(super) hidden_panics: u32,
    /// Where and why it last began to panic.
    pub(super) panic: Option<String>,
}

impl Thread {
    pub(super) fn absent(site: Site) -> Thread {
        Thread {
            status: Status::Absent,
            cursor: 0,
            skipped: 0,
            echoes: 0,
            echoed: NONE,
            spin_end: 0,
            request: Request::marker(Kind::Start, &super::threads::START, site),
            job: None,
            stack: super::coroutine::DEFAULT_STACK,
            hint: None,
            hints: 0,
            cell_accesses: 0,
            resting: false,
            excused: false,
            hidden_panics: 0,
            panic: None,
        }
    }

    /// How many events lie before the code that it is running.
    #[inline]
    pub(super) fn position(&self) -> u32 {
        self.cursor + self.skipped
    }
}

/// How to run a test, beyond what its executions mean.
#[derive(Clone, Copy)]
pub(crate) struct Settings {
    pub semantics: Semantics,
    pub scope: Scope,
    pub load_buffering: bool,
    pub spin_limit: Option<u32>,
    /// Whether the test was written for loom, and so may lean on what the checker cannot see.
    pub facade: bool,
    /// Where the model was started.
    pub site: Site,
}

pub(crate) struct Execution {
    pub settings: Settings,
    pub search: Search,
    pub(super) strategy: Strategy,
    pub threads: Vec<Thread>,
    pub(super) current: usize,
    /// The thread to run when the current one suspends; `None` ends the run.
    pub(super) next: Option<usize>,
    /// Events of the graph that this run has not performed yet.
    pub(super) unreplayed: u32,
    /// The size of the graph when this run began to extend it.
    pub(super) replayed: u32,
    /// Operations that the current thread has added since it was scheduled.
    pub(super) slice: u32,
    /// The events in the order they ran, without write halves and parked reads.
    pub performed: Vec<EventId>,
    pub(super) objects: Objects,
    pub(super) heap: Heap,
    pub(super) storage: Storage,
    pub ledger: Ledger,
    /// Set by each run of a refinement check.
    pub client: Option<Box<Client>>,
    pub(super) overrides: Option<Installed>,
    pub(super) loops: Loops,
    pub(super) named_reads: NamedReads,
    /// The places of the load and the store of the first load-buffering race that was met.
    pub buffering_race: Option<[Site; 2]>,
    pub(super) cycles: Cycles,
    pub(super) speculation: Speculation,
    pub(super) script: Option<Script>,
    pub fit: Fit,
    pub stacks: Option<Stacks>,
    pub fault: Option<Fault>,
    /// After a fault, the operations left to a thread that is let finish its unwinding.
    pub(super) grace: Option<u32>,
    pub(super) stack_limit: usize,
    pub deadline: Deadline,
    pub(super) gaps: BTreeSet<Gap>,
}

impl Execution {
    pub(super) fn new(settings: Settings) -> Execution {
        Execution {
            settings,
            search: Search::new(settings.semantics.model, settings.semantics.spurious),
            strategy: Strategy::new(settings.scope, settings.facade),
            threads: Vec::new(),
            current: 0,
            next: None,
            unreplayed: 0,
            replayed: 0,
            slice: 0,
            performed: Vec::new(),
            objects: Objects::new(),
            heap: Heap::default(),
            storage: Storage::default(),
            client: None,
            overrides: None,
            ledger: Ledger::new(matches!(settings.scope, Scope::Samples(_))),
            loops: Loops::new(settings.spin_limit),
            named_reads: NamedReads::default(),
            buffering_race: None,
            cycles: Cycles::default(),
            speculation: Speculation::default(),
            script: None,
            fit: Fit::None,
            stacks: None,
            fault: None,
            grace: None,
            stack_limit: 0,
            deadline: Deadline::default(),
            gaps: BTreeSet::new(),
        }
    }

    pub(super) fn begin(&mut self, main: Job) {
        let (site, count) = (self.settings.site, self.graph().thread_count());
        self.threads.clear();
        self.threads.resize_with(count, || Thread::absent(site));
        self.threads[0].status = Status::Unstarted;
        self.threads[0].job = Some(main);
        (self.current, self.next, self.slice) = (0, Some(0), 0);
        self.unreplayed = self.graph().len();
        self.replayed = self.unreplayed;
        self.performed.clear();
        self.objects.begin_execution(self.search.graph().location_count());
        self.storage.begin_execution();
        self.ledger.begin_execution();
        self.loops.begin_execution();
        self.deadline.begin_execution();
        self.begin_speculation();
    }

    #[inline]
    pub fn graph(&self) -> &Graph {
        self.search.graph()
    }

    /// The seed of what has run so far.
    pub fn seed(&self) -> Seed {
        Seed::of(self.settings.semantics, self.graph(), &self.performed)
    }

    pub fn gaps(&self) -> impl Iterator<Item = Gap> + '_ {
        let unfair = self.search.cut_by_fairness().then_some(Gap::Fairness);
        let unjudged = self.ledger.has_unjudged_calls.then_some(Gap::SpinningCalls);
        self.gaps.iter().copied().chain(unfair).chain(unjudged).chain(self.strategy.gap())
    }

    /// Ends the run. Only the first fault counts.
    #[cold]
    pub(super) fn fail(&mut self, kind: FailureKind, message: String) {
        if self.fault.is_none() {
            self.fault = Some(Fault::new(kind, message));
        }
    }

    /// What happens before the code that the current thread is running.
    #[inline]
    pub(super) fn view(&self) -> &[u32] {
        let last = self.threads[self.current].cursor as usize - 1;
        self.graph().happens_before(self.graph().thread(self.current)[last])
    }

    /// The first event of `thread` that is yet to be replayed.
    #[inline]
    pub(super) fn upcoming(&self, thread: usize) -> Option<EventId> {
        self.graph().thread(thread).get(self.threads[thread].cursor as usize).copied()
    }

    /// Performs `request` for the current thread, and returns the event that holds the answer.
    /// `None` if the thread must suspend, or the execution has failed.
    #[inline(always)]
    pub(super) fn perform(&mut self, request: &Request) -> Option<EventId> {
        while self.fault.is_none() {
            let progress = if self.speculation.is_active() {
                self.speculate(request)
            } else if let Some(id) = self.upcoming(self.current) {
                self.replay(id, request)
            } else if self.unreplayed > 0 {
                self.next = self.thread_to_replay();
                Progress::Suspend
            } else if self.script.is_some() {
                self.follow_script(request)
            } else {
                self.extend(request)
            };
            let thread = &mut self.threads[self.current];
            match progress {
                Progress::Done(id) if self.fault.is_none() => {
                    (thread.hint, thread.hints, thread.cell_accesses) = (None, 0, 0);
                    return Some(id);
                }
                Progress::Suspend => {
                    thread.request = *request;
                    return None;
                }
                _ => {}
            }
        }
        None
    }

    /// Notes that the current thread has performed `id`, with its write half if it has one.
    #[inline(always)]
    pub(super) fn complete(&mut self, id: EventId, request: &Request) -> Progress {
        let event = &self.search.graph()[id];
        self.threads[self.current].cursor = event.index + 1 + u32::from(event.paired);
        self.performed.push(id);
        if request.object != NONE && self.objects[request.object].write.is_some() {
            self.check_atomic_access(request);
        }
        Progress::Done(id)
    }
}
