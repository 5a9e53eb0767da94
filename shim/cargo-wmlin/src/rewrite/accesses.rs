//! Plain accesses: loads, stores, copies, comparisons and masked vectors.

use std::collections::HashSet;
use std::iter::successors;

use super::Origin;
use super::hooks::Hooks;
use super::locals::Locals;
use crate::llvm::{Opcode, Value};

const READ: &str = "__wmlin_read";
const VOLATILE_READ: &str = "__wmlin_volatile_read";
const WRITE: &str = "__wmlin_write";

/// Each plain load that is an access, with the instruction before which it counts as one.
pub fn place_reads<'m>(
    instructions: &[Value<'m>],
    kept: &HashSet<Value<'m>>,
    origin: Origin,
) -> Vec<(Value<'m>, Value<'m>)> {
    let is_plain = |one: &Value<'_>| one.opcode() == Opcode::Load && one.ordering().is_none();
    let place = |load: Value<'m>| {
        if load.is_volatile() || kept.contains(&load) {
            return Some((load, load));
        }
        let users = load.users();
        let may_be_early = origin != Origin::Crate || first_of_pair(load).is_some();
        let later = || may_be_early.then(|| only_branch_that_uses(load, &users)).flatten();
        (!users.is_empty()).then(|| (load, later().unwrap_or(load)))
    };
    instructions.iter().copied().filter(is_plain).filter_map(place).collect()
}

/// To match on an enum of two scalars, rustc loads the payload right after the tag.
pub fn first_of_pair(load: Value<'_>) -> Option<Value<'_>> {
    successors(load.previous(), |one| one.previous()).take(3).find(|first| {
        first.opcode() == Opcode::Load
            && first.location() == load.location()
            && super::base(first.operand(0)) == super::base(load.operand(0))
    })
}

/// The start of the next block, if only it uses the load and nothing synchronises on the way.
fn only_branch_that_uses<'m>(load: Value<'m>, users: &[Value<'m>]) -> Option<Value<'m>> {
    let (block, first) = (users[0].block(), users[0].first_of_block());
    let is_only_user = users.iter().all(|user| user.block() == block);
    let is_next = matches!(block.users()[..], [from] if from.is_instruction() && from.block() == load.block());
    let is_quiet = |one: Value<'_>| one.ordering().is_none() && one.callee().is_none();
    (block != load.block()
        && is_only_user
        && is_next
        && first.opcode() != Opcode::Head
        && successors(load.next(), |one| one.next()).all(is_quiet))
    .then_some(first)
}

pub fn load<'m>(hooks: &mut Hooks<'m>, locals: &Locals<'m>, load: Value<'m>, place: Value<'m>) {
    let (module, address) = (hooks.module, load.operand(0));
    // Loads from vtables are marked as invariant.
    if locals.may_be_shared(address) && !module.has_metadata(load, "invariant.load") {
        let hook = if load.is_volatile() { VOLATILE_READ } else { READ };
        let size = module.integer(64, module.access_size(load.ty()));
        hooks.notify(module.before(place), hook, &[address, size], load);
    }
}

pub fn store<'m>(hooks: &mut Hooks<'m>, locals: &Locals<'m>, store: Value<'m>) {
    let size = hooks.module.integer(64, hooks.module.access_size(store.operand(0).ty()));
    range(hooks, locals, WRITE, [store.operand(1), size], store);
}

fn range<'m>(
    hooks: &mut Hooks<'m>,
    locals: &Locals<'m>,
    hook: &str,
    [address, size]: [Value<'m>; 2],
    instruction: Value<'m>,
) {
    if locals.may_be_shared(address) && size.as_integer() != Some(0) {
        let at = hooks.module.before(instruction);
        let size = at.convert(size, hooks.module.integer_type(64));
        hooks.notify(at, hook, &[address, size], instruction);
    }
}

/// Reports what a call of an intrinsic, or of one of C's `mem` functions, touches.
pub fn call<'m>(hooks: &mut Hooks<'m>, locals: &Locals<'m>, name: &str, call: Value<'m>) {
    let arguments = call.arguments();
    let function = name.strip_prefix("llvm.").unwrap_or(name).split('.').next().unwrap_or(name);
    let is_volatile = || arguments.get(3).and_then(|flag| flag.as_integer()) == Some(1);
    let mut report = |hook, address, size| range(hooks, locals, hook, [address, size], call);
    match (function, &arguments[..]) {
        ("memcpy" | "memmove", &[to, from, size, ..]) => {
            report(if is_volatile() { VOLATILE_READ } else { READ }, from, size);
            report(WRITE, to, size);
        }
        ("memset", &[to, _, size, ..]) => report(WRITE, to, size),
        ("memrchr", &[bytes, _, size]) => report(READ, bytes, size),
        ("memcmp" | "bcmp", &[left, right, size]) => {
            report(READ, left, size);
            report(READ, right, size);
        }
        ("masked" | "x86", _) if name.starts_with("llvm.") => vector(hooks, locals, name, call),
        _ => {}
    }
}

fn vector<'m>(hooks: &mut Hooks<'m>, locals: &Locals<'m>, name: &str, call: Value<'m>) {
    let (module, arguments) = (hooks.module, call.arguments());
    let has = |parts: &[&str]| parts.iter().any(|part| name.contains(part));
    let size = |value: Value<'m>| module.access_size(value.ty());
    let address = arguments.iter().copied().find(|argument| argument.ty().is_pointer());
    match address {
        _ if has(&["gather", "scatter"]) => hooks.unsupported(name, call),
        None => {}
        Some(_) if has(&["clflush", "clwb", "prefetch", "mxcsr"]) => {}
        Some(address) if has(&["load", ".ldu."]) && !call.ty().is_void() => {
            range(hooks, locals, READ, [address, module.integer(64, size(call))], call);
        }
        Some(address) if has(&["store", "maskmov"]) => {
            let widest = arguments.iter().filter(|&&one| one != address).map(|&one| size(one));
            let widest = module.integer(64, widest.max().unwrap_or(0));
            range(hooks, locals, WRITE, [address, widest], call);
        }
        Some(_) => hooks.unsupported(name, call),
    }
}
