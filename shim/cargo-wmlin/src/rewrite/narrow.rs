//! Keeps LLVM 22's x86 back end from miscompiling a load of one or two bytes.
//!
//! It turns `(word & !0xff) | byte` on 32 bits into a load of the register's low byte, and then
//! takes the upper half for zero, which it may not be. An ordinary build has tidied that shape away
//! by then, but the few passes here leave it, for instance where `catch_unwind` returns a small
//! tuple. A load whose extension has a second use is not folded so.

use crate::llvm::{Module, Opcode, Value};

pub fn keep_loads_apart(module: &Module) {
    // The load may lie behind casts that the back end folds, as that of a `bool` does.
    let is_narrow =
        |value: Value<'_>| value.ty().is_integer() && module.access_size(value.ty()) <= 2;
    for function in module.functions() {
        let (instructions, mut sink) = (function.instructions(), None);
        for &wide in &instructions {
            if wide.opcode() == Opcode::ZeroExtend && is_narrow(wide.operand(0)) && !is_narrow(wide)
            {
                let new = || module.before(instructions[0]).alloca(module.integer_type(128));
                let sink = *sink.get_or_insert_with(new);
                module.after(wide).store(wide, sink).make_volatile();
            }
        }
    }
}
