//! An object and its roles, and how they play a client.

use super::Role;
use super::role::Caller;
use super::space::Rules;
use crate::base::Site;
use crate::front::calls::Recorder;
use crate::front::unseen::Unseen;
use crate::linearize::NondetSpec;
use crate::runtime::port::threads::{self, Likeness};
use crate::seed::{Plan, PlannedCall};
use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

pub(super) struct Cast<T, Op, Ret> {
    create: Box<dyn Fn() -> T + Send + Sync>,
    pub roles: Vec<Role<T, Op, Ret>>,
}

/// A call that is ready to be made.
pub(super) struct Prepared<Op> {
    pub op: Op,
    pub handle: usize,
    pub site: Site,
}

/// A client with its operations built, and each call given to a handle.
pub(super) struct Script<Op> {
    /// The role of each handle.
    pub handles: Vec<usize>,
    /// The prefix, each thread, and the suffix.
    pub parts: Vec<Vec<Prepared<Op>>>,
    /// Equal for threads that make the same calls on the object itself.
    likenesses: Vec<Option<Likeness>>,
}

type Handles<Op, Ret> = [RefCell<Caller<Op, Ret>>];

impl<T, Op, Ret> Cast<T, Op, Ret> {
    pub fn new(create: impl Fn() -> T + Send + Sync + 'static) -> Self {
        Cast { create: Box::new(create), roles: Vec::new() }
    }

    pub fn rules(&self) -> Vec<Rules> {
        self.roles.iter().map(|role| role.rules.clone()).collect()
    }

    pub fn op(&self, call: &PlannedCall) -> Op {
        self.roles[call.role].ops[call.op](call.value)
    }

    pub fn script(&self, plan: &Plan) -> Script<Op> {
        let mut handles: Vec<_> = plan.threads.iter().map(|thread| thread[0].role).collect();
        let prepare = |call: &PlannedCall, handle| Prepared {
            op: self.op(call),
            handle,
            site: self.roles[call.role].site,
        };
        let mut sequential = |call: &PlannedCall| {
            // Borrowing the handle of one of several threads would set that thread apart.
            let from = if self.roles[call.role].rules.threads > 1 { plan.threads.len() } else { 0 };
            let known = (from..handles.len()).find(|&handle| handles[handle] == call.role);
            let handle = known.unwrap_or_else(|| {
                handles.push(call.role);
                handles.len() - 1
            });
            prepare(call, handle)
        };
        let mut parts = vec![plan.prefix.iter().map(&mut sequential).collect()];
        let threads = plan.threads.iter().enumerate();
        parts.extend(
            threads.map(|(own, calls)| calls.iter().map(|call| prepare(call, own)).collect()),
        );
        parts.push(plan.suffix.iter().map(&mut sequential).collect());
        let likeness = |calls: &Vec<PlannedCall>| {
            let first = plan.threads.iter().position(|other| other == calls)?;
            (!self.roles[calls[0].role].has_handles).then_some(Likeness::Certain(first))
        };
        Script { handles, parts, likenesses: plan.threads.iter().map(likeness).collect() }
    }

    /// Whether the calls of each handle keep to their role's protocols.
    pub fn is_allowed(&self, plan: &Plan) -> bool
    where
        Op: Clone,
    {
        if self.roles.iter().all(|role| role.protocols.is_empty()) {
            return true;
        }
        let Script { handles, parts, .. } = self.script(plan);
        handles.iter().enumerate().all(|(handle, &role)| {
            let own = parts.iter().flatten().filter(|call| call.handle == handle);
            let ops: Vec<_> = own.map(|call| call.op.clone()).collect();
            self.roles[role].protocols.iter().all(|allowed| allowed(&ops))
        })
    }

    /// Runs `action` on handles, of these `roles`, to a new object.
    pub fn with_handles(&self, roles: &[usize], action: impl FnOnce(&Rc<Handles<Op, Ret>>)) {
        // Sharing through `Rc` adds no events. This thread drops everything, after any joins.
        let object = Rc::new(RefCell::new((self.create)()));
        let handles = roles.iter().map(|&role| (self.roles[role].connect)(&object));
        action(&handles.map(RefCell::new).collect());
    }

    /// The client as a model.
    pub fn test<'a, S: NondetSpec<Op = Op, Ret = Ret>>(
        &'a self,
        Script { handles, parts, likenesses }: Script<Op>,
        spec: S,
        site: Site,
    ) -> Box<dyn Fn() + Sync + 'a>
    where
        Op: Send + Sync + 'static,
        Ret: 'static,
    {
        let parts: Vec<Arc<[Prepared<Op>]>> = parts.into_iter().map(Arc::from).collect();
        Box::new(move || {
            let [prefix, threads @ .., suffix] = &parts[..] else { unreachable!() };
            self.with_handles(&handles, |handles| {
                let log = Recorder::new(spec.clone());
                make(prefix, handles, &log);
                let start = |(calls, &likeness): (&Arc<[Prepared<Op>]>, _)| {
                    let (calls, handles, log) =
                        (Unseen::clone_of(calls), Unseen::clone_of(handles), log.clone());
                    let job = Box::new(move || make(&calls, &handles, &log));
                    threads::spawn_like(likeness, job, 0, None, site).0
                };
                let running: Vec<_> = threads.iter().zip(&likenesses).map(start).collect();
                running.into_iter().for_each(|thread| threads::join(thread, site));
                make(suffix, handles, &log);
            });
        })
    }
}

fn make<S: NondetSpec>(
    calls: &[Prepared<S::Op>],
    handles: &Handles<S::Op, S::Ret>,
    log: &Recorder<S>,
) {
    for Prepared { op, handle, site } in calls {
        log.call_at(op.clone(), || handles[*handle].borrow_mut()(op), *site);
    }
}
