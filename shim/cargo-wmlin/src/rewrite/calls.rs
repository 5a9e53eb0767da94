//! Calls: of intrinsics, assembly, C, the allocator and the slow paths of std's locks.

use std::collections::HashMap;

use super::accesses;
use super::assembly::{self, Effect};
use super::hooks::Hooks;
use super::locals::Locals;
use super::symbols::Callee;
use super::wide;
use crate::llvm::{Opcode, Ordering, Value};

const THREAD_LOCAL_ADDRESS: &str = "llvm.threadlocal.address";

pub fn rewrite<'m>(
    hooks: &mut Hooks<'m>,
    locals: &Locals<'m>,
    callees: &HashMap<Value<'m>, Callee>,
    call: Value<'m>,
) {
    let callee = call.callee().expect("it is a call");
    if let Some(text) = callee.as_assembly() {
        return inline_assembly(hooks, &text, call);
    }
    match callees.get(&callee) {
        None | Some(Callee::Start) => {}
        Some(Callee::Known(name)) => match name.as_str() {
            "llvm.x86.sse2.pause" => hooks.hint(call),
            "llvm.x86.sse2.mfence" => hooks.fence(Ordering::SeqCst, call),
            _ if name.starts_with(THREAD_LOCAL_ADDRESS) => thread_local(hooks, call),
            _ => accesses::call(hooks, locals, name, call),
        },
        Some(Callee::Replaced(name)) => {
            accesses::call(hooks, locals, name, call);
            hooks.store_call_site(call);
        }
        Some(Callee::Foreign(name)) => hooks.name("__wmlin_foreign", name, call),
        Some(Callee::Allocator(name)) => wrap(hooks, &format!("__wmlin_rust_{name}"), callee, call),
        Some(Callee::SlowPath(name)) => wrap(hooks, &format!("__wmlin_{name}"), callee, call),
    }
}

/// Calls a hook instead, with the original function as its last argument.
fn wrap<'m>(hooks: &mut Hooks<'m>, hook: &str, original: Value<'m>, call: Value<'m>) {
    hooks.store_call_site(call);
    let arguments = [call.arguments(), vec![original]].concat();
    call.replace_uses(hooks.module.before(call).call_like(call, hook, &arguments));
    call.erase();
}

fn thread_local<'m>(hooks: &mut Hooks<'m>, address: Value<'m>) {
    let moved = hooks.module.after(address).call("__wmlin_tls", address.ty(), &[address]);
    address.replace_uses(moved);
    moved.set_operand(0, address);
}

/// A thread-local that is used without the intrinsic would be shared by all the model's threads.
pub fn refuse_bare_thread_locals(hooks: &mut Hooks<'_>) {
    let mut open = hooks.module.variables();
    open.retain(|variable| variable.is_thread_local());
    while let Some(address) = open.pop() {
        for user in address.users() {
            let callee = user.callee().map(Value::name).unwrap_or_default();
            if !user.is_instruction() {
                open.extend((user.opcode() == Opcode::Offset).then_some(user));
            } else if user.opcode() != Opcode::Head && !callee.starts_with(THREAD_LOCAL_ADDRESS) {
                hooks.unsupported("a thread-local whose address is taken directly", user);
            }
        }
    }
}

fn inline_assembly<'m>(hooks: &mut Hooks<'m>, text: &str, call: Value<'m>) {
    let is_local = |address: &Value<'_>| super::base(*address).opcode() == Opcode::Alloca;
    let arguments = call.arguments();
    let is_pointer = |argument: &Value<'_>| argument.ty().is_pointer();
    let others_are_local =
        arguments.iter().copied().filter(is_pointer).skip(1).all(|one| is_local(&one));
    if let Some(number) = arguments.iter().position(is_pointer)
        && call.opcode() == Opcode::Call
        && others_are_local
        && assembly::is_wide_atomic(text)
    {
        return wide::assembly(hooks, call, number);
    }
    match assembly::effect(text) {
        Effect::Harmless => {}
        Effect::Hint => hooks.hint(call),
        Effect::Fence => hooks.fence(Ordering::SeqCst, call),
        Effect::LockedOperand if arguments.first().is_some_and(is_local) => {
            hooks.fence(Ordering::SeqCst, call);
        }
        Effect::LockedOperand | Effect::Unknown => {
            let text: String = assembly::statements(text).join("; ").chars().take(120).collect();
            hooks.unsupported(&format!("the assembly `{text}`"), call);
        }
    }
}
