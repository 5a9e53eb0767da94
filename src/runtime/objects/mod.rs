//! The atomics, locks, cells and allocations of a run, and the data races on them.

mod heap;
mod races;
mod table;

pub(crate) use heap::Shown;
pub(super) use heap::{Block, Freed, Heap};
pub(super) use races::{Present, Race};
pub(crate) use table::{Handle, Objects, Use};
