//! Named closures as the operations of a role.

use super::serial::{Step, Text};
use crate::base::{Site, opaque_debug, setters};
use crate::front::types::future::block_on_at;
use crate::front::types::sync::token::Spurious;
use crate::linearize::Excuse;
use crate::tools::scenario::Role;

type Protocol = dyn Fn(&[&str]) -> bool + Send + Sync;

/// `F` runs one operation, given the object or a handle, and a value.
pub(super) struct Operations<F: ?Sized> {
    /// Each with whether it takes a value.
    steps: Vec<(Step, bool)>,
    closures: Vec<Box<F>>,
    pub protocols: Vec<Box<Protocol>>,
}

impl<F: ?Sized> Default for Operations<F> {
    fn default() -> Self {
        Operations { steps: Vec::new(), closures: Vec::new(), protocols: Vec::new() }
    }
}

impl<F: ?Sized> Operations<F> {
    pub fn is_empty(&self) -> bool {
        self.steps.is_empty()
    }

    #[track_caller]
    pub fn add(&mut self, name: &str, takes_value: bool, closure: Box<F>) {
        let (text, op, site) = (name.into(), self.steps.len(), Site::caller());
        let step = Step { text, op, value: 0, handle: 0, may_block: false, site };
        self.steps.push((step, takes_value));
        self.closures.push(closure);
    }

    pub fn let_last_block(&mut self) {
        self.steps.last_mut().expect("an operation").0.may_block = true;
    }

    /// `start` makes a role that runs the closures.
    pub fn into_role<T: 'static>(
        self,
        start: impl FnOnce(Vec<Box<F>>) -> Role<T, Step, Text>,
    ) -> Role<T, Step, Text> {
        let mut role = start(self.closures);
        for (step, takes_value) in self.steps {
            role = match takes_value {
                false => role.op(step),
                true => role.op_with_value(move |value| Step {
                    text: format!("{}({value})", step.text),
                    value,
                    ..step
                }),
            };
        }
        self.protocols.into_iter().fold(role, |role, allowed| {
            role.only_if(move |steps| {
                allowed(&Vec::from_iter(steps.iter().map(|step| Excuse::name_of(&step.text))))
            })
        })
    }
}

/// The methods that add to a field `operations`, whose closures get a `$target`.
macro_rules! operations {
    ($target:ty) => {
        /// Adds an operation that never waits for a later call. Reports call it `name`.
        #[track_caller]
        pub fn op<R: std::fmt::Debug>(
            mut self,
            name: &str,
            call: impl Fn($target) -> R + Send + Sync + 'static,
        ) -> Self {
            self.operations.add(name, false, Box::new(move |target, _| Text::of(&call(target))));
            self
        }

        /// As [`op`](Self::op), for one that carries a value. The calls of a client get 1, 2, 3 and
        /// so on, so that a lost or repeated item shows.
        #[track_caller]
        pub fn op_with_value<V: From<u8>, R: std::fmt::Debug>(
            mut self,
            name: &str,
            call: impl Fn($target, V) -> R + Send + Sync + 'static,
        ) -> Self {
            let call = move |target: $target, value: u8| Text::of(&call(target, value.into()));
            self.operations.add(name, true, Box::new(call));
            self
        }

        /// Adds an operation that may wait for a later call. It may do so in the states in which it
        /// never returns on one thread, and a client that can get stuck in that way is skipped.
        #[track_caller]
        pub fn blocking_op<R: std::fmt::Debug>(
            self,
            name: &str,
            call: impl Fn($target) -> R + Send + Sync + 'static,
        ) -> Self {
            let mut this = self.op(name, call);
            this.operations.let_last_block();
            this
        }

        /// As [`blocking_op`](Self::blocking_op), with a [value](Self::op_with_value).
        #[track_caller]
        pub fn blocking_op_with_value<V: From<u8>, R: std::fmt::Debug>(
            self,
            name: &str,
            call: impl Fn($target, V) -> R + Send + Sync + 'static,
        ) -> Self {
            let mut this = self.op_with_value(name, call);
            this.operations.let_last_block();
            this
        }

        /// As [`blocking_op`](Self::blocking_op), for an `async` closure, which runs as in
        /// [`block_on`](crate::future::block_on).
        #[track_caller]
        pub fn async_op<R: std::fmt::Debug>(
            self,
            name: &str,
            call: impl AsyncFn($target) -> R + Send + Sync + 'static,
        ) -> Self {
            let site = Site::caller();
            self.blocking_op(name, move |target| {
                $crate::tools::scenario::calls::operations::finish(call(target), site)
            })
        }

        /// As [`async_op`](Self::async_op), with a [value](Self::op_with_value).
        #[track_caller]
        pub fn async_op_with_value<V: From<u8>, R: std::fmt::Debug>(
            self,
            name: &str,
            call: impl AsyncFn($target, V) -> R + Send + Sync + 'static,
        ) -> Self {
            let site = Site::caller();
            self.blocking_op_with_value(name, move |target, value| {
                $crate::tools::scenario::calls::operations::finish(call(target, value), site)
            })
        }

        /// As [`Role::only_if`], for the operations that are added here. `allowed` gets their
        /// names, without arguments.
        pub fn only_if(
            mut self,
            allowed: impl Fn(&[&str]) -> bool + Send + Sync + 'static,
        ) -> Self {
            self.operations.protocols.push(Box::new(allowed));
            self
        }
    };
}

pub(super) use operations;

pub(super) fn finish<F: Future>(future: F, site: Site) -> F::Output {
    block_on_at(future, Spurious::ByAllowance, site)
}

type Perform<H> = dyn Fn(&mut H, u8) -> Text + Send + Sync;

/// The operations of one [role](crate::Calls::role) of [`Calls`](crate::Calls), on a handle `H`.
#[must_use]
pub struct CallsRole<H> {
    operations: Operations<Perform<H>>,
    threads: usize,
    in_prefix: bool,
    in_suffix: bool,
}

impl<H: 'static> CallsRole<H> {
    pub(super) fn new() -> Self {
        let operations = Operations::default();
        CallsRole { operations, threads: usize::MAX, in_prefix: true, in_suffix: true }
    }

    operations!(&mut H);

    setters! {
        /// As [`Role::max_threads`].
        pub fn max_threads(threads: usize) => .threads = threads;

        /// As [`Role::in_prefix`].
        pub fn in_prefix(may: bool) => .in_prefix = may;

        /// As [`Role::in_suffix`].
        pub fn in_suffix(may: bool) => .in_suffix = may;
    }

    pub(super) fn into_role<T: 'static>(
        self,
        name: &str,
        handle: impl Fn(&mut T) -> H + Send + Sync + 'static,
    ) -> Role<T, Step, Text> {
        let role = self.operations.into_role(|all| {
            Role::with_handle(name, handle, move |own, step: &Step| all[step.op](own, step.value))
        });
        role.max_threads(self.threads).in_prefix(self.in_prefix).in_suffix(self.in_suffix)
    }
}

opaque_debug!([H] CallsRole<H>);
