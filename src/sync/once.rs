//! One-time initialisation.

use crate::graph::{Op, Order, Rule, Site, Step};
use crate::runtime::{self, Handle, plain};
use std::fmt;
use std::panic::Location;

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
struct Running<'a> {
    once: &'a Once,
    outcome: u64,
    site: Site,
}

impl Drop for Running<'_> {
    fn drop(&mut self) {
        if self.outcome == COMPLETE {
            runtime::read(&self.once.completed, 0, Op::new(&COMPLETION, Order::RELEASE), self.site);
        }
        self.once.perform(&LEAVE, Order::RELEASE, self.outcome, self.site);
    }
}

impl Once {
    /// Creates one whose closure has not run.
    #[allow(clippy::new_without_default, reason = "std's has no `Default`")]
    pub const fn new() -> Self {
        Once { state: Handle::new(), completed: Handle::new(), initial: NEW }
    }

    pub(super) const fn completed() -> Self {
        Once { state: Handle::new(), completed: Handle::new(), initial: COMPLETE }
    }

    /// Fails the model if the data that this guards comes from another execution.
    #[track_caller]
    pub(super) fn require_fresh(&self, what: &str) {
        plain::require_fresh(&self.state, what, Location::caller());
    }

    fn perform(
        &self,
        rule: &'static Rule,
        order: Order,
        operand: u64,
        site: Site,
    ) -> runtime::Found {
        runtime::read(&self.state, self.initial, Op::new(rule, order).args(operand, 0), site)
    }

    #[track_caller]
    fn run(&self, force: bool, closure: impl FnOnce(&OnceState)) {
        let site = Location::caller();
        let found = self.perform(&ENTER, Order::ACQUIRE, force.into(), site);
        if found.wrote {
            let mut running = Running { once: self, outcome: POISONED, site };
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
        let (op, initial) = (Op::new(&IS_COMPLETED, Order::ACQUIRE), self.initial == COMPLETE);
        runtime::read(&self.completed, initial.into(), op, Location::caller()).value == 1
    }

    /// Waits until a closure has returned.
    ///
    /// # Panics
    ///
    /// If one panicked.
    #[track_caller]
    pub fn wait(&self) {
        refuse_poison(self.perform(&WAIT, Order::ACQUIRE, 0, Location::caller()).value);
    }

    /// Waits until a closure has returned, whether or not others panic.
    #[track_caller]
    pub fn wait_force(&self) {
        self.perform(&WAIT, Order::ACQUIRE, 1, Location::caller());
    }
}

#[track_caller]
fn refuse_poison(state: u64) {
    assert!(state != POISONED, "this `Once` is poisoned: its closure panicked");
}

impl fmt::Debug for Once {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Once").finish_non_exhaustive()
    }
}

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
