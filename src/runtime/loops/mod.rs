//! Loops that wait for another thread.
//!
//! **Spin loops** change nothing. The heap is invisible, so a turn that repeats the last is only a
//! suspicion: the thread runs on with the same answers, as ordinary events. If it keeps going for
//! many turns, one `Spin` event replaces those in which its locals only repeat, and the next turn
//! must read something new. Every sequence of *different* turns is still explored. If the locals
//! never repeat, the search says that it was not exhaustive.
//!
//! **Loops that write** on each turn have endless executions. Once a loop has shown itself to be
//! one, its turns after the first few read only the latest writes, and the search says that it
//! was not exhaustive.

mod cycle;
mod fairness;
mod gate;
mod known;
mod locals;
mod named_reads;
mod turns;

pub(super) use cycle::{Cycle, SETTLED_TURNS, cycle};
pub(super) use gate::{Gate, gate};
pub(crate) use known::{Endless, KnownLoop};
pub(super) use known::{FIRST_PROOF, KnownLoops, LATER_PROOF};
pub(super) use locals::{Locals, Samples, Trial, own_locals};
pub(super) use named_reads::NamedReads;
pub(super) use turns::{
    MAX_PERIOD, UndoneTurn, Visit, asks_for, brought_news, has_news, is_quiet, last_visit,
    same_answer,
};
