//! Atomic operations on 128 bits, for which the runtime has one hook: a compare-exchange.

use super::hooks::Hooks;
use crate::llvm::{Builder, Module, Ordering, Value};

pub fn flags(success: Ordering, failure: Ordering, is_weak: bool) -> u64 {
    success as u64 | (failure as u64) << 8 | u64::from(is_weak) << 16
}

/// Exchanges before `instruction`. Returns the old value, and whether it wrote.
pub fn exchange<'m>(
    hooks: &mut Hooks<'m>,
    instruction: Value<'m>,
    flags: u64,
) -> (Value<'m>, Value<'m>) {
    let [address, expected, new] = [0, 1, 2].map(|number| instruction.operand(number));
    let (module, site) = (hooks.module, hooks.sites.of(instruction, Some(address)));
    let wide = module.integer_type(128);
    let entry = module.before(instruction.function().instructions()[0]);
    let slots = [entry.alloca(wide), entry.alloca(wide)];
    let at = module.before(instruction);
    at.store(expected, slots[0]);
    at.store(new, slots[1]);
    let wrote = call_hook(module, at, address, slots, flags, site);
    (at.load(wide, slots[0]), wrote)
}

/// Replaces assembly that is one atomic operation on its argument of this number.
///
/// The assembly runs on a private copy of the value, and an exchange publishes the result. So
/// loads, stores and every kind of update work alike, and all are sequentially consistent.
pub fn assembly<'m>(hooks: &mut Hooks<'m>, call: Value<'m>, number: usize) {
    let (module, arguments) = (hooks.module, call.arguments());
    let site = hooks.sites.of(call, Some(arguments[number]));
    let helper = module.sibling(call.function(), module.signature(call.ty(), &arguments));
    let (mut parameters, wide) = (helper.parameters(), module.integer_type(128));
    let [entry, turn, exit] = [(); 3].map(|()| module.new_block(helper));

    let at = module.at_end(entry);
    let [old, copy] = [at.alloca(wide), at.alloca(wide)];
    let address = std::mem::replace(&mut parameters[number], copy);
    // Only a guess, which a failed exchange corrects.
    at.store(at.load(wide, address), old);
    at.jump(turn);

    let at = module.at_end(turn);
    at.store(at.load(wide, old), copy);
    let result = at.call_again(call, call.callee().expect("it is a call"), &parameters);
    let flags = flags(Ordering::SeqCst, Ordering::SeqCst, false);
    let wrote = call_hook(module, at, address, [old, copy], flags, site);
    at.branch(at.convert(wrote, module.integer_type(1)), exit, turn);
    module.at_end(exit).leave(result);

    call.replace_uses(module.before(call).call_again(call, helper, &arguments));
    call.erase();
}

fn call_hook<'m>(
    module: &'m Module,
    at: Builder<'m>,
    address: Value<'m>,
    [old, new]: [Value<'m>; 2],
    flags: u64,
    site: Value<'m>,
) -> Value<'m> {
    let arguments = [address, old, new, module.integer(32, flags), site];
    at.call("__wmlin_exchange_wide", module.integer_type(32), &arguments)
}
