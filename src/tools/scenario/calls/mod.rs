//! An object as its own specification.
//!
//! `operations` turns closures into a scenario's roles, `serial` is the specification that runs
//! them one at a time, and `subject` joins the two.

mod operations;
mod serial;
mod subject;

pub use operations::CallsRole;

use super::cast::Cast;
use super::choices::{Choices, choices};
use super::{Role, search};
use crate::base::{Site, opaque_debug, setters};
use crate::linearize::Criterion;
use crate::options::Builder;
use crate::report::{Failure, Report};
use operations::{Operations, operations};
use serial::{Step, Text};
use subject::OwnSpecification;

type Perform<T> = dyn Fn(&T, u8) -> Text + Send + Sync;

/// Checks that an object, called from several threads, behaves as it does from one.
///
/// It tries every client up to a size, as a [`Scenario`](crate::Scenario) does. The specification
/// is the object itself, run one call at a time on one thread, so a fault that needs no second
/// thread shows only if it panics or hangs. Results are compared by their `Debug` text.
///
/// ```
/// use wmlin::Calls;
/// use wmlin::sync::Mutex;
///
/// Calls::on(|| Mutex::new(Vec::new()))
///     .op_with_value("push", |stack, item: u32| stack.lock().unwrap().push(item))
///     .op("pop", |stack| stack.lock().unwrap().pop())
///     .max_calls(3)
///     .check();
/// ```
#[must_use = "nothing is checked until `check` or `try_check`"]
pub struct Calls<T> {
    cast: Cast<T, Step, Text>,
    /// Those of the role that shares the object.
    operations: Operations<Perform<T>>,
    choices: Choices,
    options: Builder,
    criterion: Option<Criterion>,
    excuses: Vec<[String; 2]>,
}

impl<T: 'static> Calls<T> {
    /// Starts with no operations. `create` makes a new object for each execution.
    pub fn on(create: impl Fn() -> T + Send + Sync + 'static) -> Self {
        Calls {
            cast: Cast::new(create),
            operations: Operations::default(),
            choices: Choices::new("calls()"),
            options: Builder::new(),
            criterion: None,
            excuses: Vec::new(),
        }
    }

    operations!(&T);

    /// Adds a role whose threads each have a handle, which `handle` makes or takes as for
    /// [`Role::with_handle`]. `describe` adds its operations.
    ///
    /// ```
    /// use wmlin::Calls;
    /// use wmlin::sync::mpsc::channel;
    ///
    /// let ends = || {
    ///     let (sender, receiver) = channel();
    ///     (sender, Some(receiver))
    /// };
    /// Calls::on(ends)
    ///     .role("sender", |ends| ends.0.clone(), |role| {
    ///         role.op_with_value("send", |sender, item: u32| sender.send(item))
    ///     })
    ///     .role("receiver", |ends| ends.1.take().unwrap(), |role| {
    ///         role.blocking_op("recv", |receiver| receiver.recv()).max_threads(1)
    ///     })
    ///     .max_calls(3)
    ///     .check();
    /// ```
    pub fn role<H: 'static>(
        mut self,
        name: &str,
        handle: impl Fn(&mut T) -> H + Send + Sync + 'static,
        describe: impl FnOnce(CallsRole<H>) -> CallsRole<H>,
    ) -> Self {
        self.cast.roles.push(describe(CallsRole::new()).into_role(name, handle));
        self
    }

    choices!();

    setters! {
        /// The options of the check; by default `Builder::new()`.
        pub fn options(options: Builder) => .options = options;

        /// As [`Builder::criterion`], in place of that of the [options](Self::options).
        pub fn criterion(criterion: Criterion) => .criterion = Some(criterion);
    }

    /// As [`Builder::excuse`], beside those of the [options](Self::options).
    pub fn excuse(mut self, op: &str, result: &str) -> Self {
        self.excuses.push([op.into(), result.into()]);
        self
    }

    /// Checks the clients, as [`Builder::check_scenario`] does.
    ///
    /// # Panics
    ///
    /// If a client fails, or the object is not deterministic on one thread, with the text of the
    /// [`Failure`].
    #[track_caller]
    pub fn check(self) -> Report {
        self.options.clone().conclude(self.try_check())
    }

    /// As [`check`](Self::check), but returns the failure as a value.
    #[track_caller]
    pub fn try_check(self) -> Result<Report, Failure> {
        let Calls { mut cast, operations, choices, options, criterion, excuses } = self;
        let options = criterion.into_iter().fold(options, Builder::criterion);
        let options = excuses.iter().fold(options, |all, [op, result]| all.excuse(op, result));
        let shared = (!operations.is_empty()).then_some(cast.roles.len());
        if shared.is_some() {
            cast.roles.push(operations.into_role(|all| {
                Role::new("caller", move |object, step: &Step| all[step.op](object, step.value))
            }));
        }
        let subject = OwnSpecification::new(cast, shared, &options, Site::caller());
        search::check(&options, &subject, &choices, Site::caller())
    }
}

opaque_debug!([T] Calls<T>);
