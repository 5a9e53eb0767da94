//! What a thread asks of the runtime, and the answer.

use crate::base::Site;
use crate::graph::{Event, Kind, MemOrder, NONE, Op, Rule, TIMER};

/// An index into one execution's table.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct ObjectId(pub(super) u32);

impl ObjectId {
    pub const NONE: ObjectId = ObjectId(NONE);

    #[cfg(wmlin_object)]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// An operation that a thread is about to perform.
#[derive(Clone, Copy)]
pub(crate) struct Request {
    pub kind: Kind,
    pub op: Op,
    pub object: ObjectId,
    /// The value to store, or the thread to join.
    pub operand: u64,
    pub site: Site,
    /// Where the locals of its thread begin, once the runtime has it.
    pub locals: usize,
}

impl Request {
    #[inline]
    pub fn is_timer(&self) -> bool {
        std::ptr::eq(self.op.rule, &TIMER)
    }

    #[inline]
    pub fn new(kind: Kind, op: Op, site: Site) -> Request {
        Request { kind, op, object: ObjectId::NONE, operand: 0, site, locals: 0 }
    }

    #[inline]
    pub fn marker(kind: Kind, rule: &'static Rule, site: Site) -> Request {
        Request::new(kind, Op::new(rule, MemOrder::RELAXED), site)
    }
}

/// The result of an operation.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Found {
    /// The value read.
    pub value: u64,
    pub wrote: bool,
    /// The variant taken, the choice made, or the thread spawned.
    pub variant: u32,
}

impl Found {
    /// The answer to a wait whose timer has fired.
    pub const TIMED_OUT: Found = Found { value: 0, wrote: false, variant: u32::MAX };

    #[inline]
    pub fn of(event: &Event) -> Found {
        Found { value: event.value, wrote: event.paired, variant: event.variant }
    }
}
