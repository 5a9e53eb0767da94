//! The small words that larger primitives are made of: a wake-up token, and a one-way signal.

use crate::base::Site;
use crate::front::overrides;
use crate::front::types::elapse;
use crate::graph::{MemOrder, Op, Rule, Step, Variants};
use crate::runtime::port::{self, Handle};
use std::time::Duration;

/// Takes the token. The other variant returns without it, if the first operand allows that.
fn take(token: u64, [may_return, _]: [u64; 2], variant: u32) -> Step {
    match (variant, token) {
        (0, 1) => Step::Write(0),
        (1, 0) if may_return == 1 => Step::Read,
        _ => Step::Wait,
    }
}

// It writes even if the token is there, since each `unpark` releases.
static UNPARK: Rule = Rule::update("unpark", |_, _, _| Step::Write(1));
static WAKE: Rule = Rule::update("wake", |_, _, _| Step::Write(1));
static PARK: Rule = Rule::blocking("park", take).with(Variants::Spurious);
static AWAIT: Rule = Rule::blocking("a wait for a wake-up", take).with(Variants::Spurious);
static AWAIT_FREELY: Rule = Rule::blocking("a wait for a wake-up", take).with(Variants::Many);
static PARK_TIMEOUT: Rule =
    Rule::update("park_timeout", |token, _, _| Step::write_if(token == 1, 0));

/// The other variant takes the token, if it is there.
static PARK_WITHIN: Rule =
    Rule::update("the park inside a wait", |token, _, variant| match (variant, token) {
        (0, _) => Step::Read,
        (1, 1) => Step::Write(0),
        _ => Step::Wait,
    })
    .with(Variants::Many);

/// When a wait may end with no wake-up.
#[derive(Clone, Copy, Debug)]
pub enum Spurious {
    /// While the execution's allowance of spurious events lasts.
    ByAllowance,
    /// This time, whatever the allowance.
    Allowed,
    /// Not at all.
    Never,
}

/// A wake-up that is kept until a wait takes it. Giving it releases, and taking it acquires.
#[derive(Default)]
pub struct Token(pub(crate) Handle);

impl Token {
    fn take(&self, rule: &'static Rule, may_return: bool, site: Site) -> bool {
        let op = Op::new(rule, MemOrder::ACQUIRE).on_failure(MemOrder::RELAXED);
        overrides::read(&self.0, 0, op.args(may_return.into(), 0), site).wrote
    }

    /// Makes the token available.
    #[track_caller]
    pub fn wake(&self) {
        self.wake_at(Site::caller());
    }

    pub(crate) fn wake_at(&self, site: Site) {
        overrides::read(&self.0, 0, Op::new(&WAKE, MemOrder::RELEASE), site);
    }

    /// Waits for the token. False if the wait ended without it.
    #[track_caller]
    pub fn wait(&self, spurious: Spurious) -> bool {
        match spurious {
            Spurious::ByAllowance => self.take(&AWAIT, true, Site::caller()),
            Spurious::Allowed => self.take(&AWAIT_FREELY, true, Site::caller()),
            Spurious::Never => self.take(&AWAIT_FREELY, false, Site::caller()),
        }
    }

    pub(crate) fn unpark(&self, site: Site) {
        overrides::read(&self.0, 0, Op::new(&UNPARK, MemOrder::RELEASE), site);
    }

    pub(crate) fn park(&self, site: Site) {
        self.take(&PARK, true, site);
    }

    pub(crate) fn maybe_take(&self, site: Site) {
        self.take(&PARK_WITHIN, false, site);
    }

    pub(crate) fn park_timeout(&self, duration: Duration, site: Site) {
        if !self.take(&PARK_TIMEOUT, false, site) {
            elapse(duration);
            port::hint(site);
        }
    }
}

/// The rule for adding the first operand to a word that only grows.
pub(crate) const fn signal(name: &'static str) -> Rule {
    Rule::update(name, |word, [amount, _], _| Step::Write(word + amount))
}

/// The rule for waiting until such a word reaches the first operand. If only one write can satisfy
/// it, it synchronises with just that one and adds no executions.
pub(crate) const fn reach(name: &'static str) -> Rule {
    Rule::blocking(name, |word, [least, _], _| if word >= least { Step::Read } else { Step::Wait })
}

/// Performs a [`signal`] or a [`reach`], and returns the value found.
#[inline]
pub(crate) fn apply(
    word: &Handle,
    rule: &'static Rule,
    operand: u64,
    order: MemOrder,
    site: Site,
) -> u64 {
    overrides::read(word, 0, Op::new(rule, order).args(operand, 0), site).value
}
