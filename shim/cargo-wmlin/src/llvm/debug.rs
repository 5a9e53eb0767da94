//! Debug information: where an instruction came from, through every inlined call.

use std::marker::PhantomData;

use super::api::{Raw, call, text};
use super::module::Module;
use super::value::Value;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Location<'m>(Raw, PhantomData<&'m Module>);

/// A function of the source, or a block in one.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Scope<'m>(Raw, PhantomData<&'m Module>);

impl<'m> Value<'m> {
    /// The location of an instruction.
    pub fn location(self) -> Option<Location<'m>> {
        Location::some(call!(InstructionGetDebugLoc(self.0)))
    }

    /// The scope of a function, and its first line.
    pub fn scope(self) -> Option<(Scope<'m>, u32)> {
        let raw = call!(GetSubprogram(self.0));
        (!raw.is_null()).then(|| (Scope(raw, PhantomData), call!(DISubprogramGetLine(raw))))
    }
}

impl<'m> Location<'m> {
    fn some(raw: Raw) -> Option<Self> {
        (!raw.is_null()).then_some(Self(raw, PhantomData))
    }

    pub fn line(self) -> u32 {
        call!(DILocationGetLine(self.0))
    }

    pub fn column(self) -> u32 {
        call!(DILocationGetColumn(self.0))
    }

    pub fn scope(self) -> Scope<'m> {
        Scope(call!(DILocationGetScope(self.0)), PhantomData)
    }

    pub fn inlined_at(self) -> Option<Self> {
        Self::some(call!(DILocationGetInlinedAt(self.0)))
    }
}

impl<'m> Scope<'m> {
    /// The compiler's folder, and the file's path, which may be relative to it.
    pub fn file(self) -> (String, String) {
        let file = call!(DIScopeGetFile(self.0));
        if file.is_null() {
            return Default::default();
        }
        let (mut folder_length, mut length) = (0, 0);
        let folder = call!(DIFileGetDirectory(file, &mut folder_length));
        let name = call!(DIFileGetFilename(file, &mut length));
        (text(folder, folder_length as usize), text(name, length as usize))
    }

    /// The name of the enclosing function, with its generic arguments, and its symbol.
    pub fn function(self, module: &'m Module) -> (String, String) {
        // The C interface has no getters for these, so they are read as operands of the node.
        const LEXICAL_BLOCK: u16 = 0x0b;
        const PARENT: u32 = 1;
        const NAME: u32 = 2;
        const SYMBOL: u32 = 3;

        let operand =
            |node, at| call!(GetOperand(call!(MetadataAsValue(module.context, node)), at));
        let mut node = self.0;
        while call!(GetDINodeTag(node)) == LEXICAL_BLOCK {
            node = call!(ValueAsMetadata(operand(node, PARENT)));
        }
        let string = |at| {
            Value::some(operand(node, at)).map_or_else(String::new, |string| {
                let mut length = 0;
                let start = call!(GetMDString(string.0, &mut length));
                text(start, length as usize)
            })
        };
        (string(NAME), string(SYMBOL))
    }
}
