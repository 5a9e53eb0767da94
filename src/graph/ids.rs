//! The numbers by which a graph knows its events and locations.

use std::ops::{Add, Sub};

/// No rank, or no index.
pub(crate) const NONE: u32 = u32::MAX;

/// An event's place in the order in which events were added.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct EventId(pub u32);

impl EventId {
    pub const FIRST: EventId = EventId(0);
    /// The write that gives a location its initial value. It sorts after every event.
    pub const INIT: EventId = EventId(NONE - 1);
    pub const NONE: EventId = EventId(NONE);

    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// Whether it is neither `INIT` nor `NONE`.
    #[inline]
    pub fn is_event(self) -> bool {
        self < EventId::INIT
    }

    /// This event and the later ones, up to but without `end`.
    #[inline]
    pub fn until(self, end: EventId) -> impl DoubleEndedIterator<Item = EventId> + Clone {
        (self.0..end.0).map(EventId)
    }
}

/// An order of moments numbers its nodes so that each event keeps its own number.
impl From<EventId> for u32 {
    #[inline]
    fn from(id: EventId) -> u32 {
        id.0
    }
}

impl Add<u32> for EventId {
    type Output = EventId;

    #[inline]
    fn add(self, events: u32) -> EventId {
        EventId(self.0 + events)
    }
}

impl Sub<u32> for EventId {
    type Output = EventId;

    #[inline]
    fn sub(self, events: u32) -> EventId {
        EventId(self.0 - events)
    }
}

/// The number by which the graph knows an atomic, or a word of a lock.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct LocationId(pub u32);

impl LocationId {
    pub const NONE: LocationId = LocationId(NONE);

    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}
