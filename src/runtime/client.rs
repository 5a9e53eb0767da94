//! One run of the client of a refinement check, and the atomic calls of the specification's side.

use super::execution::{Execution, Request, Status};
use super::fault::{FailureKind, Fault};
use super::objects::{Handle, ObjectId};
use super::transitions::{CALL, with_tables};
use super::{checked, perform, with};
use crate::explore::Semantics;
use crate::graph::{Kind, NONE, Op, Order, Site};
use crate::linearize::NondetSpec;

/// What a recorded call runs.
#[derive(Clone, Copy)]
pub(crate) enum Side {
    Implementation,
    /// A specification may refuse for ever, so a thread gets one idle answer only `patience` times
    /// between its changes of an object.
    Specification {
        patience: u32,
    },
}

type Verdict = Box<dyn FnOnce(&Execution) -> Option<Fault>>;

/// How often a thread has had an idle answer.
struct Refusals {
    thread: usize,
    object: ObjectId,
    op: u64,
    ret: u32,
    count: u32,
}

pub(crate) struct Client {
    side: Side,
    /// On the specification's side, the state of each recorder's object.
    objects: Vec<ObjectId>,
    refusals: Vec<Refusals>,
    watched: Vec<(String, ObjectId)>,
    /// The locations that atomics had before a `get_mut` or the like.
    retired: Vec<(ObjectId, u32)>,
    verdict: Option<Verdict>,
}

/// Makes the current run one of a refinement's client. Tells which search it belongs to.
pub(crate) fn begin(side: Side) -> Semantics {
    with(|x| {
        let (objects, refusals, watched, retired, verdict) = Default::default();
        x.client = Some(Box::new(Client { side, objects, refusals, watched, retired, verdict }));
        x.settings.semantics
    })
}

/// Leaves the verdict on this run until all its threads have finished.
pub(crate) fn judge_by(verdict: impl FnOnce(&Execution) -> Option<Fault> + 'static) {
    with(|x| x.client_mut().verdict = Some(Box::new(verdict)));
}

/// Makes the writes to an atomic part of the observation. Without a client it does nothing.
pub(crate) fn watch(handle: &Handle, name: &str, site: Site) {
    checked(site, |x| {
        let object = x.objects.find(handle);
        let Some(client) = &mut x.client else {
            return;
        };
        match client.watched.iter().find(|(other, known)| other == name || *known == object) {
            None => client.watched.push((name.into(), object)),
            Some((other, known)) if other == name && *known == object => {}
            Some((other, _)) => {
                let message = format!(
                    "`watch({name:?})` at {site} clashes with `watch({other:?})`: give each atomic one name of its own"
                );
                x.fail(FailureKind::Usage, message);
            }
        }
    });
}

/// Performs `op` on the specification of `recorder`, as one atomic step.
#[cold]
pub(super) fn call<S: NondetSpec>(recorder: u32, op: &S::Op, patience: u32, site: Site) -> S::Ret {
    let op = with_tables(|tables| tables.number_op::<S>(op));
    let (thread, object, banned) = with(|x| {
        let (thread, client) = (x.current, x.client_mut());
        let object = client.objects[recorder as usize];
        let spent = |r: &&Refusals| {
            (r.thread, r.object, r.op) == (thread, object, op) && r.count >= patience
        };
        (thread, object, client.refusals.iter().filter(spent).map(|r| r.ret).collect())
    });
    let operands = with_tables(|tables| tables.operands(op, &banned));
    let step = Op::new(&CALL, Order::CALL).args(operands[0], operands[1]);
    let found = perform(Request { op: step, object, ..Request::marker(Kind::Read, &CALL, site) });
    let outcome = with_tables(|tables| tables.outcome(found.value, operands, found.variant))
        .expect("a call waits until it has an outcome");

    with(|x| {
        let refusals = &mut x.client_mut().refusals;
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
    with_tables(|tables| tables.ret::<S>(outcome.ret)).unwrap_or_else(|panic| {
        let (state, op) = with_tables(|tables| tables.describe(found.value, op));
        let message = format!("the specification panicked on {op} in the state {state}:\n{panic}");
        checked(site, |x| x.fail(FailureKind::Panic, message));
        loop {
            super::coroutine::suspend();
        }
    })
}

impl Execution {
    fn client_mut(&mut self) -> &mut Client {
        self.client.as_mut().expect("the run began as a client's")
    }

    /// `Some` on the specification's side of a refinement check.
    #[inline]
    pub fn patience(&self) -> Option<u32> {
        match self.client.as_ref()?.side {
            Side::Specification { patience } => Some(patience),
            Side::Implementation => None,
        }
    }

    /// Gives the next recorder an object in the state `spec`.
    #[cold]
    pub(super) fn open_specification<S: NondetSpec>(&mut self, spec: &S) {
        let object = self.objects.add();
        self.objects[object].initial = with_tables(|tables| tables.number_state(spec));
        self.client_mut().objects.push(object);
    }

    /// The fault of a client's run that has ended. Its histories are not judged.
    pub fn fault_of_client(&mut self) -> Option<Fault> {
        let verdict = self.client_mut().verdict.take();
        self.fault.take().or_else(|| verdict?(self))
    }

    /// To be called before `object` loses its location.
    #[inline]
    pub(super) fn keep_watched_writes(&mut self, object: ObjectId) {
        if let Some(client) = &mut self.client {
            client.retired.push((object, self.objects.location(object)));
        }
    }

    /// The name of each watched atomic, with the locations that it has had.
    pub fn watched(&self) -> impl Iterator<Item = (&str, Vec<u32>)> {
        self.client.iter().flat_map(move |client| {
            client.watched.iter().map(move |(name, object)| {
                let retired = client.retired.iter().filter(|(other, _)| other == object);
                let all = retired.map(|&(_, at)| at).chain([self.objects.location(*object)]);
                (name.as_str(), all.filter(|&at| at != NONE).collect())
            })
        })
    }

    /// For each thread that waits in a specification's call, what it waits for.
    pub fn blocked_calls(&self) -> impl Iterator<Item = String> {
        let waiting = self.threads.iter().enumerate().filter(|(_, thread)| {
            thread.status == Status::Started && std::ptr::eq(thread.request.op.rule, &CALL)
        });
        waiting.filter_map(|(number, thread)| {
            let Request { op, object, .. } = thread.request;
            let state = self.objects.last_value(object, self.graph());
            with_tables(|tables| {
                tables.outcome(state, op.args, 0).is_none().then(|| {
                    let (state, op) = tables.describe(state, op.args[0]);
                    format!("thread {number}'s {op} has no outcome in the state {state}")
                })
            })
        })
    }
}
