//! Inserts instructions.

use std::ffi::c_char;
use std::marker::PhantomData;

use super::api::{Raw, call};
use super::module::{Module, Type};
use super::value::{Opcode, Value};

const UNNAMED: *const c_char = c"".as_ptr();

/// The module's one insertion point. Making another moves it.
#[derive(Clone, Copy)]
pub struct Builder<'m>(&'m Module);

#[derive(Clone, Copy)]
pub struct Block<'m>(Raw, PhantomData<&'m Module>);

impl Module {
    /// Inserts before an instruction, at its source location.
    pub fn before<'m>(&'m self, instruction: Value<'m>) -> Builder<'m> {
        call!(PositionBuilderBefore(self.builder, instruction.0));
        call!(SetCurrentDebugLocation2(self.builder, call!(InstructionGetDebugLoc(instruction.0))));
        Builder(self)
    }

    /// Inserts after an instruction that does not end its block, at its source location.
    pub fn after<'m>(&'m self, instruction: Value<'m>) -> Builder<'m> {
        let builder = self.before(instruction.next().expect("it does not end its block"));
        call!(SetCurrentDebugLocation2(self.builder, call!(InstructionGetDebugLoc(instruction.0))));
        builder
    }

    pub fn new_block<'m>(&'m self, function: Value<'m>) -> Block<'m> {
        Block(call!(AppendBasicBlockInContext(self.context, function.0, UNNAMED)), PhantomData)
    }

    /// Inserts at the end of a block, with no source location.
    pub fn at_end<'m>(&'m self, block: Block<'m>) -> Builder<'m> {
        call!(PositionBuilderAtEnd(self.builder, block.0));
        call!(SetCurrentDebugLocation2(self.builder, std::ptr::null_mut()));
        Builder(self)
    }
}

impl<'m> Builder<'m> {
    /// Calls a function that never unwinds, and declares it if need be.
    pub fn call(self, name: &str, result: Type<'m>, arguments: &[Value<'m>]) -> Value<'m> {
        let (signature, function, raw) = self.prepare(name, result, arguments);
        let (builder, count) = (self.0.builder, raw.len() as u32);
        Value::new(call!(BuildCall2(builder, signature, function, raw.as_ptr(), count, UNNAMED)))
    }

    /// A call that can take the place of `old`, which may end its block.
    pub fn call_like(self, old: Value<'m>, name: &str, arguments: &[Value<'m>]) -> Value<'m> {
        if old.opcode() != Opcode::Invoke {
            return self.call(name, old.ty(), arguments);
        }
        let (signature, function, raw) = self.prepare(name, old.ty(), arguments);
        let (normal, unwind) = (call!(GetNormalDest(old.0)), call!(GetUnwindDest(old.0)));
        let (at, start, count) = (self.0.builder, raw.as_ptr(), raw.len() as u32);
        Value::new(call!(BuildInvoke2(
            at, signature, function, start, count, normal, unwind, UNNAMED
        )))
    }

    /// Calls a function or assembly of the same type as what `old` calls.
    pub fn call_again(
        self,
        old: Value<'m>,
        callee: Value<'m>,
        arguments: &[Value<'m>],
    ) -> Value<'m> {
        let raw: Vec<Raw> = arguments.iter().map(|argument| argument.0).collect();
        let (at, signature) = (self.0.builder, call!(GetCalledFunctionType(old.0)));
        let count = raw.len() as u32;
        Value::new(call!(BuildCall2(at, signature, callee.0, raw.as_ptr(), count, UNNAMED)))
    }

    fn prepare(self, name: &str, result: Type<'m>, values: &[Value<'m>]) -> (Raw, Raw, Vec<Raw>) {
        let signature = self.0.signature(result, values);
        let function = self.0.function(name, signature);
        self.0.add_attribute(function, "nounwind");
        (signature.0, function.0, values.iter().map(|value| value.0).collect())
    }

    /// Returns a value, which may be void.
    pub fn leave(self, value: Value<'m>) {
        if value.ty().is_void() {
            call!(BuildRetVoid(self.0.builder));
        } else {
            call!(BuildRet(self.0.builder, value.0));
        }
    }

    pub fn alloca(self, ty: Type<'m>) -> Value<'m> {
        Value::new(call!(BuildAlloca(self.0.builder, ty.0, UNNAMED)))
    }

    pub fn load(self, ty: Type<'m>, address: Value<'m>) -> Value<'m> {
        Value::new(call!(BuildLoad2(self.0.builder, ty.0, address.0, UNNAMED)))
    }

    pub fn store(self, value: Value<'m>, address: Value<'m>) -> Value<'m> {
        Value::new(call!(BuildStore(self.0.builder, value.0, address.0)))
    }

    /// Converts to or from an integer, keeping the low bits and extending with zeros.
    pub fn convert(self, value: Value<'m>, to: Type<'m>) -> Value<'m> {
        let (builder, from) = (self.0.builder, value.ty());
        let bits_of = |ty| self.0.integer_type(8 * self.0.access_size(ty) as u32);
        Value::new(if from.is_pointer() {
            call!(BuildPtrToInt(builder, value.0, to.0, UNNAMED))
        } else if to.is_pointer() {
            call!(BuildIntToPtr(builder, value.0, to.0, UNNAMED))
        } else if !from.is_integer() {
            let bits = call!(BuildBitCast(builder, value.0, bits_of(from).0, UNNAMED));
            self.convert(Value::new(bits), to).0
        } else if !to.is_integer() {
            let bits = self.convert(value, bits_of(to));
            call!(BuildBitCast(builder, bits.0, to.0, UNNAMED))
        } else {
            call!(BuildIntCast2(builder, value.0, to.0, 0, UNNAMED))
        })
    }

    /// Mixes `word` into `hash`. A word that is poison counts as some number.
    pub fn mix(self, hash: Value<'m>, word: Value<'m>) -> Value<'m> {
        const MULTIPLY: u32 = 12;
        const SHIFT_RIGHT: u32 = 21;
        const XOR: u32 = 25;
        let (builder, number) = (self.0.builder, |value| self.0.integer(64, value).0);
        let apply = |opcode, left, right| call!(BuildBinOp(builder, opcode, left, right, UNNAMED));
        let both = apply(XOR, hash.0, call!(BuildFreeze(builder, word.0, UNNAMED)));
        let spread = apply(MULTIPLY, both, number(0x9e37_79b9_7f4a_7c15));
        Value::new(apply(XOR, spread, apply(SHIFT_RIGHT, spread, number(29))))
    }

    pub fn jump(self, to: Block<'m>) {
        call!(BuildBr(self.0.builder, to.0));
    }

    pub fn branch(self, condition: Value<'m>, then: Block<'m>, otherwise: Block<'m>) {
        call!(BuildCondBr(self.0.builder, condition.0, then.0, otherwise.0));
    }

    pub fn field(self, record: Value<'m>, at: u32) -> Value<'m> {
        Value::new(call!(BuildExtractValue(self.0.builder, record.0, at, UNNAMED)))
    }

    pub fn with_field(self, record: Value<'m>, at: u32, field: Value<'m>) -> Value<'m> {
        Value::new(call!(BuildInsertValue(self.0.builder, record.0, field.0, at, UNNAMED)))
    }
}
