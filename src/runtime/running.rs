//! How the test's code finds the execution that runs it.
//!
//! This is a scoped thread-local. The `scoped-tls` crate's is never inlined, which costs each
//! access of the test two calls and a copy of its result through memory.

use super::state::{Extensions, Phase};
use super::step::Execution;
use super::threads::{coroutine, frames};
use crate::base::Site;
use std::cell::{Cell, RefCell};

/// All that the test's code can reach.
pub(super) struct Reachable {
    pub execution: Execution,
    pub extensions: Extensions,
}

thread_local! {
    static RUNNING: Cell<*const RefCell<Reachable>> = const { Cell::new(std::ptr::null()) };
}

/// Makes `execution` the running one on this OS thread, until `run` returns or unwinds.
#[inline]
pub(super) fn enter(execution: &RefCell<Reachable>, run: impl FnOnce()) {
    struct Restore(*const RefCell<Reachable>);
    impl Drop for Restore {
        fn drop(&mut self) {
            RUNNING.set(self.0);
        }
    }
    let _restore = Restore(RUNNING.replace(execution));
    run();
}

/// Calls `action` with the running execution, if there is one.
#[inline(always)]
pub(super) fn find<R>(action: impl FnOnce(Option<&RefCell<Reachable>>) -> R) -> R {
    #[cfg(wmlin_object)]
    let _native = Checking::new();
    // SAFETY: the pointer is null, or that of an `enter` which is under way. `action` may suspend
    // its model thread, but that is resumed within the same `enter` or never.
    action(unsafe { RUNNING.get().as_ref() })
}

/// Hides the checker's own accesses from the hooks, and then tells them how far the thread has got.
#[cfg(wmlin_object)]
struct Checking(super::threads::side::Native);

#[cfg(wmlin_object)]
impl Checking {
    #[inline(always)]
    fn new() -> Checking {
        Checking(super::threads::side::Native::new())
    }
}

#[cfg(wmlin_object)]
impl Drop for Checking {
    #[inline(never)]
    fn drop(&mut self) {
        if self.0.0.is_some() {
            self.0.0 = stamp().or(self.0.0);
        }
    }
}

/// The current thread and its position, unless the execution is in use or there is none.
#[cfg(wmlin_object)]
#[inline]
pub(super) fn stamp() -> Option<super::threads::side::Stamp> {
    // SAFETY: as in `find`.
    let running = unsafe { RUNNING.get().as_ref() }?.try_borrow().ok()?;
    let threads = &running.execution.run.threads;
    Some(super::threads::side::Stamp::new(threads.current, threads.running().position()))
}

/// As [`with`], for the checker's side, and an `action` that changes nothing.
#[cfg(wmlin_object)]
#[inline(always)]
pub(super) fn peek<R>(action: impl FnOnce(&Execution) -> R) -> R {
    // SAFETY: as in `find`.
    action(&unsafe { RUNNING.get().as_ref() }.expect("a model is running").borrow().execution)
}

/// Only for code that is known to run in a model thread.
#[inline]
pub(super) fn with<R>(action: impl FnOnce(&mut Execution) -> R) -> R {
    find(|running| action(&mut running.expect("a model is running").borrow_mut().execution))
}

/// `None` outside a model, and in a specification's code, which the checker itself is running.
#[inline]
pub(super) fn try_reach<R>(action: impl FnOnce(&mut Reachable) -> R) -> Option<R> {
    find(|running| Some(action(&mut *running?.try_borrow_mut().ok()?)))
}

#[inline]
pub(super) fn try_with<R>(action: impl FnOnce(&mut Execution) -> R) -> Option<R> {
    try_reach(|running| action(&mut running.execution))
}

#[cold]
pub(super) fn outside_model(site: Site) -> ! {
    panic!(
        "a wmlin type was used outside a model, at {site}. It works only inside the closure given to \
         `wmlin::model`, and in threads started with `wmlin::thread`."
    )
}

/// Runs `action`, and stops the thread if the execution has then failed. `None` outside a model.
#[inline]
pub(super) fn try_step<R>(action: impl FnOnce(&mut Reachable) -> R) -> Option<R> {
    let mut stops = false;
    let result = frames::aside(|| {
        try_reach(|running| {
            running.execution.run.tick();
            let result = action(running);
            stops = running.execution.run.phase() == Phase::Failed;
            if stops {
                running.execution.run.take_stack();
            }
            result
        })
    });
    if stops {
        coroutine::suspend();
    }
    result
}

#[inline]
pub(super) fn try_checked<R>(action: impl FnOnce(&mut Execution) -> R) -> Option<R> {
    try_step(|running| action(&mut running.execution))
}

#[inline]
pub(super) fn checked<R>(site: Site, action: impl FnOnce(&mut Execution) -> R) -> R {
    try_checked(action).unwrap_or_else(|| outside_model(site))
}
