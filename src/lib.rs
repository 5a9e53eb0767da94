//! A stateless model checker for concurrent Rust.
//!
//! [`model`] runs a small test in every way that x86, ARM and Rust's own memory model allow. It
//! fails on a panic, a data race, a deadlock or a leak, and on calls that are not *linearizable*:
//! whose results no one-at-a-time order of them would give.
//!
//! ```
//! use wmlin::specs::{Counter, CounterOp};
//! use wmlin::sync::Arc;
//! use wmlin::sync::atomic::{AtomicI64, Ordering::SeqCst};
//! use wmlin::{Builder, FailureKind, Recorder, thread};
//!
//! fn add_twice(add_one: fn(&AtomicI64) -> i64) {
//!     let count = Arc::new(AtomicI64::new(0));
//!     let log = Recorder::new(Counter::default());
//!     let add = move || log.call(CounterOp::FetchAdd(1), || Some(add_one(&count)));
//!     let other = thread::spawn(add.clone());
//!     add();
//!     other.join().unwrap();
//! }
//!
//! wmlin::model(|| add_twice(|count| count.fetch_add(1, SeqCst)));
//!
//! let in_two_steps = |count: &AtomicI64| {
//!     let old = count.load(SeqCst);
//!     count.store(old + 1, SeqCst);
//!     old
//! };
//! let failure = Builder::new().try_check(|| add_twice(in_two_steps)).unwrap_err();
//! assert_eq!(failure.kind(), FailureKind::NotLinearizable);
//! ```
//!
//! # Writing a test
//!
//! 1. Build the structure on [`sync`], [`thread`], [`cell`] and [`alloc`] instead of std's.
//! 2. Say what it does with a [`Spec`] or a [`NondetSpec`], or take one from [`specs`].
//! 3. Inside the model, create it and a [`Recorder`], and make a few calls from a few threads.
//!    Or describe its operations in a [`Scenario`], and wmlin tries every small client.
//!
//! [`Calls`] does without steps 2 and 3: the structure, run one call at a time, is its own
//! specification.
//!
//! [`Builder`] has the options, among them the [`MemoryModel`] and the [`Criterion`]. The default
//! criterion asks that a call takes effect before it returns, which a plain `Release` store does
//! not give; [`Criterion::HappensBefore`] asks less.
//!
//! # When it fails
//!
//! A [`Failure`] shows the calls, the store that was still buffered or the load that went early,
//! each step, and the path of a picture. It ends with a line `WMLIN_REPLAY=…`. Put that before your
//! command to run the failing execution alone, or `WMLIN_ADVICE=1` to get [`advice`] on which
//! orderings to change.
//!
//! # What a pass means
//!
//! Every execution of this one test was checked, if [`Report::is_exhaustive`] says so. Under `cargo
//! test` only wmlin's types are seen; `cargo wmlin test` sees std's and plain memory too. A loop
//! that repeats itself for [many turns](Builder::spin_limit) is taken to wait for ever. The book,
//! in the repository's `book` folder, has a tutorial and every limit.

mod base;
mod drive;
mod explore;
mod front;
mod graph;
mod linearize;
mod memory;
mod options;
mod report;
mod runtime;
mod seed;
mod tools;

pub use front::calls::Recorder;
pub use front::outside;
pub use front::types::{alloc, cell, depend, future, hint, sync, thread};
pub use linearize::{Criterion, NondetSpec, Spec, history, specs};
pub use memory::MemoryModel;
pub use options::Builder;
pub use report::{Client, Failure, LoadBufferingRace, Progress, Report};
pub use runtime::FailureKind;
pub use tools::{Calls, CallsRole, Role, Scenario, advice, model};

/// For wmlin's macros and the `loom` package. It may change in any release.
#[doc(hidden)]
pub mod __private {
    pub use crate::future::block_on_with;
    pub use crate::runtime::port::Exploring;
    pub use crate::runtime::port::exploring::set_exploring;
    pub use crate::sync::lazy_static::Lazy;
    pub use crate::sync::token::{Spurious, Token};
}
