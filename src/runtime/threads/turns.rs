//! What `cargo wmlin` has reported of a thread's latest turns. Without it, all this stays empty.

use crate::base::Site;

/// Turns in a row that have changed nothing but counters, on which no access depends.
#[derive(Clone, Copy)]
pub(crate) struct Counted {
    /// The positions at which they begin and end, and the events of each.
    pub from: u32,
    pub to: u32,
    pub period: u32,
    /// Whether a counter can end the loop.
    pub gives_up: bool,
    pub site: Site,
}

/// A volatile read that has raced with an earlier write, and the positions of the two.
#[derive(Clone, Copy)]
#[cfg_attr(not(wmlin_object), allow(dead_code))]
pub(crate) struct Glimpse {
    pub writer: usize,
    pub written_at: u32,
    pub read_at: u32,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Turns {
    /// The position at which its last turn began, if that was idle. It then makes no further event.
    pub idle_from: Option<u32>,
    /// Whether its idle turns are run after all, until they have become a `Spin` event.
    pub waits_on: bool,
    pub counted: Option<Counted>,
    pub glimpse: Option<Glimpse>,
    /// From the first position on, its state has come back after each so many events. It last did so
    /// for the state at the last position.
    pub repeat: Option<(u32, u32, u32)>,
    /// Its uses of the state that front ends keep in the runtime.
    pub effects: u32,
}
