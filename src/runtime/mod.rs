//! Runs the user's code under the search's control, and is what that code calls into.

mod buffering;
pub(crate) mod client;
mod coroutine;
pub(crate) mod counts;
mod deadline;
pub(crate) mod declare;
mod driver;
mod execution;
mod fault;
pub(crate) mod heap;
mod lessons;
mod objects;
pub(crate) mod overrides;
mod panics;
pub(crate) mod plain;
mod races;
mod recorder;
mod replay;
mod running;
mod schedule;
mod script;
mod speculate;
mod spin;
mod stacks;
pub(crate) mod storage;
mod strategy;
pub(crate) mod threads;
mod transitions;
mod unwinding;

pub(crate) use driver::Driver;
pub(crate) use execution::{Execution, Found, Settings, Status};
pub use fault::FailureKind;
pub(crate) use fault::{Evidence, Fault, Gap, Racer};
pub(crate) use lessons::{Lesson, Place};
pub(crate) use objects::Handle;
pub(crate) use panics::payload_text;
pub use recorder::Recorder;
pub(crate) use script::Fit;
pub(crate) use strategy::Scope;
pub(crate) use transitions::forget_transitions;

use crate::graph::{Kind, NONE, Op, Order, Rule, Site};
use execution::Request;
use objects::ObjectId;
use std::cell::RefCell;

/// Whether the caller runs inside a model.
#[inline]
pub(crate) fn in_model() -> bool {
    running::with(|execution| execution.is_some())
}

/// Only for code that is known to run in a model thread.
#[inline]
fn with<R>(action: impl FnOnce(&mut Execution) -> R) -> R {
    running::with(|execution| action(&mut execution.expect("a model is running").borrow_mut()))
}

/// `None` outside a model, and in a specification's code, which the checker itself is running.
#[inline]
fn try_with<R>(action: impl FnOnce(&mut Execution) -> R) -> Option<R> {
    running::with(|execution| Some(action(&mut *execution?.try_borrow_mut().ok()?)))
}

#[cold]
fn outside_model(site: Site) -> ! {
    panic!(
        "a wmlin type was used outside a model, at {site}. It works only inside the closure given to \
         `wmlin::model`, and in threads started with `wmlin::thread`."
    )
}

/// Runs `action`, and stops the thread if the execution has then failed. `None` outside a model.
#[inline]
fn try_checked<R>(action: impl FnOnce(&mut Execution) -> R) -> Option<R> {
    let (result, stops) = try_with(|x| {
        // An overflow inside the checker would leave its state half changed.
        if coroutine::stack_position() < x.stack_limit {
            x.fail_overflow();
        }
        x.tick();
        let result = action(x);
        let stops = x.fault.is_some() && x.grace.is_none();
        if stops {
            x.take_stack();
        }
        (result, stops)
    })?;
    if stops {
        coroutine::suspend();
    }
    Some(result)
}

#[inline]
fn checked<R>(site: Site, action: impl FnOnce(&mut Execution) -> R) -> R {
    try_checked(action).unwrap_or_else(|| outside_model(site))
}

impl Execution {
    /// The object of `handle`, whose value is `initial` until the graph says otherwise.
    #[inline]
    fn object(&mut self, handle: &Handle, initial: u64) -> ObjectId {
        let object = self.objects.find(handle);
        if self.objects[object].location == NONE && self.grace.is_none() {
            self.objects[object].initial = initial;
        }
        object
    }
}

/// Performs an operation on `target`, if it has one, waiting as long as the search requires.
#[inline(never)]
fn perform_on(target: Option<(&Handle, u64)>, request: &mut Request) -> Found {
    running::with(|execution| match execution {
        Some(execution) => perform_in(execution, target, request),
        None => outside_model(request.site),
    })
}

#[inline(always)]
fn perform_in(
    execution: &RefCell<Execution>,
    target: Option<(&Handle, u64)>,
    request: &mut Request,
) -> Found {
    let Ok(mut x) = execution.try_borrow_mut() else { outside_model(request.site) };
    if coroutine::stack_position() < x.stack_limit {
        x.fail_overflow();
    }
    x.tick();
    if x.stacks.is_some() {
        x.take_stack();
    }
    if let Some((handle, initial)) = target {
        request.object = x.object(handle, initial);
    }
    loop {
        if let Some(id) = x.perform(request) {
            return Found::of(&x.graph()[id]);
        }
        if x.grace.is_some()
            && let Some(found) = x.perform_after_fault(request)
        {
            return found;
        }
        drop(x);
        coroutine::suspend();
        x = execution.borrow_mut();
    }
}

#[inline]
fn perform(mut request: Request) -> Found {
    perform_on(None, &mut request)
}

/// A load, a read-modify-write or a blocking operation on the object of `handle`.
#[inline]
pub(crate) fn read(handle: &Handle, initial: u64, op: Op, site: Site) -> Found {
    let op = overrides::raised(op);
    read_on(handle, initial, &mut Request { kind: Kind::Read, op, object: NONE, operand: 0, site })
}

/// Apart from `perform_on`, so that a spinning turn does not pay for that one's large frame.
#[inline(never)]
fn read_on(handle: &Handle, initial: u64, request: &mut Request) -> Found {
    match try_with(|x| x.echo(handle, request)).flatten() {
        Some(value) => Found { value, wrote: false, variant: 0 },
        None => perform_on(Some((handle, initial)), request),
    }
}

#[inline]
pub(crate) fn store(handle: &Handle, initial: u64, op: Op, value: u64, site: Site) {
    perform_on(
        Some((handle, initial)),
        &mut Request { kind: Kind::Write, op, object: NONE, operand: value, site },
    );
}

fn fence(order: Order, site: Site) {
    static FENCE: Rule = Rule::plain("fence");
    perform(Request { op: Op::new(&FENCE, order), ..Request::marker(Kind::Fence, &FENCE, site) });
}

/// Explores every number below `count`, 0 first.
pub(crate) fn choose(rule: &'static Rule, count: u32, site: Site) -> u32 {
    let mut request = Request::marker(Kind::Choice, rule, site);
    request.op.args[0] = count.into();
    perform(request).variant
}

/// Says that the caller is waiting. Outside a model it does nothing.
pub(crate) fn hint(site: Site) {
    if try_with(|x| x.hint(site)) == Some(true) {
        coroutine::suspend();
    }
}

/// Fails the model for a misuse, which the user's code cannot catch. Outside a model it panics.
#[cold]
pub(crate) fn misuse(message: String) -> ! {
    if try_with(|x| x.fail(FailureKind::Usage, message.clone())).is_none() {
        panic!("{message}");
    }
    loop {
        coroutine::suspend();
    }
}

/// A number that no other execution in this process has; `None` outside a model.
#[inline]
pub(crate) fn epoch() -> Option<u64> {
    try_with(|x| x.objects.epoch())
}
