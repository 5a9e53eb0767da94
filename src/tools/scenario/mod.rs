//! Generated clients: every client of an object up to a size, or a sample of them.
//!
//! `space` lists clients as numbers, and `subject` gives the numbers their meaning. `search` checks
//! them in turn, `shrink` looks for a smaller one that fails, and `paste` writes that as a test.
//! `calls` is the subject whose specification is its object.

mod blocking;
mod calls;
mod cast;
mod choices;
mod paste;
mod replay;
mod role;
mod search;
mod series;
mod shrink;
mod space;
mod subject;

pub use calls::{Calls, CallsRole};
pub use role::Role;

use crate::base::Site;
use crate::linearize::NondetSpec;
use crate::options::Builder;
use crate::report::{Failure, Report};
use cast::Cast;
use choices::{Choices, choices};
use std::fmt;

/// An object of type `T`, its specification `S`, and who may call what: enough to generate clients.
///
/// [`Builder::check_scenario`] checks every client up to a size, smallest first. A client is a
/// sequential prefix, one or more threads, and a sequential suffix.
///
/// ```
/// use wmlin::specs::{Counter, CounterOp};
/// use wmlin::sync::atomic::{AtomicI64, Ordering::SeqCst};
/// use wmlin::{Builder, Role, Scenario};
///
/// fn add_in_two_steps(count: &AtomicI64, _: &CounterOp) -> Option<i64> {
///     let old = count.load(SeqCst);
///     count.store(old + 1, SeqCst);
///     Some(old)
/// }
///
/// let scenario = Scenario::new(Counter::default(), || AtomicI64::new(0))
///     .role(Role::new("adder", add_in_two_steps).op(CounterOp::FetchAdd(1)));
/// let failure = Builder::new().try_check_scenario(&scenario).unwrap_err();
/// assert_eq!(failure.client().unwrap().to_string(), "FetchAdd(1) || FetchAdd(1)");
/// ```
#[must_use = "a scenario does nothing until `Builder::check_scenario`"]
pub struct Scenario<T, S: NondetSpec> {
    spec: S,
    cast: Cast<T, S::Op, S::Ret>,
    choices: Choices,
}

impl<T, S: NondetSpec> Scenario<T, S> {
    /// Starts a scenario. `create` runs in each execution, and makes an object whose state is `spec`.
    pub fn new(spec: S, create: impl Fn() -> T + Send + Sync + 'static) -> Self {
        Scenario { spec, cast: Cast::new(create), choices: Choices::new("scenario()") }
    }

    /// Adds a kind of caller. A scenario needs at least one.
    pub fn role(mut self, role: Role<T, S::Op, S::Ret>) -> Self {
        self.cast.roles.push(role);
        self
    }

    choices!();
}

impl<T, S: NondetSpec> fmt::Debug for Scenario<T, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Scenario");
        fields.field("spec", &self.spec).field("roles", &self.cast.roles);
        fields.field("choices", &self.choices).finish_non_exhaustive()
    }
}

impl Builder {
    /// Checks the clients of `scenario`, each as [`check`](Self::check) would.
    ///
    /// Budgets cover the whole run, and shards divide the clients. A checkpoint is an error, and so
    /// is a run that checks no client. An [observer](Self::on_progress) is called after each client.
    ///
    /// # Panics
    ///
    /// If a client fails, with the text of the [`Failure`]. That shows a failing client with the
    /// fewest calls, and a test that checks it alone.
    #[track_caller]
    pub fn check_scenario<T: 'static, S: NondetSpec>(&self, scenario: &Scenario<T, S>) -> Report {
        self.conclude(self.try_check_scenario(scenario))
    }

    /// As [`check_scenario`](Self::check_scenario), but returns the failure as a value.
    #[track_caller]
    pub fn try_check_scenario<T: 'static, S: NondetSpec>(
        &self,
        scenario: &Scenario<T, S>,
    ) -> Result<Report, Failure> {
        search::check(self, scenario, &scenario.choices, Site::caller())
    }
}
