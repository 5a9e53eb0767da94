//! A mutex: one word that only read-modify-writes touch.

use crate::base::{Site, opaque_debug};
use crate::front::overrides;
use crate::front::types::impls::{format_as_value, from_value};
use crate::graph::{MemOrder, Op, Rule, Step};
use crate::runtime::port::{self, Handle, nonatomic};
use std::cell::UnsafeCell;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::{LockResult, PoisonError, TryLockError, TryLockResult};

const HELD: u64 = 1;
pub(super) const POISONED: u64 = 2;

fn take(state: u64, otherwise: Step) -> Step {
    if state & HELD == 0 { Step::Write(state | HELD) } else { otherwise }
}

static LOCK: Rule = Rule::blocking("lock", |state, _, _| take(state, Step::Wait));
static TRY_LOCK: Rule = Rule::update("try_lock", |state, _, _| take(state, Step::Read));
static UNLOCK: Rule =
    Rule::update("unlock", |state, [poison, _], _| Step::Write(state & !HELD | poison)).unlocking();
pub(super) static IS_POISONED: Rule = Rule::plain("is_poisoned");
pub(super) static CLEAR_POISON: Rule =
    Rule::update("clear_poison", |state, _, _| Step::Write(state & !POISONED));

/// [`std::sync::Mutex`], with every order of locking explored.
///
/// A static one may guard only a type of no size: wmlin could not reset other data between executions.
pub struct Mutex<T: ?Sized> {
    handle: Handle,
    initial: u64,
    data: UnsafeCell<T>,
}

// SAFETY: the model lets one thread at a time hold the lock, as std's does.
unsafe impl<T: ?Sized + Send> Sync for Mutex<T> {}
impl<T: ?Sized> UnwindSafe for Mutex<T> {}
impl<T: ?Sized> RefUnwindSafe for Mutex<T> {}

pub(super) fn unless_poisoned<G>(state: u64, guard: G) -> LockResult<G> {
    if state & POISONED == 0 { Ok(guard) } else { Err(PoisonError::new(guard)) }
}

/// Each execution has its own word for a static lock, so that word does not keep others from `data`.
#[inline]
pub(super) fn guard_data<T: ?Sized>(data: &UnsafeCell<T>, word: &Handle, what: &str, site: Site) {
    if size_of_val(data) > 0 {
        nonatomic::require_fresh(word, what, site);
    } else if std::any::type_name::<T>() != "()" {
        // It has nothing to reset, but `&mut` to it may stand for a permission.
        nonatomic::run_alone();
    }
}

impl<T> Mutex<T> {
    /// Creates an unlocked mutex.
    #[track_caller]
    pub const fn new(value: T) -> Self {
        Mutex { handle: Handle::new(), initial: 0, data: UnsafeCell::new(value) }
    }

    /// Consumes the mutex and returns its data.
    #[track_caller]
    pub fn into_inner(mut self) -> LockResult<T> {
        unless_poisoned(self.take_state(), self.data.into_inner())
    }
}

impl<T: ?Sized> Mutex<T> {
    #[inline]
    fn perform(&self, op: Op, site: Site) -> port::Found {
        overrides::read(&self.handle, self.initial, op, site)
    }

    #[track_caller]
    fn take_state(&mut self) -> u64 {
        self.initial = nonatomic::take_state(&self.handle, Site::caller()).unwrap_or(self.initial);
        self.initial
    }

    /// Takes the lock by `rule`, if that writes.
    #[inline]
    fn acquire(&self, rule: &'static Rule, site: Site) -> Option<LockResult<MutexGuard<'_, T>>> {
        guard_data(&self.data, &self.handle, "`Mutex`", site);
        let found =
            self.perform(Op::new(rule, MemOrder::ACQUIRE).on_failure(MemOrder::RELAXED), site);
        let guard = || MutexGuard {
            mutex: self,
            site,
            was_panicking: std::thread::panicking(),
            not_send: PhantomData,
        };
        found.wrote.then(|| unless_poisoned(found.value, guard()))
    }

    /// Waits for the lock.
    #[inline]
    #[track_caller]
    pub fn lock(&self) -> LockResult<MutexGuard<'_, T>> {
        self.acquire(&LOCK, Site::caller()).expect("a lock waits until it can write")
    }

    /// Takes the lock if it is free. A failure synchronises nothing.
    #[track_caller]
    pub fn try_lock(&self) -> TryLockResult<MutexGuard<'_, T>> {
        Ok(self.acquire(&TRY_LOCK, Site::caller()).ok_or(TryLockError::WouldBlock)??)
    }

    /// Whether a thread panicked while it held the lock.
    #[track_caller]
    pub fn is_poisoned(&self) -> bool {
        self.perform(Op::new(&IS_POISONED, MemOrder::RELAXED), Site::caller()).value & POISONED != 0
    }

    /// Forgets that a thread panicked while it held the lock.
    #[track_caller]
    pub fn clear_poison(&self) {
        self.perform(Op::new(&CLEAR_POISON, MemOrder::RELAXED), Site::caller());
    }

    /// The data, with no need to lock.
    #[track_caller]
    pub fn get_mut(&mut self) -> LockResult<&mut T> {
        unless_poisoned(self.take_state(), self.data.get_mut())
    }
}

from_value!(Mutex, track_caller);
opaque_debug!([T: ?Sized] Mutex<T>);

/// Holds a [`Mutex`] until it is dropped.
pub struct MutexGuard<'a, T: ?Sized> {
    mutex: &'a Mutex<T>,
    site: Site,
    was_panicking: bool,
    not_send: PhantomData<*const ()>,
}

// SAFETY: a shared guard gives only `&T`.
unsafe impl<T: ?Sized + Sync> Sync for MutexGuard<'_, T> {}

impl<'a, T: ?Sized> MutexGuard<'a, T> {
    /// Unlocks for as long as `wait` runs. As in std, it stays the same guard: that poisons nothing
    /// here, and still knows whether a panic began while it was held.
    #[track_caller]
    pub(super) fn unlocked<R>(mut self, wait: impl FnOnce() -> R) -> (LockResult<Self>, R) {
        let (mutex, was_panicking) = (self.mutex, std::mem::replace(&mut self.was_panicking, true));
        drop(self);
        let waited = wait();
        let mut locked = mutex.lock();
        locked.as_mut().unwrap_or_else(PoisonError::get_mut).was_panicking = was_panicking;
        (locked, waited)
    }
}

impl<T: ?Sized> Deref for MutexGuard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: the guard holds the lock.
        unsafe { &*self.mutex.data.get() }
    }
}

impl<T: ?Sized> DerefMut for MutexGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: the guard holds the lock.
        unsafe { &mut *self.mutex.data.get() }
    }
}

impl<T: ?Sized> Drop for MutexGuard<'_, T> {
    #[inline]
    fn drop(&mut self) {
        if port::in_model() {
            let poison = if !self.was_panicking && std::thread::panicking() { POISONED } else { 0 };
            self.mutex.perform(Op::new(&UNLOCK, MemOrder::RELEASE).args(poison, 0), self.site);
        }
    }
}

format_as_value!(MutexGuard<'_, T>);
