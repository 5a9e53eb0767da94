//! Reads whose value nothing uses. `let _value = *shared;` races like any other read, so a mark
//! keeps it from the early passes.

use std::collections::HashSet;

use super::accesses::first_of_pair;
use crate::llvm::{Module, Opcode, Value};

const MARK: &str = "__wmlin_keep";

pub fn mark(module: &Module, instructions: &[Value<'_>]) {
    let is_plain_load = |one: &Value<'_>| one.opcode() == Opcode::Load && one.ordering().is_none();
    let keep = |after, value| {
        let call = module.after(after).call(MARK, module.void_type(), &[value]);
        // Inlining must not make it the end of a block.
        module.add_attribute(call.callee().expect("it is a call"), "nounwind");
    };
    let mut kept = Vec::new();
    for load in instructions.iter().copied().filter(is_plain_load) {
        if let Some(first) = first_of_pair(load) {
            // If one half is used, the source may have read only that: an enum's tag, say.
            kept.pop_if(|last| *last == first);
            kept.extend([first, load].into_iter().filter(|_| is_unused(first) && is_unused(load)));
        } else if is_unused(load) || may_become_unused(load) {
            kept.push(load);
        }
    }
    kept.into_iter().for_each(|load| keep(load, load));
    for &copy in instructions {
        if is_copy(copy) && is_never_read(copy.operand(0)) {
            keep(copy, copy.operand(0));
        }
    }
}

/// Takes the marks out, and returns the values that had one.
pub fn unmark<'m>(instructions: &mut Vec<Value<'m>>) -> HashSet<Value<'m>> {
    let is_mark = |one: &mut Value<'_>| one.callee().is_some_and(|callee| callee.name() == MARK);
    let take = |mark: Value<'m>| {
        let value = mark.operand(0);
        mark.erase();
        value
    };
    instructions.extract_if(.., is_mark).map(take).collect()
}

/// A mark on a pointer would make every local that it may point to escape.
fn may_become_unused(load: Value<'_>) -> bool {
    !load.ty().is_pointer() && super::base(load.operand(0)).opcode() != Opcode::Alloca
}

/// A store for the debugger is no use.
fn is_unused(load: Value<'_>) -> bool {
    load.users()
        .into_iter()
        .all(|user| user.opcode() == Opcode::Store && is_never_read(user.operand(1)))
}

fn is_never_read(address: Value<'_>) -> bool {
    let only_writes = |user: Value<'_>| match user.opcode() {
        Opcode::Store => user.operand(0) != address,
        _ if is_copy(user) => user.operand(1) != address,
        _ => user.callee().is_some_and(|callee| callee.name().starts_with("llvm.lifetime.")),
    };
    address.opcode() == Opcode::Alloca && address.users().into_iter().all(only_writes)
}

fn is_copy(instruction: Value<'_>) -> bool {
    instruction.callee().is_some_and(|callee| callee.name().starts_with("llvm.memcpy"))
}
