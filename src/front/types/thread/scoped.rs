//! Threads that borrow from their parent.

use super::{Builder, JoinHandle, Result, Thread, after_wait};
use crate::base::{Site, opaque_debug};
use crate::front::types::storage::Waited;
use crate::front::unseen::{Unseen, unseen};
use crate::graph::{MemOrder, Rule};
use crate::runtime::port::{Handle, nonatomic, threads};
use crate::sync::token::{apply, reach, signal};
use std::io;
use std::marker::PhantomData;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Mutex;

static LEAVE: Rule = signal("the end of a scoped thread");
static END_SCOPE: Rule = reach("the end of thread::scope");

/// What [`scope`] spawns its threads with.
pub struct Scope<'scope, 'env: 'scope> {
    /// The threads not yet waited for, each with the word that it signals.
    running: Unseen<Mutex<Vec<(usize, Handle)>>>,
    invariant: PhantomData<(&'scope mut &'scope (), &'env mut &'env ())>,
}

/// Runs `f`, then waits for every thread that was spawned in the scope.
///
/// As with std, only [`join`](ScopedJoinHandle::join) also waits for a thread's thread-local
/// destructors.
#[track_caller]
pub fn scope<'env, F: for<'scope> FnOnce(&'scope Scope<'scope, 'env>) -> T, T>(f: F) -> T {
    let site = Site::caller();
    let scope = Scope { running: Unseen::new(Mutex::default()), invariant: PhantomData };
    let result = catch_unwind(AssertUnwindSafe(|| f(&scope)));
    while let Some(word) = scope.next_to_await(site) {
        apply(&word, &END_SCOPE, 1, MemOrder::ACQUIRE, site);
        after_wait(Waited::Until(None), site);
    }
    result.unwrap_or_else(|payload| resume_unwind(payload))
}

impl<'scope> Scope<'scope, '_> {
    fn running<R>(&self, action: impl FnOnce(&mut Vec<(usize, Handle)>) -> R) -> R {
        unseen(|| action(&mut self.running.lock().expect("never poisoned")))
    }

    /// Which spawns by other threads have run differs between retraces; which are known does not.
    fn next_to_await(&self, site: Site) -> Option<Handle> {
        self.running(|running| {
            let rank = |thread: usize| (!threads::knows_spawn(thread, site), thread);
            let next = (0..running.len()).min_by_key(|&at| rank(running[at].0))?;
            Some(running.swap_remove(next).1)
        })
    }

    /// Starts a thread that may borrow what outlives the scope.
    #[track_caller]
    pub fn spawn<F, T>(&'scope self, f: F) -> ScopedJoinHandle<'scope, T>
    where
        F: FnOnce() -> T + 'scope,
        T: 'scope,
    {
        Builder::new().spawn_scoped(self, f).expect("the default stack is allowed")
    }
}

impl Builder {
    /// Starts the thread in `scope`.
    #[track_caller]
    pub fn spawn_scoped<'scope, 'env, F, T>(
        self,
        scope: &'scope Scope<'scope, 'env>,
        f: F,
    ) -> io::Result<ScopedJoinHandle<'scope, T>>
    where
        F: FnOnce() -> T + 'scope,
        T: 'scope,
    {
        let site = Site::caller();
        let word = nonatomic::fresh(site);
        let theirs = word.duplicate();
        let leave = move || _ = apply(&theirs, &LEAVE, 1, MemOrder::RELEASE, site);
        // SAFETY: the scope does not end before `leave` is called, or else never.
        let handle = unsafe { self.start(f, leave) }?;
        scope.running(|running| running.push((handle.thread().id.0, word)));
        Ok(ScopedJoinHandle(handle, PhantomData))
    }
}

opaque_debug!(Scope<'_, '_>);

/// The [`JoinHandle`] of a scoped thread.
pub struct ScopedJoinHandle<'scope, T>(JoinHandle<T>, PhantomData<&'scope ()>);

impl<T> ScopedJoinHandle<'_, T> {
    /// Waits for the thread to finish. Never `Err`, since its panic would have failed the model.
    #[track_caller]
    pub fn join(self) -> Result<T> {
        self.0.join()
    }

    /// The thread.
    pub fn thread(&self) -> &Thread {
        self.0.thread()
    }

    /// Whether the thread has finished. It synchronises nothing, and `false` may be stale.
    #[track_caller]
    pub fn is_finished(&self) -> bool {
        self.0.is_finished()
    }
}

opaque_debug!([T] ScopedJoinHandle<'_, T>);
