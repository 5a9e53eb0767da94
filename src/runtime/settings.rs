//! How to run a test.

use crate::base::Site;
use crate::explore::Method;
use crate::seed::Semantics;
use std::time::Instant;

/// What the runtime asks of the code between it and the test.
pub(crate) trait FrontEnd: Sync {
    /// Runs in each model thread when its closure has returned, before it counts as finished.
    fn end_thread(&self, site: Site);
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

#[derive(Clone, Copy)]
pub(crate) struct Settings {
    pub semantics: Semantics,
    pub method: Method,
    pub calls: CallMode,
    pub spin_limit: Option<u32>,
    /// Whether the test was written for loom, and so may lean on what the checker cannot see.
    pub facade: bool,
    /// The time after which a long execution is abandoned.
    pub deadline: Option<Instant>,
    pub front_end: &'static dyn FrontEnd,
    /// Where the model was started.
    pub site: Site,
}
