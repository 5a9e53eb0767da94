//! The nodes of an execution graph.

use super::{EventId, LocationId, MemOrder, NONE, Op};
use crate::base::Site;

/// Threads in one execution, the first included. Sets of threads are `u64` masks.
pub(crate) const MAX_THREADS: usize = 64;

/// A `Join` whose source is the latest event of a thread that could not go on, so that time passed.
///
/// What came before it is among its causes, and has become visible. It does not happen before it:
/// with  A: x = 1   B: sleep; read x  a plain `x` is still a data race.
pub(crate) static TIMER: super::Rule = super::Rule::plain("a timer");

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum Kind {
    Read,
    Write,
    Fence,
    /// `variant` is the child, and `op.args[0]`, unless it is 0, the thread of which that is a twin.
    Spawn,
    /// `source` is the spawn.
    Start,
    Finish,
    /// `source` is the other thread's finish.
    Join,
    /// A free choice of `variant` below `op.args[0]`.
    Choice,
    /// The last `variant` events repeat for `value` more events, which the graph leaves out. A retrace
    /// makes at most `op.args[1]` of them, and `streak` turns were kept for the loop's locals.
    Spin,
    /// A blocking read that found `source` unusable. The thread's next read takes a later write.
    Parked,
}

impl Kind {
    /// Whether loom could preempt a thread before such an event.
    pub fn is_preemptible(self, op: &Op) -> bool {
        matches!(self, Kind::Read | Kind::Write | Kind::Join | Kind::Finish) && !op.rule.unlocks
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Event {
    pub kind: Kind,
    pub thread: u8,
    /// The ordering in effect, which for a compare-exchange depends on its outcome.
    pub order: MemOrder,
    /// One half of a read-modify-write that wrote.
    pub paired: bool,
    /// A write that is read by an event added before it.
    pub revisits: bool,
    /// A read whose other sources the fairness bound leaves out, or a `Spin` after which its loop gives up.
    pub frozen: bool,
    /// For the last read of a spinning turn, the distance back to the read that it must not repeat.
    pub differs_from: u16,
    /// Position in its thread.
    pub index: u32,
    pub location: LocationId,
    pub source: EventId,
    /// A write's position in coherence order; `NONE` while it has none.
    pub(super) rank: u32,
    pub(super) next_reader: EventId,
    /// For a write, the first of the run of writes that only wrote its value back.
    pub origin: EventId,
    pub variant: u32,
    /// How often the thread has come back to this read with nothing new.
    pub streak: u32,
    /// One past the index of the thread's latest event, up to this one, with each of the
    /// memory model's two tags; 0 if there is none.
    pub tagged: [u32; 2],
    /// The same for release fences.
    pub(super) release_fence: u32,
    /// How many of the thread's events lie before its last hint so far.
    pub before_hint: u32,
    /// The value read or written, as of the latest run.
    pub value: u64,
    pub op: Op,
    pub site: Site,
    /// The last spin or yield hint between this event and the next.
    pub hint: Option<Site>,
}

impl Event {
    #[inline]
    pub fn new(kind: Kind, thread: usize, op: Op, site: Site) -> Event {
        Event {
            kind,
            thread: thread as u8,
            order: op.success,
            paired: false,
            revisits: false,
            frozen: false,
            differs_from: 0,
            index: 0,
            location: LocationId::NONE,
            source: EventId::NONE,
            rank: NONE,
            next_reader: EventId::NONE,
            origin: EventId::NONE,
            variant: 0,
            streak: 0,
            tagged: [0; 2],
            release_fence: 0,
            before_hint: 0,
            value: 0,
            op,
            site,
            hint: None,
        }
    }

    #[inline]
    pub fn thread(&self) -> usize {
        self.thread as usize
    }

    #[inline]
    pub fn is_access(&self) -> bool {
        matches!(self.kind, Kind::Read | Kind::Write)
    }

    /// Whether it serves the search alone, and means nothing to a memory model.
    #[inline]
    pub fn is_bookkeeping(&self) -> bool {
        matches!(self.kind, Kind::Choice | Kind::Spin | Kind::Parked)
    }

    #[inline]
    pub fn is_spurious(&self) -> bool {
        self.kind == Kind::Read
            && self.variant > 0
            && self.op.rule.variants == super::Variants::Spurious
    }

    #[inline]
    pub fn is_timer(&self) -> bool {
        std::ptr::eq(self.op.rule, &TIMER)
    }

    /// Whether it is a wait that has ended with no wake-up.
    #[inline]
    pub fn woke_early(&self) -> bool {
        self.variant > 0 && self.op.rule.blocks
    }

    /// The `before_hint` of the next event in its thread. An early wake-up is a hint, as in loom.
    #[inline]
    pub fn next_before_hint(&self) -> u32 {
        if self.hint.is_some() || self.woke_early() { self.index + 1 } else { self.before_hint }
    }

    /// Whether `view` holds this event.
    #[inline]
    pub fn is_in(&self, view: &[u32]) -> bool {
        self.index < view[self.thread()]
    }
}
