//! How to run a test.

use super::fault::Fault;
use super::request::ObjectId;
use crate::base::{NotExhaustive, Site};
use crate::explore::Method;
use crate::seed::Semantics;
use std::collections::BTreeSet;
use std::time::Instant;
#[cfg(wmlin_object)]
use std::{alloc::Layout, any::Any, ptr::NonNull};

/// What the runtime asks of the code between it and the test.
pub(crate) trait FrontEnd: Sync {
    fn begin_run(&self) {}

    /// The threads have stopped. If the execution `is_complete`, it may yet be found at fault.
    fn end_run(
        &self,
        _is_complete: bool,
        _not_exhaustive: &mut BTreeSet<NotExhaustive>,
    ) -> Option<Fault> {
        None
    }

    /// Runs in each model thread before its closure.
    fn begin_thread(&self, _thread: usize) {}

    /// Runs in each model thread when its closure has returned, before it counts as finished.
    fn end_thread(&self, site: Site);

    /// What `thread` has done since its event `index` now counts as done there, since the graph
    /// leaves those turns of a spin loop out.
    fn collapse(&self, _thread: usize, _index: u32) {}

    /// Whether a run may depart from its graph through no fault of the test.
    fn may_diverge(&self) -> bool {
        false
    }

    /// The memory of a tracked allocation, at `reused` if that is given.
    #[cfg(wmlin_object)]
    fn allocate(&self, layout: Layout, reused: Option<NonNull<u8>>, site: Site) -> NonNull<u8>;

    /// The life of such memory ends.
    #[cfg(wmlin_object)]
    fn free(&self, memory: NonNull<u8>, size: usize, site: Site);

    /// Whether the test was written with no model in mind, so that its loops may be long.
    fn has_long_loops(&self) -> bool {
        false
    }

    /// Whether `thread` is unwinding, if it has thread-locals of its own.
    fn is_unwinding(&self, _thread: usize) -> bool {
        false
    }

    /// The threads that the run has told apart from their twins, if they have any.
    fn told_apart(&self) -> u64 {
        0
    }

    /// What it knows of a run whose only thread is suspended, if a later run can go on from there.
    #[cfg(wmlin_object)]
    fn keep_start(&self) -> Option<Box<dyn Any>>;

    #[cfg(wmlin_object)]
    fn restore_start(&self, start: &dyn Any);

    /// What reports call an object of the last run, if there is a better name than a number.
    fn name(&self, _object: ObjectId) -> Option<String> {
        None
    }
}

/// What becomes of recorded calls.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum CallMode {
    /// Their histories must be linearizable.
    Checked,
    /// They run, and something else judges the execution.
    Unchecked,
    /// Each is one step of the specification, and its body does not run.
    Atomic,
}

/// The reductions, which need all that only `cargo wmlin` sees.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Reductions {
    /// A turn that leaves everything as it was is a wait.
    pub idle: bool,
    /// So is one that only changes how long the thread backs off.
    pub back_off: bool,
    /// A turn that only reloads what was loaded before the loop adds nothing to a later load.
    pub retries: bool,
    /// A loop that gives up is left after its first turn, or its last.
    pub bounded: bool,
    /// A turn that undoes its own writes is a wait, unless another thread has seen them.
    pub undone: bool,
    /// The updates of a reference count have no order, unless something depends on it.
    pub counts: bool,
    /// The search under `Rc11` serves the hardware models too.
    pub models: bool,
    /// Threads with the same code and captures do not change places.
    pub twins: bool,
    /// A long start of the test runs once.
    pub start: bool,
}

impl Reductions {
    pub const ALL: Reductions = Reductions {
        idle: true,
        back_off: true,
        retries: true,
        bounded: true,
        undone: true,
        counts: true,
        models: true,
        twins: true,
        start: true,
    };
}

#[derive(Clone, Copy)]
pub(crate) struct Settings {
    pub semantics: Semantics,
    pub method: Method,
    pub calls: CallMode,
    pub spin_limit: Option<u32>,
    /// Whether the test was written for loom, and so may lean on what the checker cannot see.
    pub facade: bool,
    pub reductions: Reductions,
    /// False for the seeds and checkpoints of the first release, which need its events.
    pub is_revised: bool,
    /// The time after which a long execution is abandoned.
    pub deadline: Option<Instant>,
    pub front_end: &'static dyn FrontEnd,
    /// Where the model was started.
    pub site: Site,
}
