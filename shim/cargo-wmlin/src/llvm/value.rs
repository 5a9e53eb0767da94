//! Values: globals, constants and instructions.

use std::marker::PhantomData;

use super::api::{Raw, c_string, c_text, call, text};
use super::module::{Attribute, Module, Type};

const EXTERNAL: u32 = 0;
const AVAILABLE_EXTERNALLY: u32 = 1;
const INTERNAL: u32 = 8;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Value<'m>(pub(super) Raw, PhantomData<&'m Module>);

/// The instructions that the rewriting tells apart.
#[derive(Clone, Copy, PartialEq)]
pub enum Opcode {
    /// A return, or a resumption of unwinding.
    Leave,
    /// A jump, with or without a condition, or a switch.
    Branch,
    Unreachable,
    Call,
    Invoke,
    /// Assembly that may jump.
    CallBranch,
    Alloca,
    Load,
    Store,
    Offset,
    Compare,
    ZeroExtend,
    /// A phi or a landing pad, before which nothing can be inserted.
    Head,
    Fence,
    Exchange,
    Update,
    Other,
}

#[derive(Clone, Copy)]
pub enum Ordering {
    Relaxed,
    Acquire,
    Release,
    AcqRel,
    SeqCst,
}

impl Ordering {
    fn new(raw: u32) -> Option<Self> {
        match raw {
            0 => None,
            1 | 2 => Some(Self::Relaxed),
            4 => Some(Self::Acquire),
            5 => Some(Self::Release),
            6 => Some(Self::AcqRel),
            _ => Some(Self::SeqCst),
        }
    }
}

/// Walks one of LLVM's lists.
pub(super) fn chain(first: Raw, next: impl Fn(Raw) -> Raw) -> impl Iterator<Item = Raw> {
    let some = |raw: Raw| (!raw.is_null()).then_some(raw);
    std::iter::successors(some(first), move |&raw| some(next(raw)))
}

/// Any value.
impl<'m> Value<'m> {
    pub(super) fn new(raw: Raw) -> Self {
        Self(raw, PhantomData)
    }

    pub(super) fn some(raw: Raw) -> Option<Self> {
        (!raw.is_null()).then(|| Self::new(raw))
    }

    pub fn ty(self) -> Type<'m> {
        Type(call!(TypeOf(self.0)), PhantomData)
    }

    pub fn name(self) -> String {
        let mut length = 0;
        let start = call!(GetValueName2(self.0, &mut length));
        text(start, length)
    }

    pub fn rename(self, name: &str) {
        call!(SetValueName2(self.0, name.as_ptr().cast(), name.len()));
    }

    /// What uses this value, once for each use.
    pub fn users(self) -> Vec<Self> {
        chain(call!(GetFirstUse(self.0)), |one| call!(GetNextUse(one)))
            .map(|one| Self::new(call!(GetUser(one))))
            .collect()
    }

    pub fn replace_uses(self, new: Self) {
        call!(ReplaceAllUsesWith(self.0, new.0));
    }

    /// The opcode of an instruction or of a constant expression.
    pub fn opcode(self) -> Opcode {
        let raw = if call!(IsAConstantExpr(self.0)).is_null() {
            call!(GetInstructionOpcode(self.0))
        } else {
            call!(GetConstOpcode(self.0))
        };
        match raw {
            1 | 58 => Opcode::Leave,
            2 | 3 => Opcode::Branch,
            5 => Opcode::Invoke,
            7 => Opcode::Unreachable,
            26 => Opcode::Alloca,
            27 => Opcode::Load,
            28 => Opcode::Store,
            29 => Opcode::Offset,
            31 => Opcode::ZeroExtend,
            42 => Opcode::Compare,
            44 | 59 => Opcode::Head,
            45 => Opcode::Call,
            55 => Opcode::Fence,
            56 => Opcode::Exchange,
            57 => Opcode::Update,
            67 => Opcode::CallBranch,
            _ => Opcode::Other,
        }
    }

    pub fn is_instruction(self) -> bool {
        !call!(IsAInstruction(self.0)).is_null()
    }

    pub fn is_function(self) -> bool {
        !call!(IsAFunction(self.0)).is_null()
    }

    pub fn is_variable(self) -> bool {
        !call!(IsAGlobalVariable(self.0)).is_null()
    }

    pub fn is_constant_variable(self) -> bool {
        self.is_variable() && call!(IsGlobalConstant(self.0)) != 0
    }

    pub fn is_thread_local(self) -> bool {
        self.is_variable() && call!(IsThreadLocal(self.0)) != 0
    }

    /// The value of a constant integer of at most 64 bits.
    pub fn as_integer(self) -> Option<u64> {
        (!call!(IsAConstantInt(self.0)).is_null()).then(|| call!(ConstIntGetZExtValue(self.0)))
    }

    /// The text of inline assembly.
    pub fn as_assembly(self) -> Option<String> {
        Self::some(call!(IsAInlineAsm(self.0)))?;
        let mut length = 0;
        let start = call!(GetInlineAsmAsmString(self.0, &mut length));
        Some(text(start, length))
    }

    /// What a call calls.
    pub fn callee(self) -> Option<Self> {
        matches!(self.opcode(), Opcode::Call | Opcode::Invoke | Opcode::CallBranch)
            .then(|| Self::new(call!(GetCalledValue(self.0))))
    }

    /// The ordering of an atomic instruction; for a compare-exchange, that of its success.
    pub fn ordering(self) -> Option<Ordering> {
        Ordering::new(match self.opcode() {
            Opcode::Exchange => call!(GetCmpXchgSuccessOrdering(self.0)),
            Opcode::Load | Opcode::Store | Opcode::Update | Opcode::Fence => {
                call!(GetOrdering(self.0))
            }
            _ => 0,
        })
    }
}

/// Functions and global variables.
impl<'m> Value<'m> {
    pub fn is_declaration(self) -> bool {
        call!(IsDeclaration(self.0)) != 0
    }

    pub fn is_exported(self) -> bool {
        call!(GetLinkage(self.0)) == EXTERNAL && !self.is_declaration()
    }

    pub fn make_internal(self) {
        call!(SetLinkage(self.0, INTERNAL));
    }

    /// Leaves a definition to the passes, which may drop it. Other objects supply the symbol.
    pub fn make_available_externally(self) {
        call!(SetLinkage(self.0, AVAILABLE_EXTERNALLY));
    }

    pub fn section(self) -> String {
        c_text(call!(GetSection(self.0)))
    }

    pub fn set_section(self, name: &str) {
        let name = c_string(name);
        call!(SetSection(self.0, name.as_ptr()));
    }

    pub fn signature(self) -> Type<'m> {
        Type(call!(GlobalGetValueType(self.0)), PhantomData)
    }

    pub fn result_type(self) -> Type<'m> {
        Type(call!(GetReturnType(self.signature().0)), PhantomData)
    }

    pub fn parameters(self) -> Vec<Self> {
        (0..call!(CountParams(self.0))).map(|at| Self::new(call!(GetParam(self.0, at)))).collect()
    }

    pub fn instructions(self) -> Vec<Self> {
        chain(call!(GetFirstBasicBlock(self.0)), |block| call!(GetNextBasicBlock(block)))
            .flat_map(|block| {
                chain(call!(GetFirstInstruction(block)), |one| call!(GetNextInstruction(one)))
            })
            .map(Self::new)
            .collect()
    }

    /// Removes attributes from a function or a call, and others from each of its parameters.
    pub fn remove_attributes(self, own: &[Attribute], of_parameters: &[Attribute]) {
        let is_function = self.is_function();
        let count =
            if is_function { call!(CountParams(self.0)) } else { call!(GetNumArgOperands(self.0)) };
        let places = (1..=count).map(|place| (place, of_parameters)).chain([(u32::MAX, own)]);
        for (place, attributes) in places {
            for attribute in attributes {
                if is_function {
                    call!(RemoveEnumAttributeAtIndex(self.0, place, attribute.0));
                } else {
                    call!(RemoveCallSiteEnumAttribute(self.0, place, attribute.0));
                }
            }
        }
    }
}

/// Instructions.
impl<'m> Value<'m> {
    pub fn operand(self, at: u32) -> Self {
        Self::new(call!(GetOperand(self.0, at)))
    }

    pub fn operands(self) -> Vec<Self> {
        (0..call!(GetNumOperands(self.0)) as u32).map(|at| self.operand(at)).collect()
    }

    /// Whether it only computes a value from its operands: arithmetic, a cast, a comparison, a
    /// selection, or a field.
    pub fn is_computation(self) -> bool {
        matches!(call!(GetInstructionOpcode(self.0)), 8..=25 | 29..=43 | 46 | 53 | 54 | 66 | 68)
    }

    pub fn is_phi(self) -> bool {
        call!(GetInstructionOpcode(self.0)) == 44
    }

    /// The values of a phi, each with the block that it comes from.
    pub fn incoming(self) -> Vec<(Self, Self)> {
        let pair = |at| {
            let block = call!(BasicBlockAsValue(call!(GetIncomingBlock(self.0, at))));
            (Self::new(call!(GetIncomingValue(self.0, at))), Self::new(block))
        };
        (0..call!(CountIncoming(self.0))).map(pair).collect()
    }

    /// The blocks that the last instruction of a block leads to. For a call, its return comes first.
    pub fn successors(self) -> Vec<Self> {
        let block = |at| Self::new(call!(BasicBlockAsValue(call!(GetSuccessor(self.0, at)))));
        (0..call!(GetNumSuccessors(self.0))).map(block).collect()
    }

    pub fn set_operand(self, at: u32, value: Self) {
        call!(SetOperand(self.0, at, value.0));
    }

    /// The arguments of a call.
    pub fn arguments(self) -> Vec<Self> {
        (0..call!(GetNumArgOperands(self.0))).map(|at| self.operand(at)).collect()
    }

    /// The next instruction in the block.
    pub fn next(self) -> Option<Self> {
        Self::some(call!(GetNextInstruction(self.0)))
    }

    /// The previous instruction in the block.
    pub fn previous(self) -> Option<Self> {
        Self::some(call!(GetPreviousInstruction(self.0)))
    }

    /// The instruction's block, whose users are the branches to it.
    pub fn block(self) -> Self {
        Self::new(call!(BasicBlockAsValue(call!(GetInstructionParent(self.0)))))
    }

    pub fn first_of_block(self) -> Self {
        Self::new(call!(GetFirstInstruction(call!(GetInstructionParent(self.0)))))
    }

    pub fn function(self) -> Self {
        Self::new(call!(GetBasicBlockParent(call!(GetInstructionParent(self.0)))))
    }

    pub fn erase(self) {
        call!(InstructionEraseFromParent(self.0));
    }

    pub fn allocated_type(self) -> Type<'m> {
        Type(call!(GetAllocatedType(self.0)), PhantomData)
    }

    pub fn is_volatile(self) -> bool {
        call!(GetVolatile(self.0)) != 0
    }

    pub fn make_volatile(self) {
        call!(SetVolatile(self.0, 1));
    }

    pub fn is_weak_exchange(self) -> bool {
        call!(GetWeak(self.0)) != 0
    }

    pub fn failure_ordering(self) -> Ordering {
        Ordering::new(call!(GetCmpXchgFailureOrdering(self.0))).unwrap_or(Ordering::Relaxed)
    }

    /// The operation of a read-modify-write, as `LLVMAtomicRMWBinOp` numbers them.
    pub fn update_operation(self) -> u32 {
        call!(GetAtomicRMWBinOp(self.0))
    }

    pub fn is_single_thread(self) -> bool {
        call!(IsAtomicSingleThread(self.0)) != 0
    }

    pub fn is_forced_tail_call(self) -> bool {
        self.opcode() == Opcode::Call && call!(GetTailCallKind(self.0)) == 2
    }
}
