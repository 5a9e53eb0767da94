//! Model threads: where each stands, and the coroutine that runs it.

pub(super) mod coroutine;
mod stacks;
mod table;
pub(super) mod unwinding;

pub(super) use stacks::Stacks;
pub(crate) use table::{Job, Status, Threads};
pub(super) use table::{SLICE, ThreadState};
