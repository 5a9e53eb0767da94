//! A module of bitcode: its types, constants and globals, its passes and its object code.

use std::cell::RefCell;
use std::marker::PhantomData;
use std::ptr::null_mut;

use super::api::{Llvm, Raw, bytes, c_string, c_text, call, message};
use super::value::{Value, chain};
use crate::support::Result;

/// A module in a context of its own, so that each thread can have one.
pub struct Module {
    pub(super) context: Raw,
    pub(super) builder: Raw,
    raw: Raw,
    machine: Raw,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Type<'m>(pub(super) Raw, pub(super) PhantomData<&'m Module>);

impl Type<'_> {
    pub fn is_void(self) -> bool {
        call!(GetTypeKind(self.0)) == 0
    }

    pub fn is_integer(self) -> bool {
        call!(GetTypeKind(self.0)) == 8
    }

    pub fn is_pointer(self) -> bool {
        call!(GetTypeKind(self.0)) == 12
    }

    /// How many fields it has, if it is a struct.
    pub fn fields(self) -> Option<u32> {
        (call!(GetTypeKind(self.0)) == 10).then(|| call!(CountStructElementTypes(self.0)))
    }

    pub fn is_array(self) -> bool {
        call!(GetTypeKind(self.0)) == 11
    }
}

/// A kind of attribute of functions, calls or parameters.
#[derive(Clone, Copy)]
pub struct Attribute(pub(super) u32);

thread_local! {
    /// What LLVM last reported. Without a handler it would end the process.
    static ERROR: RefCell<Option<String>> = const { RefCell::new(None) };
}

extern "C" fn keep_error(diagnostic: Raw, _: Raw) {
    if call!(GetDiagInfoSeverity(diagnostic)) == 0 {
        ERROR.set(Some(message(call!(GetDiagInfoDescription(diagnostic)))));
    }
}

impl Module {
    pub fn parse(_: Llvm, bitcode: &[u8]) -> Result<Self> {
        const OPTIMISE_LESS: u32 = 1;
        const STATIC_RELOCATION: u32 = 1;

        let context = call!(ContextCreate());
        call!(ContextSetDiscardValueNames(context, 1));
        call!(ContextSetDiagnosticHandler(context, keep_error, null_mut()));
        let builder = call!(CreateBuilderInContext(context));
        let mut module = Self { context, builder, raw: null_mut(), machine: null_mut() };

        module.raw = module.read(bitcode)?;

        let triple = call!(GetTarget(module.raw));
        let (mut target, mut error) = (null_mut(), null_mut());
        if call!(GetTargetFromTriple(triple, &mut target, &mut error)) != 0 {
            return Err(message(error));
        }
        // Each function names its own processor and features.
        let (cpu, level, model) = (c"x86-64".as_ptr(), OPTIMISE_LESS, STATIC_RELOCATION);
        module.machine =
            call!(CreateTargetMachine(target, triple, cpu, c"".as_ptr(), level, model, 0));
        Ok(module)
    }

    /// Parses a module into this one's context.
    fn read(&self, bitcode: &[u8]) -> Result<Raw> {
        let (start, mut raw) = (bitcode.as_ptr().cast(), null_mut());
        let buffer =
            call!(CreateMemoryBufferWithMemoryRangeCopy(start, bitcode.len(), c"".as_ptr()));
        let failed = call!(ParseBitcodeInContext2(self.context, buffer, &mut raw));
        call!(DisposeMemoryBuffer(buffer));
        if failed != 0 {
            return Err(ERROR.take().unwrap_or_else(|| "its bitcode is damaged".into()));
        }
        Ok(raw)
    }

    /// Takes the bodies of the functions that it only declares from `bitcode`, for inlining alone.
    pub fn import(&mut self, bitcode: &[u8]) -> Result<()> {
        let other = self.read(bitcode)?;
        let functions = chain(call!(GetFirstFunction(other)), |one| call!(GetNextFunction(one)));
        functions
            .map(Value::new)
            .filter(|one| one.is_exported())
            .for_each(Value::make_available_externally);
        match call!(LinkModules2(self.raw, other)) {
            0 => Ok(()),
            _ => Err(ERROR.take().unwrap_or_else(|| "another module does not fit it".into())),
        }
    }

    pub fn bitcode(&self) -> Vec<u8> {
        let buffer = call!(WriteBitcodeToMemoryBuffer(self.raw));
        let bitcode = bytes(call!(GetBufferStart(buffer)), call!(GetBufferSize(buffer)));
        call!(DisposeMemoryBuffer(buffer));
        bitcode
    }

    /// Runs passes, written as for `opt -passes`.
    pub fn run_passes(&mut self, passes: &str) -> Result<()> {
        let (passes, options) = (c_string(passes), call!(CreatePassBuilderOptions()));
        let error = call!(RunPasses(self.raw, passes.as_ptr(), self.machine, options));
        call!(DisposePassBuilderOptions(options));
        if error.is_null() {
            return Ok(());
        }
        let error = call!(GetErrorMessage(error));
        let text = c_text(error);
        call!(DisposeErrorMessage(error));
        Err(text)
    }

    pub fn verify(&self) -> Result<()> {
        const RETURN_STATUS: u32 = 2;
        let mut error = null_mut();
        let failed = call!(VerifyModule(self.raw, RETURN_STATUS, &mut error));
        let text = message(error);
        if failed == 0 { Ok(()) } else { Err(text) }
    }

    pub fn into_object(self) -> Result<Vec<u8>> {
        const OBJECT_FILE: u32 = 1;
        let (machine, mut error, mut buffer) = (self.machine, null_mut(), null_mut());
        let (error_out, out) = (&raw mut error, &raw mut buffer);
        if call!(TargetMachineEmitToMemoryBuffer(machine, self.raw, OBJECT_FILE, error_out, out))
            != 0
        {
            return Err(message(error));
        }
        let object = bytes(call!(GetBufferStart(buffer)), call!(GetBufferSize(buffer)));
        call!(DisposeMemoryBuffer(buffer));
        ERROR.take().map_or(Ok(object), Err)
    }

    pub fn functions(&self) -> Vec<Value<'_>> {
        let next = |function| call!(GetNextFunction(function));
        chain(call!(GetFirstFunction(self.raw)), next).map(Value::new).collect()
    }

    pub fn variables(&self) -> Vec<Value<'_>> {
        let next = |variable| call!(GetNextGlobal(variable));
        chain(call!(GetFirstGlobal(self.raw)), next).map(Value::new).collect()
    }

    pub fn aliases(&self) -> Vec<Value<'_>> {
        let next = |alias| call!(GetNextGlobalAlias(alias));
        chain(call!(GetFirstGlobalAlias(self.raw)), next).map(Value::new).collect()
    }

    /// Removes what stays though nothing uses it: global assembly, and the `#[used]` lists.
    pub fn remove_roots(&mut self) {
        call!(SetModuleInlineAsm2(self.raw, c"".as_ptr(), 0));
        for list in self.variables().into_iter().filter(|one| one.name().starts_with("llvm.")) {
            call!(DeleteGlobal(list.0));
        }
    }

    /// A new internal function with no body yet, for the same processor as another.
    pub fn sibling<'m>(&'m self, other: Value<'m>, signature: Type<'m>) -> Value<'m> {
        let function =
            Value::new(call!(AddFunction(self.raw, c"wmlin.helper".as_ptr(), signature.0)));
        function.make_internal();
        for name in ["target-cpu", "target-features"] {
            let (start, length) = (name.as_ptr().cast(), name.len() as u32);
            let attribute = call!(GetStringAttributeAtIndex(other.0, u32::MAX, start, length));
            if !attribute.is_null() {
                call!(AddAttributeAtIndex(function.0, u32::MAX, attribute));
            }
        }
        function
    }

    /// The function of this name, which is declared with this type if the module lacks it.
    pub fn function<'m>(&'m self, name: &str, signature: Type<'m>) -> Value<'m> {
        let name = c_string(name);
        Value::some(call!(GetNamedFunction(self.raw, name.as_ptr())))
            .unwrap_or_else(|| Value::new(call!(AddFunction(self.raw, name.as_ptr(), signature.0))))
    }

    /// The variable of this name, which is declared with this type if the module lacks it.
    pub fn variable<'m>(&'m self, name: &str, ty: Type<'m>) -> Value<'m> {
        let name = c_string(name);
        Value::some(call!(GetNamedGlobal(self.raw, name.as_ptr())))
            .unwrap_or_else(|| Value::new(call!(AddGlobal(self.raw, ty.0, name.as_ptr()))))
    }

    /// The address of a new constant that holds these bytes and a zero.
    pub fn string(&self, text: &str) -> Value<'_> {
        let start = text.as_ptr().cast();
        self.constant(call!(ConstStringInContext2(self.context, start, text.len(), 0)), 1)
    }

    /// The address of a new constant with these fields, laid out as in C.
    pub fn record<'m>(&'m self, fields: &[Value<'m>], alignment: u32) -> Value<'m> {
        let fields: Vec<Raw> = fields.iter().map(|field| field.0).collect();
        let count = fields.len() as u32;
        let record = call!(ConstStructInContext(self.context, fields.as_ptr(), count, 0));
        self.constant(record, alignment)
    }

    fn constant(&self, value: Raw, alignment: u32) -> Value<'_> {
        const PRIVATE: u32 = 9;
        let global = call!(AddGlobal(self.raw, call!(TypeOf(value)), c"".as_ptr()));
        call!(SetInitializer(global, value));
        call!(SetGlobalConstant(global, 1));
        call!(SetLinkage(global, PRIVATE));
        call!(SetAlignment(global, alignment));
        Value::new(global)
    }

    pub fn integer(&self, bits: u32, value: u64) -> Value<'_> {
        Value::new(call!(ConstInt(self.integer_type(bits).0, value, 0)))
    }

    pub fn poison<'m>(&'m self, ty: Type<'m>) -> Value<'m> {
        Value::new(call!(GetPoison(ty.0)))
    }

    pub fn integer_type(&self, bits: u32) -> Type<'_> {
        Type(call!(IntTypeInContext(self.context, bits)), PhantomData)
    }

    pub fn pointer_type(&self) -> Type<'_> {
        Type(call!(PointerTypeInContext(self.context, 0)), PhantomData)
    }

    pub fn void_type(&self) -> Type<'_> {
        Type(call!(VoidTypeInContext(self.context)), PhantomData)
    }

    pub fn array_type<'m>(&'m self, ty: Type<'m>, length: u64) -> Type<'m> {
        Type(call!(ArrayType2(ty.0, length)), PhantomData)
    }

    pub fn pair_type<'m>(&'m self, ty: Type<'m>) -> Type<'m> {
        Type(call!(StructTypeInContext(self.context, [ty.0, ty.0].as_ptr(), 2, 0)), PhantomData)
    }

    /// The type of a function that takes these values.
    pub fn signature<'m>(&'m self, result: Type<'m>, arguments: &[Value<'m>]) -> Type<'m> {
        let types: Vec<Raw> = arguments.iter().map(|argument| argument.ty().0).collect();
        Type(call!(FunctionType(result.0, types.as_ptr(), types.len() as u32, 0)), PhantomData)
    }

    /// The bytes that a load or a store of this type touches.
    pub fn access_size(&self, ty: Type<'_>) -> u64 {
        call!(StoreSizeOfType(call!(GetModuleDataLayout(self.raw)), ty.0))
    }

    /// The bytes that a variable of this type takes.
    pub fn variable_size(&self, ty: Type<'_>) -> u64 {
        call!(ABISizeOfType(call!(GetModuleDataLayout(self.raw)), ty.0))
    }

    /// The attributes among these that this LLVM knows.
    pub fn attributes(&self, names: &[&str]) -> Vec<Attribute> {
        let kind =
            |name: &&str| call!(GetEnumAttributeKindForName(name.as_ptr().cast(), name.len()));
        names.iter().map(kind).filter(|&kind| kind != 0).map(Attribute).collect()
    }

    pub fn add_attribute(&self, function: Value<'_>, name: &str) {
        for kind in self.attributes(&[name]) {
            let attribute = call!(CreateEnumAttribute(self.context, kind.0, 0));
            call!(AddAttributeAtIndex(function.0, u32::MAX, attribute));
        }
    }

    pub fn has_attribute(&self, function: Value<'_>, name: &str) -> bool {
        let find = |kind: &Attribute| call!(GetEnumAttributeAtIndex(function.0, u32::MAX, kind.0));
        self.attributes(&[name]).iter().any(|kind| !find(kind).is_null())
    }

    pub fn has_metadata(&self, instruction: Value<'_>, name: &str) -> bool {
        let kind =
            call!(GetMDKindIDInContext(self.context, name.as_ptr().cast(), name.len() as u32));
        !call!(GetMetadata(instruction.0, kind)).is_null()
    }
}

impl Drop for Module {
    fn drop(&mut self) {
        call!(DisposeBuilder(self.builder));
        // The context owns the module.
        call!(ContextDispose(self.context));
        call!(DisposeTargetMachine(self.machine));
    }
}
