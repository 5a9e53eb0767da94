//! Puts hooks in the place of atomic instructions.

use super::hooks::Hooks;
use super::wide;
use crate::llvm::{Opcode, Value};

/// LLVM numbers the operations on integers as the runtime does. Later ones are not Rust's.
const LAST_OPERATION: u32 = 10;
const POINTER: u64 = 0x100;

pub fn replace<'m>(hooks: &mut Hooks<'m>, atomic: Value<'m>) {
    let (module, opcode) = (hooks.module, atomic.opcode());
    let ordering = atomic.ordering().expect("it is atomic");
    let (address, ty) = match opcode {
        Opcode::Fence if atomic.is_single_thread() && !hooks.sites.is_meant_as_fence(atomic) => {
            return;
        }
        Opcode::Fence => return hooks.fence(ordering, atomic),
        Opcode::Load => (atomic.operand(0), atomic.ty()),
        Opcode::Store => (atomic.operand(1), atomic.operand(0).ty()),
        _ => (atomic.operand(0), atomic.operand(1).ty()),
    };
    let size = module.access_size(ty);
    if size > 8 && (opcode, size) != (Opcode::Exchange, 16) {
        return hooks.unsupported(&format!("an atomic access to {size} bytes"), atomic);
    }
    if opcode == Opcode::Update && atomic.update_operation() > LAST_OPERATION {
        return hooks.unsupported("an atomic update that Rust's atomics do not have", atomic);
    }

    let (word, site) = (module.integer_type(64), hooks.sites.of(atomic, Some(address)));
    let form = module.integer(32, size | if ty.is_pointer() { POINTER } else { 0 });
    let order = module.integer(32, ordering as u64);
    let at = module.before(atomic);
    let operand = |number| at.convert(atomic.operand(number), word);
    match opcode {
        Opcode::Load => {
            let value = at.call("__wmlin_load", word, &[address, form, order, site]);
            atomic.replace_uses(at.convert(value, ty));
        }
        Opcode::Store => {
            at.call("__wmlin_store", module.void_type(), &[address, form, operand(0), order, site]);
        }
        Opcode::Update => {
            let operation = module.integer(32, atomic.update_operation().into());
            let arguments = [address, form, operation, operand(1), order, site];
            atomic.replace_uses(at.convert(at.call("__wmlin_update", word, &arguments), ty));
        }
        _ => {
            let flags = wide::flags(ordering, atomic.failure_ordering(), atomic.is_weak_exchange());
            let (old, wrote) = if size == 16 {
                wide::exchange(hooks, atomic, flags)
            } else {
                let flags = module.integer(32, flags);
                let arguments = [address, form, operand(1), operand(2), flags, site];
                let pair = at.call("__wmlin_exchange", module.pair_type(word), &arguments);
                (at.field(pair, 0), at.field(pair, 1))
            };
            let result = at.with_field(module.poison(atomic.ty()), 0, at.convert(old, ty));
            let wrote = at.convert(wrote, module.integer_type(1));
            atomic.replace_uses(at.with_field(result, 1, wrote));
        }
    }
    atomic.erase();
}
