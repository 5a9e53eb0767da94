//! Generated clients: every client of an object up to a size, or a sample of them.
//!
//! `space` lists clients as numbers, and `subject` gives the numbers their meaning. `search` checks
//! them in turn, `shrink` looks for a smaller one that fails, and `paste` writes that as a test.

mod blocking;
mod paste;
mod replay;
mod role;
mod search;
mod series;
mod shrink;
mod space;
mod subject;

pub use role::Role;

use crate::base::{Site, setters};
use crate::linearize::NondetSpec;
use crate::options::Builder;
use crate::report::{Client, Failure, Report};
use space::Size;
use std::fmt;
use std::time::Duration;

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
    create: Box<dyn Fn() -> T + Send + Sync>,
    roles: Vec<Role<T, S::Op, S::Ret>>,
    choices: Choices,
}

/// The part of a scenario that does not depend on its types.
#[derive(Debug)]
struct Choices {
    size: Size,
    samples: Option<u64>,
    only: Option<Client>,
    shrink_time: Duration,
    expression: String,
}

impl<T, S: NondetSpec> Scenario<T, S> {
    /// Starts a scenario. `create` runs in each execution, and makes an object whose state is `spec`.
    pub fn new(spec: S, create: impl Fn() -> T + Send + Sync + 'static) -> Self {
        let choices = Choices {
            size: Size { threads: 3, calls: 4, prefix: usize::MAX, suffix: usize::MAX },
            samples: None,
            only: None,
            shrink_time: Duration::from_secs(30),
            expression: "scenario()".into(),
        };
        Scenario { spec, create: Box::new(create), roles: Vec::new(), choices }
    }

    /// Adds a kind of caller. A scenario needs at least one.
    pub fn role(mut self, role: Role<T, S::Op, S::Ret>) -> Self {
        self.roles.push(role);
        self
    }

    setters! {
        /// The most threads that run side by side: 1 to 63, by default 3.
        pub fn max_threads(threads: usize) => .choices.size.threads = threads;

        /// The most calls in a whole client, prefix and suffix included: 1 to 255, by default 4.
        pub fn max_calls(calls: usize) => .choices.size.calls = calls;

        /// The most calls before the threads start. By default only `max_calls` limits them.
        pub fn max_prefix(calls: usize) => .choices.size.prefix = calls;

        /// The most calls after the threads are joined. By default only `max_calls` limits them.
        pub fn max_suffix(calls: usize) => .choices.size.suffix = calls;

        /// Checks this many random clients instead of all, each with at least half of `max_calls`.
        /// [`Builder::sample_seed`] chooses them, and one may come twice. The report is not
        /// exhaustive.
        pub fn sample_clients(clients: u64) => .choices.samples = Some(clients);

        /// Checks this client alone, whatever its size. It must keep to the roles.
        pub fn only(client: Client) => .choices.only = Some(client);

        /// The time that shrinking may take; by default 30 seconds. Only a failure that sampling or
        /// a shard has found needs any: otherwise the first client that fails is the smallest.
        pub fn shrink_duration(time: Duration) => .choices.shrink_time = time;

        /// The expression that stands for this scenario in a printed test; by default `scenario()`.
        pub fn written_as(expression: &str) => .choices.expression = expression.into();
    }
}

impl<T, S: NondetSpec> fmt::Debug for Scenario<T, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Scenario");
        fields.field("spec", &self.spec).field("roles", &self.roles);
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
        let result = search::check(self, scenario, &scenario.choices, Site::caller());
        #[cfg(wmlin_object)]
        super::plain::note(&result);
        result
    }
}
