//! A reader-writer lock.
//!
//! Readers must not synchronise with each other, so they take the lock with `Relaxed`, and acquire
//! from a second word, which only writers release.

use super::mutex::{CLEAR_POISON, IS_POISONED, POISONED, unless_poisoned};
use super::token::{apply, reach, signal};
use crate::base::{Site, opaque_debug};
use crate::front::overrides;
use crate::front::types::impls::{format_as_value, from_value};
use crate::graph::{MemOrder, Op, Rule, Step, Variants};
use crate::runtime::port::{self, Handle, nonatomic};
use std::cell::UnsafeCell;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::ptr::NonNull;
use std::sync::{LockResult, TryLockError, TryLockResult};

const WRITER: u64 = 1;
/// A waiting writer keeps new readers out.
const QUEUED: u64 = 4;
const READER: u64 = 8;
/// From here on the state counts the write locks that have ended.
const WRITTEN: u64 = 1 << 32;
const READERS: u64 = WRITTEN - READER;

fn read(state: u64, otherwise: Step) -> Step {
    if state & (WRITER | QUEUED) == 0 { Step::Write(state + READER) } else { otherwise }
}

fn write(state: u64, otherwise: Step) -> Step {
    if state & (WRITER | READERS) == 0 { Step::Write(state | WRITER) } else { otherwise }
}

static READ: Rule = Rule::blocking("RwLock::read", |state, _, _| read(state, Step::Wait));
static TRY_READ: Rule = Rule::update("try_read", |state, _, _| read(state, Step::Read));
static WRITE: Rule = Rule::blocking("RwLock::write", |state, _, variant| match variant {
    0 => write(state, Step::Wait),
    1 if state & READERS != 0 && state & QUEUED == 0 => Step::Write(state | QUEUED),
    _ => Step::Wait,
})
.with(Variants::Spurious);
static QUEUED_WRITE: Rule =
    Rule::blocking("RwLock::write", |state, _, _| write(state & !QUEUED, Step::Wait));
static TRY_WRITE: Rule = Rule::update("try_write", |state, _, _| write(state, Step::Read));
static END_READ: Rule =
    Rule::update("unlock for reading", |state, _, _| Step::Write(state.wrapping_sub(READER)))
        .unlocking();
static END_WRITE: Rule = Rule::update("unlock for writing", |state, [poison, readers], _| {
    Step::Write((state & !WRITER | poison).wrapping_add(WRITTEN + readers))
})
.unlocking();
static PUBLISH: Rule = signal("a writer's release to readers").unlocking();
static CATCH_UP: Rule = reach("a reader's acquire from the last writer");

struct LockWords {
    state: Handle,
    written: Handle,
    initial: u64,
}

impl LockWords {
    #[inline]
    fn perform(&self, op: Op, site: Site) -> port::Found {
        overrides::read(&self.state, self.initial, op, site)
    }

    fn end_write(&self, poison: u64, readers: u64, site: Site) {
        apply(&self.written, &PUBLISH, 1, MemOrder::RELEASE, site);
        self.perform(Op::new(&END_WRITE, MemOrder::RELEASE).args(poison, readers), site);
    }

    #[cfg_attr(wmlin_object, inline)] // So that the write is seen, and undone in a static.
    #[track_caller]
    fn take_state(&mut self) -> u64 {
        let state = nonatomic::take_state(&self.state, Site::caller()).unwrap_or(self.initial);
        *self =
            LockWords { state: Handle::new(), written: Handle::new(), initial: state % WRITTEN };
        state
    }
}

/// [`std::sync::RwLock`], with every order of locking explored.
///
/// Readers do not synchronise with each other. A waiting writer may keep new readers out, which
/// counts as a spurious event; so a thread that takes two read locks can deadlock, as with std's.
pub struct RwLock<T: ?Sized> {
    lock: LockWords,
    data: UnsafeCell<T>,
}

// SAFETY: the model lets in one writer or any number of readers, as std's does.
unsafe impl<T: ?Sized + Send + Sync> Sync for RwLock<T> {}
impl<T: ?Sized> UnwindSafe for RwLock<T> {}
impl<T: ?Sized> RefUnwindSafe for RwLock<T> {}

impl<T> RwLock<T> {
    /// Creates an unlocked lock.
    #[track_caller]
    pub const fn new(value: T) -> Self {
        let lock = LockWords { state: Handle::new(), written: Handle::new(), initial: 0 };
        RwLock { lock, data: UnsafeCell::new(value) }
    }

    /// Consumes the lock and returns its data.
    #[track_caller]
    pub fn into_inner(mut self) -> LockResult<T> {
        unless_poisoned(self.lock.take_state(), self.data.into_inner())
    }
}

impl<T: ?Sized> RwLock<T> {
    #[inline]
    fn attempt(&self, rule: &'static Rule, order: MemOrder, site: Site) -> port::Found {
        super::mutex::guard_data(&self.data, &self.lock.state, "`RwLock`", site);
        self.lock.perform(Op::new(rule, order).on_failure(MemOrder::RELAXED), site)
    }

    fn read_guard(&self, site: Site) -> RwLockReadGuard<'_, T> {
        let data = NonNull::new(self.data.get()).expect("a field has an address");
        RwLockReadGuard { lock: &self.lock, data, site, borrows: PhantomData }
    }

    #[inline]
    #[track_caller]
    fn read_by(&self, rule: &'static Rule) -> Option<LockResult<RwLockReadGuard<'_, T>>> {
        let site = Site::caller();
        let found = self.attempt(rule, MemOrder::RELAXED, site);
        if found.wrote && found.value >= WRITTEN {
            apply(&self.lock.written, &CATCH_UP, found.value / WRITTEN, MemOrder::ACQUIRE, site);
        }
        found.wrote.then(|| unless_poisoned(found.value, self.read_guard(site)))
    }

    #[inline]
    #[track_caller]
    fn write_by(&self, rule: &'static Rule) -> Option<LockResult<RwLockWriteGuard<'_, T>>> {
        let site = Site::caller();
        let mut found = self.attempt(rule, MemOrder::ACQUIRE, site);
        if found.variant > 0 {
            found = self.attempt(&QUEUED_WRITE, MemOrder::ACQUIRE, site);
        }
        let guard = || RwLockWriteGuard {
            owner: self,
            site,
            was_panicking: std::thread::panicking(),
            not_send: PhantomData,
        };
        found.wrote.then(|| unless_poisoned(found.value, guard()))
    }

    /// Waits for shared access.
    #[track_caller]
    pub fn read(&self) -> LockResult<RwLockReadGuard<'_, T>> {
        self.read_by(&READ).expect("a lock waits until it can write")
    }

    /// Takes shared access if it can be had now. A failure synchronises nothing.
    #[track_caller]
    pub fn try_read(&self) -> TryLockResult<RwLockReadGuard<'_, T>> {
        Ok(self.read_by(&TRY_READ).ok_or(TryLockError::WouldBlock)??)
    }

    /// Waits for exclusive access.
    #[track_caller]
    pub fn write(&self) -> LockResult<RwLockWriteGuard<'_, T>> {
        self.write_by(&WRITE).expect("a lock waits until it can write")
    }

    /// Takes exclusive access if the lock is free. A failure synchronises nothing.
    #[track_caller]
    pub fn try_write(&self) -> TryLockResult<RwLockWriteGuard<'_, T>> {
        Ok(self.write_by(&TRY_WRITE).ok_or(TryLockError::WouldBlock)??)
    }

    /// Whether a thread panicked while it held the lock for writing.
    #[track_caller]
    pub fn is_poisoned(&self) -> bool {
        let op = Op::new(&IS_POISONED, MemOrder::RELAXED);
        self.lock.perform(op, Site::caller()).value & POISONED != 0
    }

    /// Forgets that a writer panicked.
    #[track_caller]
    pub fn clear_poison(&self) {
        self.lock.perform(Op::new(&CLEAR_POISON, MemOrder::RELAXED), Site::caller());
    }

    /// The data, with no need to lock.
    #[track_caller]
    pub fn get_mut(&mut self) -> LockResult<&mut T> {
        unless_poisoned(self.lock.take_state(), self.data.get_mut())
    }
}

from_value!(RwLock, track_caller);
opaque_debug!([T: ?Sized] RwLock<T>);

/// Holds a [`RwLock`] for reading until it is dropped.
pub struct RwLockReadGuard<'a, T: ?Sized> {
    lock: &'a LockWords,
    // A pointer, so that the guard is covariant and not `Send`, as std's is.
    data: NonNull<T>,
    site: Site,
    borrows: PhantomData<&'a T>,
}

// SAFETY: the guard gives only `&T`.
unsafe impl<T: ?Sized + Sync> Sync for RwLockReadGuard<'_, T> {}

impl<T: ?Sized> Deref for RwLockReadGuard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: the guard keeps writers out.
        unsafe { self.data.as_ref() }
    }
}

impl<T: ?Sized> Drop for RwLockReadGuard<'_, T> {
    #[inline]
    fn drop(&mut self) {
        if port::in_model() {
            self.lock.perform(Op::new(&END_READ, MemOrder::RELEASE), self.site);
        }
    }
}

/// Holds a [`RwLock`] for writing until it is dropped.
pub struct RwLockWriteGuard<'a, T: ?Sized> {
    owner: &'a RwLock<T>,
    site: Site,
    was_panicking: bool,
    not_send: PhantomData<*const ()>,
}

// SAFETY: a shared guard gives only `&T`.
unsafe impl<T: ?Sized + Sync> Sync for RwLockWriteGuard<'_, T> {}

impl<'a, T: ?Sized> RwLockWriteGuard<'a, T> {
    /// Turns the write lock into a read lock, with no writer in between.
    #[track_caller]
    pub fn downgrade(this: Self) -> RwLockReadGuard<'a, T> {
        let owner = ManuallyDrop::new(this).owner;
        owner.lock.end_write(0, READER, Site::caller());
        owner.read_guard(Site::caller())
    }
}

impl<T: ?Sized> Deref for RwLockWriteGuard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: the guard holds the lock alone.
        unsafe { &*self.owner.data.get() }
    }
}

impl<T: ?Sized> DerefMut for RwLockWriteGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: the guard holds the lock alone.
        unsafe { &mut *self.owner.data.get() }
    }
}

impl<T: ?Sized> Drop for RwLockWriteGuard<'_, T> {
    #[inline]
    fn drop(&mut self) {
        if port::in_model() {
            let poison = if !self.was_panicking && std::thread::panicking() { POISONED } else { 0 };
            self.owner.lock.end_write(poison, 0, self.site);
        }
    }
}

format_as_value!(RwLockReadGuard<'_, T>);
format_as_value!(RwLockWriteGuard<'_, T>);
