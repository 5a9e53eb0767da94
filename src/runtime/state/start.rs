//! A run at the end of its start, from which later runs can go on.

use crate::graph::{EventId, Kind, LocationId};
use crate::runtime::objects::{Heap, Objects};
use crate::runtime::threads::ThreadState;
use std::any::Any;

pub(crate) struct Start {
    /// Of each event so far.
    pub choices: Vec<(Kind, u32, LocationId)>,
    /// The one thread, and where its stack stands.
    pub thread: ThreadState,
    pub stack_top: usize,
    pub performed: Vec<EventId>,
    pub objects: Objects,
    pub heap: Heap,
    pub counts: Vec<u32>,
    pub is_revised: bool,
    pub front_end: Box<dyn Any>,
}
