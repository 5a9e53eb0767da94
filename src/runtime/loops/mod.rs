//! Loops that wait for another thread.
//!
//! **Spin loops** change nothing. A thread's local state is invisible, so a turn that repeats the
//! last is only a suspicion: the thread runs on with the same answers, as ordinary events. If it
//! keeps going for many turns, those events are replaced by one `Spin` event, and the next turn
//! must read something new. Every sequence of *different* turns is still explored.
//!
//! **Loops that write** on each turn have endless executions. Once a loop has shown itself to be
//! one, its turns after the first few read only the latest writes, and the search says that it
//! was not exhaustive.

mod cycle;
mod fairness;
mod gate;
mod known;
mod named_reads;
mod turns;

pub(super) use cycle::{Cycle, SETTLED_TURNS, cycle};
pub(super) use gate::{Gate, gate};
pub(crate) use known::KnownLoop;
pub(super) use known::{FIRST_PROOF, KnownLoops, LATER_PROOF};
pub(super) use named_reads::NamedReads;
pub(super) use turns::{
    MAX_PERIOD, Visit, asks_for, brought_news, has_news, is_quiet, last_visit, same_answer,
};
