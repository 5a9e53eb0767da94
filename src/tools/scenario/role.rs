//! Who may call what, and through which handle.

use super::space::Rules;
use crate::base::{Site, setters};
use crate::front::unseen::{Unseen, unseen};
use std::cell::RefCell;
use std::fmt;
use std::rc::Rc;
use std::sync::Arc;

/// Runs operations through one handle. Model threads share an OS thread, so it need not be `Send`.
pub(super) type Caller<Op, Ret> = Box<dyn FnMut(&Op) -> Ret>;

type Connect<T, Op, Ret> = dyn Fn(&Rc<RefCell<T>>) -> Caller<Op, Ret> + Send + Sync;
type Protocol<Op> = dyn Fn(&[Op]) -> bool + Send + Sync;

/// A kind of caller of a [`Scenario`](crate::Scenario)'s object: its operations, how it runs one,
/// and how many threads may have the role.
///
/// Threads of one role are taken to be interchangeable, so that only one of the clients that differ
/// in their order is checked. Give callers that are not, such as numbered ones, a role each.
///
/// ```
/// use wmlin::specs::{Queue, QueueOp};
/// use wmlin::sync::mpsc::{Receiver, Sender, channel};
/// use wmlin::{Builder, MemoryModel, Role, Scenario};
///
/// let producer = Role::with_handle(
///     "producer",
///     |ends: &mut (Sender<u32>, Option<Receiver<u32>>)| ends.0.clone(),
///     |sender, op: &QueueOp<u32>| {
///         let QueueOp::Push(item) = *op else { unreachable!() };
///         sender.send(item).unwrap();
///         None
///     },
/// );
/// let consumer = Role::with_handle(
///     "consumer",
///     |ends: &mut (_, Option<Receiver<u32>>)| ends.1.take().unwrap(),
///     |receiver, _| receiver.try_recv().ok(),
/// );
/// let ends = || {
///     let (sender, receiver) = channel();
///     (sender, Some(receiver))
/// };
/// let scenario = Scenario::new(Queue::new(), ends)
///     .role(producer.op_with_value(QueueOp::Push))
///     .role(consumer.op(QueueOp::Pop).max_threads(1))
///     .max_calls(3);
/// Builder::new().memory_model(MemoryModel::Sc).check_scenario(&scenario);
/// ```
#[must_use]
pub struct Role<T, Op, Ret> {
    pub(super) rules: Rules,
    pub(super) ops: Vec<Box<dyn Fn(u8) -> Op + Send + Sync>>,
    pub(super) connect: Box<Connect<T, Op, Ret>>,
    pub(super) has_handles: bool,
    pub(super) protocols: Vec<Box<Protocol<Op>>>,
    /// Where a report says that its calls are made.
    pub(super) site: Site,
}

impl<T: 'static, Op, Ret> Role<T, Op, Ret> {
    /// A role whose threads share the object. `perform` runs one operation.
    #[track_caller]
    pub fn new(name: &str, perform: impl Fn(&T, &Op) -> Ret + Send + Sync + 'static) -> Self {
        let perform = Arc::new(perform);
        Self::connected(name, false, move |object| {
            let (object, perform) = (Rc::clone(object), Unseen::clone_of(&perform));
            Box::new(move |op| perform(&Unseen::new(unseen(|| object.borrow())), op))
        })
    }

    /// A role whose threads each have a handle, which need be neither `Sync` nor `Clone`.
    ///
    /// `handle` makes or takes one, before any call. The prefix and the suffix share one more,
    /// unless the role has [at most one thread](Self::max_threads): then one handle serves for all
    /// its calls. Handles are dropped after the suffix, and the object after them.
    #[track_caller]
    pub fn with_handle<H: 'static>(
        name: &str,
        handle: impl Fn(&mut T) -> H + Send + Sync + 'static,
        perform: impl Fn(&mut H, &Op) -> Ret + Send + Sync + 'static,
    ) -> Self {
        let perform = Arc::new(perform);
        Self::connected(name, true, move |object| {
            let (mut handle, perform) =
                (handle(&mut object.borrow_mut()), Unseen::clone_of(&perform));
            Box::new(move |op| perform(&mut handle, op))
        })
    }

    #[track_caller]
    fn connected(
        name: &str,
        has_handles: bool,
        connect: impl Fn(&Rc<RefCell<T>>) -> Caller<Op, Ret> + Send + Sync + 'static,
    ) -> Self {
        let rules = Rules {
            name: name.into(),
            takes_value: Vec::new(),
            threads: usize::MAX,
            in_prefix: true,
            in_suffix: true,
        };
        let (ops, protocols, site) = (Vec::new(), Vec::new(), Site::caller());
        Role { rules, ops, connect: Box::new(connect), has_handles, protocols, site }
    }

    /// Adds an operation.
    pub fn op(mut self, op: Op) -> Self
    where
        Op: Clone + Send + Sync + 'static,
    {
        self.rules.takes_value.push(false);
        self.ops.push(Box::new(move |_| op.clone()));
        self
    }

    /// Adds each of `ops`.
    pub fn ops(self, ops: impl IntoIterator<Item = Op>) -> Self
    where
        Op: Clone + Send + Sync + 'static,
    {
        ops.into_iter().fold(self, Self::op)
    }

    /// Adds an operation that carries a value, such as `Push`. The calls of a client get 1, 2, 3
    /// and so on, so that a lost or repeated item shows, at no cost in clients.
    ///
    /// No other numbering is tried. Where the order or the equality of values matters, as with
    /// priorities or keys, list the operations with [`ops`](Self::ops).
    pub fn op_with_value<V: From<u8>>(
        mut self,
        op: impl Fn(V) -> Op + Send + Sync + 'static,
    ) -> Self {
        self.rules.takes_value.push(true);
        self.ops.push(Box::new(move |value| op(value.into())));
        self
    }

    setters! {
        /// The most threads that may have this role; by default any number. With none, it calls
        /// only in the prefix and the suffix, when nothing else runs.
        pub fn max_threads(threads: usize) => .rules.threads = threads;

        /// Whether it may call in the prefix; by default it may.
        pub fn in_prefix(may: bool) => .rules.in_prefix = may;

        /// Whether it may call in the suffix; by default it may.
        pub fn in_suffix(may: bool) => .rules.in_suffix = may;
    }

    /// Skips a client unless `allowed` accepts all the calls of each [handle](Self::with_handle) of
    /// this role, in order. It states a protocol, such as that only a lock's holder releases it.
    pub fn only_if(mut self, allowed: impl Fn(&[Op]) -> bool + Send + Sync + 'static) -> Self {
        self.protocols.push(Box::new(allowed));
        self
    }
}

impl<T, Op, Ret> fmt::Debug for Role<T, Op, Ret> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Role").field("name", &self.rules.name).finish_non_exhaustive()
    }
}
