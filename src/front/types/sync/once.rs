//! One-time initialisation.

use super::token::apply;
use crate::base::{Site, opaque_debug};
use crate::front::overrides;
use crate::graph::{MemOrder, Op, Rule, Step};
use crate::runtime::port::{Found, Handle, nonatomic};

const NEW: u64 = 0;
const RUNNING: u64 = 1;
const POISONED: u64 = 2;
const COMPLETE: u64 = 3;

// The first operand says whether to go on in spite of poison.
static ENTER: Rule = Rule::blocking("call_once", |state, [force, _], _| match (state, force) {
    (NEW, _) | (POISONED, 1) => Step::Write(RUNNING),
    (RUNNING, _) => Step::Wait,
    _ => Step::Read,
});
static WAIT: Rule = Rule::blocking("Once::wait", |state, [force, _], _| match (state, force) {
    (COMPLETE, _) | (POISONED, 0) => Step::Read,
    _ => Step::Wait,
});
static LEAVE: Rule = Rule::update("the end of call_once", |_, [state, _], _| Step::Write(state));
static COMPLETION: Rule = Rule::update("completion of a Once", |_, _, _| Step::Write(1));
static IS_COMPLETED: Rule = Rule::plain("is_completed");

/// [`std::sync::Once`].
///
/// A static one starts afresh in each execution, like a static atomic, so its closure runs again.
/// For something that the whole process must do once, use std's.
pub struct Once {
    state: Handle,
    /// Set at the end. Asking this word has two answers, where `state` would have three.
    completed: Handle,
    initial: u64,
}

/// Ends a run of the closure, by its return or by a panic.
struct Initialising<'a> {
    once: &'a Once,
    outcome: u64,
    site: Site,
}

impl Drop for Initialising<'_> {
    fn drop(&mut self) {
        if self.outcome == COMPLETE {
            apply(&self.once.completed, &COMPLETION, 0, MemOrder::RELEASE, self.site);
        }
        self.once.perform(&LEAVE, MemOrder::RELEASE, self.outcome, self.site);
    }
}

impl Once {
    /// Creates one whose closure has not run.
    #[allow(clippy::new_without_default, reason = "std's has no `Default`")]
    #[track_caller]
    pub const fn new() -> Self {
        Once { state: Handle::new(), completed: Handle::new(), initial: NEW }
    }

    pub(super) const fn completed() -> Self {
        Once { state: Handle::new(), completed: Handle::new(), initial: COMPLETE }
    }

    /// Fails the model if the data that this guards comes from another execution.
    #[track_caller]
    pub(super) fn require_fresh(&self, what: &str) {
        nonatomic::require_fresh(&self.state, what, Site::caller());
    }

    fn perform(&self, rule: &'static Rule, order: MemOrder, operand: u64, site: Site) -> Found {
        overrides::read(&self.state, self.initial, Op::new(rule, order).args(operand, 0), site)
    }

    #[track_caller]
    fn run(&self, force: bool, closure: impl FnOnce(&OnceState)) {
        let site = Site::caller();
        let found = self.perform(&ENTER, MemOrder::ACQUIRE, force.into(), site);
        if found.wrote {
            let mut running = Initialising { once: self, outcome: POISONED, site };
            closure(&OnceState { poisoned: found.value == POISONED });
            running.outcome = COMPLETE;
        } else {
            refuse_poison(found.value);
        }
    }

    /// Runs `closure` if no call has yet. What it does happens before every call's return.
    ///
    /// # Panics
    ///
    /// If an earlier closure panicked.
    #[track_caller]
    pub fn call_once<F: FnOnce()>(&self, closure: F) {
        self.run(false, |_| closure());
    }

    /// As [`call_once`](Self::call_once), also after a closure has panicked.
    #[track_caller]
    pub fn call_once_force<F: FnOnce(&OnceState)>(&self, closure: F) {
        self.run(true, closure);
    }

    /// Whether a closure has returned. `false` may be stale.
    #[track_caller]
    pub fn is_completed(&self) -> bool {
        let (op, initial) = (Op::new(&IS_COMPLETED, MemOrder::ACQUIRE), self.initial == COMPLETE);
        overrides::read(&self.completed, initial.into(), op, Site::caller()).value == 1
    }

    /// Waits until a closure has returned.
    ///
    /// # Panics
    ///
    /// If one panicked.
    #[track_caller]
    pub fn wait(&self) {
        refuse_poison(self.perform(&WAIT, MemOrder::ACQUIRE, 0, Site::caller()).value);
    }

    /// Waits until a closure has returned, whether or not others panic.
    #[track_caller]
    pub fn wait_force(&self) {
        self.perform(&WAIT, MemOrder::ACQUIRE, 1, Site::caller());
    }
}

#[track_caller]
fn refuse_poison(state: u64) {
    assert!(state != POISONED, "this `Once` is poisoned: its closure panicked");
}

opaque_debug!(Once);

/// What [`Once::call_once_force`] tells its closure.
#[derive(Debug)]
pub struct OnceState {
    poisoned: bool,
}

impl OnceState {
    /// Whether an earlier closure panicked.
    pub fn is_poisoned(&self) -> bool {
        self.poisoned
    }
}
