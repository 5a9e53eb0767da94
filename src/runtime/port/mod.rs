//! The one door into the runtime: all that a front end may call.
//!
//! These are plain functions, since they are the hot path. Each works on the execution that is
//! running on this OS thread, and may suspend the caller.

mod context;
#[cfg(wmlin_object)]
pub(crate) mod counts;
pub(crate) mod depend;
mod events;
pub(crate) mod exploring;
pub(crate) mod heap;
pub(crate) mod nonatomic;
#[cfg(wmlin_object)]
pub(crate) mod raw;
pub(crate) mod threads;

pub(crate) use super::fault::{FailureKind, payload_text};
pub(crate) use super::objects::Handle;
pub(crate) use super::request::{Found, ObjectId};
pub(crate) use super::settings::{CallMode, FrontEnd};
pub use super::state::Exploring;
pub(crate) use super::state::{Extension, Finished};
pub(crate) use super::threads::Status;
pub(crate) use context::{Context, enter, look, try_enter};
pub(crate) use events::{fence, hint, operate, read, store};

use super::running::{self, try_with};
use super::threads::coroutine;

/// Whether the caller runs inside a model.
#[inline]
pub(crate) fn in_model() -> bool {
    running::find(|execution| execution.is_some())
}

/// A number that no other execution in this process has; `None` outside a model.
#[inline]
pub(crate) fn epoch() -> Option<u64> {
    try_with(|x| x.run.objects.epoch())
}

/// Fails the model for a misuse, which the user's code cannot catch. Outside a model it panics.
#[cold]
pub(crate) fn misuse(message: String) -> ! {
    fail(FailureKind::Usage, message)
}

/// Fails the model, and never resumes the caller. Outside a model it panics.
#[cold]
pub(crate) fn fail(kind: FailureKind, message: String) -> ! {
    if try_with(|x| x.run.fail(kind, message.clone())).is_none() {
        panic!("{message}");
    }
    loop {
        coroutine::suspend();
    }
}
