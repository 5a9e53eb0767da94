//! A condition variable: the set of waiting threads, as one word.

use super::MutexGuard;
use crate::base::{Site, opaque_debug};
use crate::front::overrides;
use crate::front::types::elapse;
use crate::graph::{MemOrder, Op, Rule, Step, Variants};
use crate::runtime::port::{self, Handle, threads};
use std::sync::{LockResult, PoisonError};
use std::time::Duration;

static ENLIST: Rule = Rule::update("wait", |waiters, [me, _], _| Step::Write(waiters | me));
static WAKE: Rule = Rule::blocking("Condvar::wait", |waiters, [me, _], variant| {
    match (variant, waiters & me != 0) {
        (0, false) => Step::Read,
        (1, true) => Step::Write(waiters & !me),
        _ => Step::Wait,
    }
})
.with(Variants::Spurious);
static TIMED_WAKE: Rule =
    Rule::update("Condvar::wait_timeout", |waiters, [me, _], variant| {
        match (variant, waiters & me != 0) {
            (0, false) => Step::Read,
            (0 | 1, true) => Step::Write(waiters & !me),
            _ => Step::Wait,
        }
    })
    .with(Variants::Spurious);
static NOTIFY_ONE: Rule = Rule::update("notify_one", |waiters, _, variant| {
    let rest = (0..variant).fold(waiters, |rest, _| rest & rest.wrapping_sub(1));
    match (rest, variant) {
        (0, 0) => Step::Read,
        (0, _) => Step::Wait,
        _ => Step::Write(waiters & !(1 << rest.trailing_zeros())),
    }
})
.with(Variants::Many);
static NOTIFY_ALL: Rule =
    Rule::update("notify_all", |waiters, _, _| Step::write_if(waiters != 0, 0));

/// [`std::sync::Condvar`]. `notify_one` may wake any waiter, and a wait may end spuriously.
///
/// It synchronises nothing by itself: only the mutex does.
#[derive(Default)]
pub struct Condvar {
    handle: Handle,
}

impl Condvar {
    /// Creates a condition variable with no waiters.
    #[track_caller]
    pub const fn new() -> Self {
        Condvar { handle: Handle::new() }
    }

    fn perform(&self, rule: &'static Rule, site: Site) -> port::Found {
        let me = 1 << threads::current(site);
        overrides::read(&self.handle, 0, Op::new(rule, MemOrder::RELAXED).args(me, 0), site)
    }

    /// Unlocks the mutex, waits to be notified, and locks it again.
    #[track_caller]
    pub fn wait<'a, T>(&self, guard: MutexGuard<'a, T>) -> LockResult<MutexGuard<'a, T>> {
        let site = Site::caller();
        self.perform(&ENLIST, site);
        guard.unlocked(|| self.perform(&WAKE, site)).0
    }

    /// Waits for as long as `condition` holds.
    #[track_caller]
    pub fn wait_while<'a, T, F>(
        &self,
        mut guard: MutexGuard<'a, T>,
        mut condition: F,
    ) -> LockResult<MutexGuard<'a, T>>
    where
        F: FnMut(&mut T) -> bool,
    {
        while condition(&mut guard) {
            guard = self.wait(guard)?;
        }
        Ok(guard)
    }

    /// As [`wait`](Self::wait), but it may time out at any moment, however long the duration.
    #[track_caller]
    pub fn wait_timeout<'a, T>(
        &self,
        guard: MutexGuard<'a, T>,
        duration: Duration,
    ) -> LockResult<(MutexGuard<'a, T>, WaitTimeoutResult)> {
        let site = Site::caller();
        self.perform(&ENLIST, site);
        let (locked, result) = guard.unlocked(|| {
            let found = self.perform(&TIMED_WAKE, site);
            let result = WaitTimeoutResult(found.wrote && found.variant == 0);
            if result.timed_out() {
                elapse(duration);
                port::hint(site);
            }
            result
        });
        match locked {
            Ok(guard) => Ok((guard, result)),
            Err(poisoned) => Err(PoisonError::new((poisoned.into_inner(), result))),
        }
    }

    /// Waits for as long as `condition` holds, or until it times out.
    #[track_caller]
    pub fn wait_timeout_while<'a, T, F>(
        &self,
        mut guard: MutexGuard<'a, T>,
        duration: Duration,
        mut condition: F,
    ) -> LockResult<(MutexGuard<'a, T>, WaitTimeoutResult)>
    where
        F: FnMut(&mut T) -> bool,
    {
        let mut result = WaitTimeoutResult(false);
        while condition(&mut guard) {
            if result.timed_out() {
                return Ok((guard, result));
            }
            (guard, result) = self.wait_timeout(guard, duration)?;
        }
        Ok((guard, WaitTimeoutResult(false)))
    }

    /// Wakes one waiter, if there is any.
    #[track_caller]
    pub fn notify_one(&self) {
        self.perform(&NOTIFY_ONE, Site::caller());
    }

    /// Wakes every waiter.
    #[track_caller]
    pub fn notify_all(&self) {
        self.perform(&NOTIFY_ALL, Site::caller());
    }
}

opaque_debug!(Condvar);

/// Whether a timed wait on a [`Condvar`] timed out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WaitTimeoutResult(bool);

impl WaitTimeoutResult {
    /// Whether the wait ended because its time was up.
    pub fn timed_out(&self) -> bool {
        self.0
    }
}
