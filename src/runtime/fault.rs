//! The ways in which an execution can fail.

use crate::base::Site;
use crate::graph::EventId;
use std::any::Any;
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
    /// Under `cargo wmlin`, a thread used an address at which there is no memory.
    BadAddress,
    /// Under `cargo wmlin`, the test did what cannot be modelled, such as opening a socket.
    Unsupported,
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
            Self::BadAddress => "bad address",
            Self::Unsupported => "unsupported",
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
    /// The execution has more events or threads than a graph holds.
    TooLong,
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

pub(crate) fn payload_text(payload: &(dyn Any + Send)) -> &str {
    let text = payload.downcast_ref::<&str>().copied();
    text.or_else(|| payload.downcast_ref::<String>().map(String::as_str))
        .unwrap_or("(a value that is not text)")
}
