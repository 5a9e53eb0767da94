//! The one interface for a way of searching.

use super::division::{Schedules, Stack};
use super::tree::{Search, Subtrees};
use crate::base::NotExhaustive;
use crate::graph::{Event, EventId, Graph, LocationId};
use std::ops::Range;

/// Runs that are yet to be made. It is empty for a search that cannot be divided, whose rest
/// stays inside its strategy.
#[derive(Default)]
pub(crate) struct Work {
    pub subtrees: Option<Subtrees>,
    /// For a search over schedules.
    pub stack: Option<Stack>,
    /// For a search whose runs have numbers, and do not depend on each other.
    pub numbers: Range<u64>,
}

impl From<Subtrees> for Work {
    fn from(subtrees: Subtrees) -> Work {
        Work { subtrees: Some(subtrees), ..Work::default() }
    }
}

impl From<Stack> for Work {
    fn from(stack: Stack) -> Work {
        Work { stack: Some(stack), ..Work::default() }
    }
}

impl From<Range<u64>> for Work {
    fn from(numbers: Range<u64>) -> Work {
        Work { numbers, ..Work::default() }
    }
}

/// What a strategy wants of the scheduler. It is asked once, so that a search which leaves the
/// schedule free pays for no call on each operation.
#[derive(Clone, Copy, Default)]
pub(crate) struct Scheduling {
    /// It chooses the threads, and a graph is retraced in the order in which it ran.
    pub steers: bool,
    /// A schedule is tried even if it only lets a thread block, queue or wake early.
    pub tries_waits: bool,
}

/// What the search needs to know of the thread that is running.
#[derive(Clone, Copy)]
pub(crate) struct Running {
    pub thread: usize,
    /// Whether it has hinted since its last operation.
    pub hinted: bool,
    /// Whether it has added an operation since it was scheduled.
    pub has_moved: bool,
    /// Whether its next operation is a wait that times out unless others go first.
    pub is_timed: bool,
}

/// What the search needs to know of a suspended thread.
#[derive(Clone, Copy)]
pub(crate) struct Waiting {
    pub enabled: bool,
    /// Whether its next operation is one that can block.
    pub may_block: bool,
    /// The location of its next access, or `NONE`.
    pub location: LocationId,
    /// Whether it is blocked in a wait that may yet end with no wake-up.
    pub may_wake_early: bool,
    /// Whether loom could preempt it before its next operation.
    pub is_preemptible: bool,
    /// Whether that operation is on one of the test's own atomics.
    pub is_atomic: bool,
    /// Whether that operation tries a lock or the like, and would fail.
    pub tries_in_vain: bool,
    /// See [`Running::is_timed`].
    pub is_timed: bool,
    /// Whether it has just used up its slice.
    pub has_run_long: bool,
    /// Its hints since its last event. An early wake-up and the end of a slice count too.
    pub hints: u32,
    /// The thread that it is about to join.
    pub joins: Option<usize>,
    /// If it must let the others go first, for how many turns it has polled without news; else 0.
    pub polls: u32,
}

/// What a run has shown of its [plan](Strategy::plan).
pub(crate) enum Guessed {
    /// Every guess came true.
    Confirmed,
    /// The thread of the event does not go on with it, or `by_value` with its value.
    Refuted { event: EventId, by_value: bool },
    /// The event had other operands than expected.
    Amended(EventId),
    /// The run stopped before its guesses had come true, and is no execution.
    Discarded,
}

/// A way of searching. A run retraces the graph of the [`Search`], and then extends it.
pub(crate) trait Strategy {
    /// Finds the next run, and stays there until it begins. False if none is left.
    fn next_run(&mut self, search: &mut Search) -> bool;

    /// The run that was found begins, with so many loops known.
    fn begin_run(&mut self, search: &mut Search, known_loops: u32);

    /// Why the runs so far are not all executions.
    fn not_exhaustive(&self) -> Vec<NotExhaustive> {
        Vec::new()
    }

    // Dividing the search. The defaults keep it whole.

    /// All that is left, which it must be given back before it goes on. Before the first run, that
    /// is the whole search.
    fn save(&mut self, _search: &mut Search) -> Work {
        Work::default()
    }

    /// Goes on with `work`, which may come from another worker.
    fn load(&mut self, _search: &mut Search, _work: &mut Work) {}

    /// Gives up some of what is left. Only just after a run.
    fn split(&mut self, _search: &mut Search) -> Option<Work> {
        None
    }

    /// Sorts as the runs of an undivided search follow each other.
    fn position(&self) -> Vec<u64> {
        Vec::new()
    }

    fn schedules(&mut self) -> Option<&mut dyn Schedules> {
        None
    }

    // Steering a run. The others are asked only if `scheduling` says so.

    fn scheduling(&self) -> Scheduling {
        Scheduling::default()
    }

    /// Whether a thread is to be picked before the next operation of the one that is running.
    fn interrupts(&mut self, _search: &mut Search, _running: Running) -> bool {
        false
    }

    /// The thread to run, with `current` suspended. `None` lets them take turns.
    fn pick(&mut self, _: &mut Search, _threads: &[Waiting], _current: usize) -> Option<usize> {
        None
    }

    /// Adds `event` with the choice to try first.
    fn add(&mut self, search: &mut Search, event: Event) -> EventId {
        search.add(event)
    }

    /// Gives a wait that has only just begun its chance to end spuriously. Returns the event, if
    /// one was added: the wake-up, or a `Parked` one whose other choice is to wake.
    fn begin_wait(&mut self, _search: &mut Search, _event: Event) -> Option<EventId> {
        None
    }

    /// Whether a read that the thread has made before takes the latest write, rather than the
    /// same as last time.
    fn wants_news(&self, _graph: &Graph, _hinted: bool) -> bool {
        false
    }

    /// The events from `length` on, all added in this run, are gone.
    fn take_back(&mut self, _length: EventId) {}

    /// `thread` turns exploring on or off, from the event `next` on, or else from its own next
    /// event. False if that is ignored.
    fn explores_from(&mut self, _thread: usize, _next: Option<EventId>, _explores: bool) -> bool {
        false
    }

    // Guessing.

    /// The order in which to run the graph, if some of its reads come before their sources.
    fn plan(&self) -> &[EventId] {
        &[]
    }

    fn learn(&mut self, _search: &mut Search, _guessed: Guessed) {}
}
