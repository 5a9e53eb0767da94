//! What the numbers of a plan mean in one scenario. The rest of this folder knows none of its types.

use super::blocking::can_block;
use super::role::Caller;
use super::space::Rules;
use super::{Role, Scenario};
use crate::base::Site;
use crate::front::calls::Recorder;
use crate::front::unseen::Unseen;
use crate::linearize::NondetSpec;
use crate::runtime::port::threads;
use crate::seed::{Plan, PlannedCall};
use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

pub(super) trait Subject {
    fn rules(&self) -> Vec<Rules>;

    /// The `Debug` text of the operation.
    fn text(&self, call: PlannedCall) -> String;

    /// Whether the calls of each handle keep to their role's protocols.
    fn is_allowed(&self, plan: &Plan) -> bool;

    /// See [`can_block`].
    fn can_block(&self, plan: &Plan, states: usize) -> Option<bool>;

    /// The client as a model.
    fn test<'a>(&'a self, plan: &Plan, site: Site) -> Box<dyn Fn() + Sync + 'a>;
}

/// A call that is ready to be made.
struct Prepared<Op> {
    op: Op,
    handle: usize,
    site: Site,
}

/// A client with its operations built, and each call given to a handle.
struct PreparedClient<Op> {
    /// The role of each handle.
    handles: Vec<usize>,
    prefix: Vec<Prepared<Op>>,
    threads: Vec<Arc<[Prepared<Op>]>>,
    suffix: Vec<Prepared<Op>>,
}

impl<T, S: NondetSpec> Scenario<T, S> {
    fn op(&self, call: &PlannedCall) -> S::Op {
        self.roles[call.role].ops[call.op](call.value)
    }

    fn script(&self, plan: &Plan) -> PreparedClient<S::Op> {
        let mut handles: Vec<_> = plan.threads.iter().map(|thread| thread[0].role).collect();
        let prepare = |call: &PlannedCall, handle| Prepared {
            op: self.op(call),
            handle,
            site: self.roles[call.role].site,
        };
        let threads = plan.threads.iter().enumerate();
        let threads =
            threads.map(|(own, calls)| calls.iter().map(|call| prepare(call, own)).collect());
        let threads = threads.collect();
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
        let prefix = plan.prefix.iter().map(&mut sequential).collect();
        let suffix = plan.suffix.iter().map(&mut sequential).collect();
        PreparedClient { handles, prefix, threads, suffix }
    }
}

type Handles<S> = [RefCell<Caller<<S as NondetSpec>::Op, <S as NondetSpec>::Ret>>];

fn make<S: NondetSpec>(calls: &[Prepared<S::Op>], handles: &Handles<S>, log: &Recorder<S>) {
    for Prepared { op, handle, site } in calls {
        log.call_at(op.clone(), || handles[*handle].borrow_mut()(op), *site);
    }
}

impl<T: 'static, S: NondetSpec> Subject for Scenario<T, S> {
    fn rules(&self) -> Vec<Rules> {
        self.roles.iter().map(|role| role.rules.clone()).collect()
    }

    fn text(&self, call: PlannedCall) -> String {
        format!("{:?}", self.op(&call))
    }

    fn is_allowed(&self, plan: &Plan) -> bool {
        if self.roles.iter().all(|role| role.protocols.is_empty()) {
            return true;
        }
        let PreparedClient { handles, prefix, threads, suffix } = self.script(plan);
        handles.iter().enumerate().all(|(handle, &role)| {
            let all = prefix.iter().chain(threads.iter().flat_map(|calls| &**calls)).chain(&suffix);
            let ops: Vec<_> =
                all.filter(|call| call.handle == handle).map(|call| call.op.clone()).collect();
            self.roles[role].protocols.iter().all(|allowed| allowed(&ops))
        })
    }

    fn can_block(&self, plan: &Plan, states: usize) -> Option<bool> {
        let ops =
            |calls: &Vec<PlannedCall>| calls.iter().map(|call| self.op(call)).collect::<Vec<_>>();
        let threads: Vec<_> = plan.threads.iter().map(ops).collect();
        can_block(&self.spec, &ops(&plan.prefix), &threads, &ops(&plan.suffix), states)
    }

    fn test<'a>(&'a self, plan: &Plan, site: Site) -> Box<dyn Fn() + Sync + 'a> {
        let script = self.script(plan);
        let role = |&role: &usize| -> &Role<_, _, _> { &self.roles[role] };
        Box::new(move || {
            // Sharing through `Rc` adds no events. This thread drops everything, after the joins.
            let object = Rc::new(RefCell::new((self.create)()));
            let handles = script.handles.iter().map(role).map(|role| (role.connect)(&object));
            let handles: Rc<Handles<S>> = handles.map(RefCell::new).collect();
            let log = Recorder::new(self.spec.clone());
            make(&script.prefix, &handles, &log);
            let start = |calls: &Arc<[Prepared<S::Op>]>| {
                let (calls, handles, log) =
                    (Unseen::clone_of(calls), Unseen::clone_of(&handles), log.clone());
                threads::spawn(Box::new(move || make(&calls, &handles, &log)), 0, None, site)
            };
            let running: Vec<_> = script.threads.iter().map(start).collect();
            running.into_iter().for_each(|thread| threads::join(thread, site));
            make(&script.suffix, &handles, &log);
        })
    }
}
