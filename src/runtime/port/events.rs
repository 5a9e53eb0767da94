//! The operations that become events of the graph.

use crate::base::Site;
use crate::graph::{Kind, MemOrder, Op, Rule};
use crate::runtime::objects::Handle;
use crate::runtime::request::{Found, ObjectId, Request};
use crate::runtime::running::{self, outside_model, try_with};
use crate::runtime::threads::{coroutine, frames};

/// Performs an operation on `target`, if it has one, waiting as long as the search requires.
#[inline(always)]
fn perform_on(target: Option<(&Handle, u64)>, request: &mut Request) -> Found {
    let (value, rest) = enter(target.map(|it| it.0), target.map_or(0, |it| it.1), request);
    Found { value, wrote: rest & 1 == 1, variant: (rest >> 1) as u32 }
}

/// It returns two whole words, since the padding of a `Found` would end up among the test's locals.
#[inline(never)]
fn enter(handle: Option<&Handle>, initial: u64, request: &mut Request) -> (u64, u64) {
    frames::aside_with_locals(|locals| {
        let repeated = handle.filter(|_| request.kind == Kind::Read);
        if let Some(value) =
            repeated.and_then(|it| try_with(|x| x.repeat_single_read(it, request))?)
        {
            return (value, 0);
        }
        request.locals = locals;
        ask(handle, initial, request)
    })
}

/// Out of line, so that a spinning turn does not pay for its large frame.
#[inline(never)]
fn ask(handle: Option<&Handle>, initial: u64, request: &mut Request) -> (u64, u64) {
    running::find(|running| {
        let Some((running, Ok(mut x))) = running.map(|it| (it, it.try_borrow_mut())) else {
            outside_model(request.site)
        };
        x.execution.run.tick();
        x.execution.run.take_stack();
        if let Some(handle) = handle {
            request.object = x.execution.object(handle, initial);
            x.execution.require_alive(handle, request.site);
        }
        loop {
            if let Some(found) = x.execution.perform(request) {
                return (found.value, u64::from(found.variant) << 1 | u64::from(found.wrote));
            }
            drop(x);
            coroutine::suspend();
            x = running.borrow_mut();
        }
    })
}

#[inline]
pub(super) fn perform(mut request: Request) -> Found {
    perform_on(None, &mut request)
}

/// A load, a read-modify-write or a blocking operation on `object`.
#[inline]
pub(crate) fn operate(object: ObjectId, op: Op, site: Site) -> Found {
    perform(Request { object, ..Request::new(Kind::Read, op, site) })
}

/// The same on the object of `handle`, whose value is `initial` until its first event.
#[inline]
pub(crate) fn read(handle: &Handle, initial: u64, op: Op, site: Site) -> Found {
    perform_on(Some((handle, initial)), &mut Request::new(Kind::Read, op, site))
}

#[inline]
pub(crate) fn store(handle: &Handle, initial: u64, op: Op, value: u64, site: Site) {
    let mut request = Request { operand: value, ..Request::new(Kind::Write, op, site) };
    perform_on(Some((handle, initial)), &mut request);
}

pub(crate) fn fence(order: MemOrder, site: Site) {
    static FENCE: Rule = Rule::plain("fence");
    perform(Request::new(Kind::Fence, Op::new(&FENCE, order), site));
}

/// Explores every number below `count`, 0 first.
pub(crate) fn choose(rule: &'static Rule, count: u32, site: Site) -> u32 {
    let mut request = Request::marker(Kind::Choice, rule, site);
    request.op.args[0] = count.into();
    perform(request).variant
}

/// Says that the caller is waiting. Outside a model it does nothing.
#[inline(never)]
pub(crate) fn hint(site: Site) {
    frames::aside_with_locals(|locals| {
        if try_with(|x| x.hint(site, locals)) == Some(true) {
            coroutine::suspend();
        }
    });
}
