//! A slot for one waker.

use crate::base::{Site, opaque_debug};
use crate::front::overrides;
use crate::front::unseen::unseen_write;
use crate::graph::{MemOrder, Op, Rule, Step};
use crate::runtime::port::{Handle, nonatomic};
use std::sync::Mutex;
use std::task::Waker;

// The word counts the registrations since the slot was emptied. Both always write: a wake that
// finds no waker must still happen before the next registration.
static REGISTER: Rule = Rule::update("AtomicWaker::register", |word, _, _| Step::Write(word + 1));
static TAKE: Rule = Rule::update("AtomicWaker::wake", |_, _, _| Step::Write(0));

/// Holds the waker of one task, for any thread to wake.
///
/// Each call is one `AcqRel` step. So a task that registers and then checks its condition cannot
/// miss a thread that sets the condition and then wakes.
#[derive(Default)]
pub struct AtomicWaker {
    handle: Handle,
    waker: Mutex<Option<Waker>>,
}

impl AtomicWaker {
    /// Creates an empty slot.
    #[track_caller]
    pub const fn new() -> Self {
        AtomicWaker { handle: Handle::new(), waker: Mutex::new(None) }
    }

    #[track_caller]
    fn exchange(&self, rule: &'static Rule, waker: Option<Waker>) -> Option<Waker> {
        let site = Site::caller();
        nonatomic::require_fresh(&self.handle, "`AtomicWaker`", site);
        let found = overrides::read(&self.handle, 0, Op::new(rule, MemOrder::ACQ_REL), site);
        if found.value == 0 && waker.is_none() {
            return None;
        }
        unseen_write(&self.waker, |slot| {
            std::mem::replace(&mut *slot.lock().expect("never poisoned"), waker)
        })
    }

    /// Stores `waker`, and drops the one before.
    #[track_caller]
    pub fn register(&self, waker: Waker) {
        self.exchange(&REGISTER, Some(waker));
    }

    /// Stores a clone of `waker`.
    #[track_caller]
    pub fn register_by_ref(&self, waker: &Waker) {
        self.register(waker.clone());
    }

    /// Takes the waker, if there is one, and wakes it.
    #[track_caller]
    pub fn wake(&self) {
        if let Some(waker) = self.take_waker() {
            waker.wake();
        }
    }

    /// Takes the waker, if there is one.
    #[track_caller]
    pub fn take_waker(&self) -> Option<Waker> {
        self.exchange(&TAKE, None)
    }
}

opaque_debug!(AtomicWaker);
