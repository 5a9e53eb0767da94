//! Model threads: where each stands, and the coroutine that runs it.

#[cfg_attr(wmlin_object, path = "fixed.rs")]
pub(super) mod coroutine;
pub(super) mod frames;
#[cfg(not(wmlin_object))]
mod overflow;
#[cfg(wmlin_object)]
pub(crate) mod regions;
#[cfg(wmlin_object)]
pub(crate) mod side;
mod stacks;
mod table;
#[cfg(wmlin_object)]
pub(crate) mod turn;
pub(super) mod turns;
pub(super) mod twins;
pub(super) mod unwinding;

pub(super) use stacks::Stacks;
pub(crate) use table::{Job, Status, Threads};
pub(super) use table::{SLICE, ThreadState};
