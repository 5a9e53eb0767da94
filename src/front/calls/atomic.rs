//! Calls that are one atomic step of their specification, as on one side of a refinement check.

use super::spec_tables::{CALL, with_tables};
use crate::base::Site;
use crate::front::unseen::{Unseen, hand_over};
use crate::graph::{MemOrder, Op};
use crate::linearize::NondetSpec;
use crate::runtime::port::{self, Context, Extension, FailureKind, Finished, ObjectId, Status};

/// How often a thread has had an idle answer.
struct Refusals {
    thread: usize,
    object: ObjectId,
    op: u64,
    ret: u32,
    count: u32,
}

#[derive(Default)]
pub(super) struct AtomicObjects {
    /// The state of each recorder's object.
    objects: Vec<ObjectId>,
    refusals: Vec<Refusals>,
}

impl Extension for AtomicObjects {
    fn begin_run(&mut self) {
        self.objects.clear();
        self.refusals.clear();
    }
}

impl AtomicObjects {
    /// Gives the next recorder an object in the state `spec`.
    #[cold]
    pub fn open<S: NondetSpec>(&mut self, spec: &S, run: &mut Context<'_>) {
        self.objects.push(run.add_object(with_tables(|tables| tables.number_state(spec)), None));
    }
}

/// Performs `op` on the specification of `recorder`.
#[cold]
pub(super) fn call<S: NondetSpec>(recorder: u32, op: &S::Op, site: Site) -> S::Ret {
    let (op, most) = with_tables(|tables| (tables.number_op::<S>(op), tables.max_refusals));
    let (thread, object, banned) = port::enter(site, |AtomicObjects { objects, refusals }, run| {
        let (thread, object) = (run.thread(), objects[recorder as usize]);
        let spent =
            |r: &&Refusals| (r.thread, r.object, r.op) == (thread, object, op) && r.count >= most;
        (thread, object, refusals.iter().filter(spent).map(|r| r.ret).collect())
    });
    let banned = Unseen::new(banned);
    let operands = with_tables(|tables| tables.operands(op, &banned));
    let step = Op::new(&CALL, MemOrder::CALL).args(operands[0], operands[1]);
    let found = port::operate(object, step, site);
    let outcome = with_tables(|tables| tables.outcome(found.value, operands, found.variant))
        .expect("a call waits until it has an outcome");

    port::look(|AtomicObjects { refusals, .. }, _| {
        let key = (thread, object, op, outcome.ret);
        if outcome.next != found.value {
            refusals.retain(|r| (r.thread, r.object) != (thread, object));
        } else if outcome.idle {
            match refusals.iter_mut().find(|r| (r.thread, r.object, r.op, r.ret) == key) {
                Some(earlier) => earlier.count += 1,
                None => refusals.push(Refusals { thread, object, op, ret: outcome.ret, count: 1 }),
            }
        }
    });
    hand_over(with_tables(|tables| tables.ret::<S>(outcome.ret))).unwrap_or_else(|panic| {
        let (state, op) = with_tables(|tables| tables.describe(found.value, op));
        let message = format!("the specification panicked on {op} in the state {state}:\n{panic}");
        port::fail(FailureKind::Panic, message)
    })
}

/// For each thread that waits in a specification's call, what it waits for.
pub(crate) fn blocked_calls(run: &Finished<'_>) -> impl Iterator<Item = String> {
    let waiting = run.threads.iter().enumerate().filter(|(_, thread)| {
        thread.status == Status::Started && std::ptr::eq(thread.request.op.rule, &CALL)
    });
    waiting.filter_map(|(number, thread)| {
        let (op, object) = (thread.request.op, thread.request.object);
        let state = run.objects.last_value(object, run.graph);
        with_tables(|tables| {
            tables.outcome(state, op.args, 0).is_none().then(|| {
                let (state, op) = tables.describe(state, op.args[0]);
                format!("thread {number}'s {op} has no outcome in the state {state}")
            })
        })
    })
}
