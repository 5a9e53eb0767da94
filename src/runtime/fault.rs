//! The ways in which an execution can fail.

use crate::graph::{EventId, Site};
use std::fmt;

/// What went wrong in a model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FailureKind {
    /// A history of recorded calls has no order that the specification accepts.
    NotLinearizable,
    /// A client observes something of an implementation that it cannot of the specification.
    NotRefinement,
    /// A thread, or a specification, panicked.
    Panic,
    /// Two accesses conflict and are unordered; also a use after free or a double free.
    DataRace,
    /// Every unfinished thread is blocked.
    Deadlock,
    /// A thread spins, and nothing is left that could end its loop.
    Livelock,
    /// An `Arc` or a tracked allocation outlived the execution.
    Leak,
    /// The test did something different although it was given the same values.
    Nondeterminism,
    /// An execution outgrew a limit: on events, threads or stack.
    Limit,
    /// wmlin was used in a way that it cannot check.
    Usage,
}

impl fmt::Display for FailureKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::NotLinearizable => "not linearizable",
            Self::NotRefinement => "not a refinement",
            Self::Panic => "panic",
            Self::DataRace => "data race",
            Self::Deadlock => "deadlock",
            Self::Livelock => "livelock",
            Self::Leak => "leak",
            Self::Nondeterminism => "nondeterministic test",
            Self::Limit => "limit reached",
            Self::Usage => "usage error",
        })
    }
}

pub(crate) struct Fault {
    pub kind: FailureKind,
    pub message: String,
    pub evidence: Evidence,
}

impl Fault {
    pub fn new(kind: FailureKind, message: String) -> Fault {
        Fault { kind, message, evidence: Evidence::None }
    }
}

/// What the steps of a report must show, beyond the graph.
pub(crate) enum Evidence {
    None,
    /// The access that ran first, and the other.
    Race(Box<[Racer; 2]>),
    /// Stores, in the order in which they take effect.
    Order(Vec<EventId>),
}

/// One access of a data race.
#[derive(Clone, Copy)]
pub(crate) struct Racer {
    pub thread: usize,
    /// How many events of its thread lie before it.
    pub position: u32,
    /// How many invocations and responses had been recorded.
    pub points: u16,
    pub verb: &'static str,
    pub site: Option<Site>,
    /// Whether it is the event at `position`.
    pub is_event: bool,
}

impl fmt::Display for Racer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} by thread {}", self.verb, self.thread)?;
        self.site.map_or(Ok(()), |site| write!(f, " at {site}"))
    }
}

/// Why a search that found no failure may still have left executions out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Gap {
    ExecutionBudget,
    TimeBudget,
    Replay,
    Preemptions,
    Sampling,
    Fairness,
    LongLoop,
    SpinningCalls,
    Departure,
    UnsafeGuess,
    UnconfirmedFault,
    TooManyGuesses,
}

impl fmt::Display for Gap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::ExecutionBudget => "the budget of executions ran out (`max_executions`)",
            Self::TimeBudget => "the time ran out (`max_duration`)",
            Self::Replay => "a seed names one execution",
            Self::Preemptions => "the preemption bound left schedules out",
            Self::Sampling => "executions were sampled",
            Self::Fairness => "a loop that writes, or whose turns never repeat, was cut by the fairness bound",
            Self::LongLoop => {
                "a loop that was taken for a spin loop gave up by itself (raise `spin_limit`)"
            }
            Self::SpinningCalls => {
                "a spin loop makes recorded calls that differ, or change the specification's \
                 state, and those of its later turns were not checked (bound the loop)"
            }
            Self::Departure => {
                "the test took another path on replay, as when the allocator reuses an address"
            }
            Self::UnsafeGuess => {
                "load buffering was left out where it needs an address, or the state of a lock, \
                 channel or `Arc`, before that exists"
            }
            Self::UnconfirmedFault => {
                "a run with load buffering met freed memory or a limit before it was known to be possible"
            }
            Self::TooManyGuesses => "load buffering had too many candidates to try them all",
        })
    }
}
