//! Keeps LLVM 22's x86 back end from miscompiling a load of one or two bytes.
//!
//! It turns `(word & !0xff) | byte` on 32 bits into a load of the register's low byte, and then
//! takes the upper half for zero, which it may not be. An ordinary build has tidied that shape away
//! by then, but the few passes here leave it, for instance where `catch_unwind` returns a small
//! tuple. A load whose extension has a second use is not folded so.

use crate::llvm::{Module, Opcode, Value};

pub fn keep_loads_apart(module: &Module) {
    let is_narrow_load = |value: Value<'_>| {
        value.opcode() == Opcode::Load
            && value.ty().is_integer()
            && module.access_size(value.ty()) <= 2
    };
    for function in module.functions() {
        let (instructions, mut sink) = (function.instructions(), None);
        for &wide in &instructions {
            if wide.opcode() == Opcode::ZeroExtend && is_narrow_load(wide.operand(0)) {
                let new = || module.before(instructions[0]).alloca(module.integer_type(128));
                let sink = *sink.get_or_insert_with(new);
                module.after(wide).store(wide, sink).make_volatile();
            }
        }
    }
}
