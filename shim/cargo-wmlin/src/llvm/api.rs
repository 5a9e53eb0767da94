//! The functions of LLVM's C interface that the tool uses, looked up in the toolchain's library.

use std::ffi::{c_char, c_int, c_uint, c_void};
use std::path::Path;
use std::sync::OnceLock;

use libloading::Library;

use crate::support::Result;

/// Any of LLVM's opaque references.
pub(super) type Raw = *mut c_void;
type Text = *const c_char;
type Bool = c_int;

macro_rules! functions {
    ($($name:ident($($argument:ty),*) $(-> $result:ty)?;)*) => {
        #[allow(non_snake_case)]
        pub(super) struct Api {
            $(pub $name: unsafe extern "C" fn($($argument),*) $(-> $result)?,)*
            _library: Library,
        }

        impl Api {
            fn find(library: Library) -> Result<Self> {
                Ok(Self {
                    $($name: {
                        let name = concat!("LLVM", stringify!($name));
                        // SAFETY: The type is the one in LLVM's headers, and the library stays
                        // loaded beside the pointer.
                        *unsafe { library.get(name) }.map_err(|_| format!("it lacks {name}"))?
                    },)*
                    _library: library,
                })
            }
        }
    };
}

functions! {
    InitializeX86TargetInfo();
    InitializeX86Target();
    InitializeX86TargetMC();
    InitializeX86AsmPrinter();
    InitializeX86AsmParser();
    DisposeMessage(*mut c_char);
    GetErrorMessage(Raw) -> *mut c_char;
    DisposeErrorMessage(*mut c_char);

    ContextCreate() -> Raw;
    ContextDispose(Raw);
    ContextSetDiscardValueNames(Raw, Bool);
    ContextSetDiagnosticHandler(Raw, extern "C" fn(Raw, Raw), Raw);
    GetDiagInfoSeverity(Raw) -> c_uint;
    GetDiagInfoDescription(Raw) -> *mut c_char;
    CreateMemoryBufferWithMemoryRangeCopy(Text, usize, Text) -> Raw;
    GetBufferStart(Raw) -> Text;
    GetBufferSize(Raw) -> usize;
    DisposeMemoryBuffer(Raw);
    ParseBitcodeInContext2(Raw, Raw, *mut Raw) -> Bool;
    WriteBitcodeToMemoryBuffer(Raw) -> Raw;
    LinkModules2(Raw, Raw) -> Bool;
    VerifyModule(Raw, c_uint, *mut *mut c_char) -> Bool;
    GetTarget(Raw) -> Text;
    GetTargetFromTriple(Text, *mut Raw, *mut *mut c_char) -> Bool;
    CreateTargetMachine(Raw, Text, Text, Text, c_uint, c_uint, c_uint) -> Raw;
    DisposeTargetMachine(Raw);
    TargetMachineEmitToMemoryBuffer(Raw, Raw, c_uint, *mut *mut c_char, *mut Raw) -> Bool;
    CreatePassBuilderOptions() -> Raw;
    DisposePassBuilderOptions(Raw);
    RunPasses(Raw, Text, Raw, Raw) -> Raw;
    GetModuleDataLayout(Raw) -> Raw;
    StoreSizeOfType(Raw, Raw) -> u64;
    ABISizeOfType(Raw, Raw) -> u64;

    GetFirstFunction(Raw) -> Raw;
    GetNextFunction(Raw) -> Raw;
    GetFirstGlobal(Raw) -> Raw;
    GetNextGlobal(Raw) -> Raw;
    GetFirstGlobalAlias(Raw) -> Raw;
    GetNextGlobalAlias(Raw) -> Raw;
    DeleteGlobal(Raw);
    SetModuleInlineAsm2(Raw, Text, usize);
    GetNamedFunction(Raw, Text) -> Raw;
    GetNamedGlobal(Raw, Text) -> Raw;
    AddFunction(Raw, Text, Raw) -> Raw;
    AddGlobal(Raw, Raw, Text) -> Raw;
    SetInitializer(Raw, Raw);
    SetGlobalConstant(Raw, Bool);
    IsGlobalConstant(Raw) -> Bool;
    IsThreadLocal(Raw) -> Bool;
    IsDeclaration(Raw) -> Bool;
    GetLinkage(Raw) -> c_uint;
    SetLinkage(Raw, c_uint);
    GetSection(Raw) -> Text;
    SetSection(Raw, Text);
    SetAlignment(Raw, c_uint);
    GlobalGetValueType(Raw) -> Raw;

    GetEnumAttributeKindForName(Text, usize) -> c_uint;
    CreateEnumAttribute(Raw, c_uint, u64) -> Raw;
    AddAttributeAtIndex(Raw, c_uint, Raw);
    GetEnumAttributeAtIndex(Raw, c_uint, c_uint) -> Raw;
    GetStringAttributeAtIndex(Raw, c_uint, Text, c_uint) -> Raw;
    RemoveEnumAttributeAtIndex(Raw, c_uint, c_uint);
    RemoveCallSiteEnumAttribute(Raw, c_uint, c_uint);

    IntTypeInContext(Raw, c_uint) -> Raw;
    PointerTypeInContext(Raw, c_uint) -> Raw;
    VoidTypeInContext(Raw) -> Raw;
    StructTypeInContext(Raw, *const Raw, c_uint, Bool) -> Raw;
    FunctionType(Raw, *const Raw, c_uint, Bool) -> Raw;
    GetReturnType(Raw) -> Raw;
    GetTypeKind(Raw) -> c_uint;
    TypeOf(Raw) -> Raw;
    CountStructElementTypes(Raw) -> c_uint;
    ArrayType2(Raw, u64) -> Raw;
    ConstInt(Raw, u64, Bool) -> Raw;
    ConstIntGetZExtValue(Raw) -> u64;
    ConstStringInContext2(Raw, Text, usize, Bool) -> Raw;
    ConstStructInContext(Raw, *const Raw, c_uint, Bool) -> Raw;
    GetPoison(Raw) -> Raw;

    GetValueName2(Raw, *mut usize) -> Text;
    SetValueName2(Raw, Text, usize);
    ReplaceAllUsesWith(Raw, Raw);
    GetFirstUse(Raw) -> Raw;
    GetNextUse(Raw) -> Raw;
    GetUser(Raw) -> Raw;
    GetOperand(Raw, c_uint) -> Raw;
    GetNumOperands(Raw) -> c_int;
    SetOperand(Raw, c_uint, Raw);
    IsAInstruction(Raw) -> Raw;
    IsAFunction(Raw) -> Raw;
    IsAGlobalVariable(Raw) -> Raw;
    IsAConstantExpr(Raw) -> Raw;
    IsAConstantInt(Raw) -> Raw;
    IsAInlineAsm(Raw) -> Raw;
    GetConstOpcode(Raw) -> c_uint;
    GetInlineAsmAsmString(Raw, *mut usize) -> Text;

    CountParams(Raw) -> c_uint;
    GetParam(Raw, c_uint) -> Raw;
    GetFirstBasicBlock(Raw) -> Raw;
    GetNextBasicBlock(Raw) -> Raw;
    AppendBasicBlockInContext(Raw, Raw, Text) -> Raw;
    BasicBlockAsValue(Raw) -> Raw;
    GetFirstInstruction(Raw) -> Raw;
    GetNextInstruction(Raw) -> Raw;
    GetPreviousInstruction(Raw) -> Raw;
    GetInstructionParent(Raw) -> Raw;
    GetBasicBlockParent(Raw) -> Raw;
    GetInstructionOpcode(Raw) -> c_uint;
    InstructionEraseFromParent(Raw);
    GetAllocatedType(Raw) -> Raw;
    GetVolatile(Raw) -> Bool;
    SetVolatile(Raw, Bool);
    GetWeak(Raw) -> Bool;
    GetOrdering(Raw) -> c_uint;
    GetCmpXchgSuccessOrdering(Raw) -> c_uint;
    GetCmpXchgFailureOrdering(Raw) -> c_uint;
    GetAtomicRMWBinOp(Raw) -> c_uint;
    IsAtomicSingleThread(Raw) -> Bool;
    GetCalledValue(Raw) -> Raw;
    GetCalledFunctionType(Raw) -> Raw;
    GetNumArgOperands(Raw) -> c_uint;
    GetNormalDest(Raw) -> Raw;
    GetUnwindDest(Raw) -> Raw;
    GetNumSuccessors(Raw) -> c_uint;
    GetSuccessor(Raw, c_uint) -> Raw;
    CountIncoming(Raw) -> c_uint;
    GetIncomingValue(Raw, c_uint) -> Raw;
    GetIncomingBlock(Raw, c_uint) -> Raw;
    GetTailCallKind(Raw) -> c_uint;
    GetMDKindIDInContext(Raw, Text, c_uint) -> c_uint;
    GetMetadata(Raw, c_uint) -> Raw;

    CreateBuilderInContext(Raw) -> Raw;
    DisposeBuilder(Raw);
    PositionBuilderBefore(Raw, Raw);
    PositionBuilderAtEnd(Raw, Raw);
    SetCurrentDebugLocation2(Raw, Raw);
    BuildCall2(Raw, Raw, Raw, *const Raw, c_uint, Text) -> Raw;
    BuildInvoke2(Raw, Raw, Raw, *const Raw, c_uint, Raw, Raw, Text) -> Raw;
    BuildRet(Raw, Raw) -> Raw;
    BuildRetVoid(Raw) -> Raw;
    BuildAlloca(Raw, Raw, Text) -> Raw;
    BuildLoad2(Raw, Raw, Raw, Text) -> Raw;
    BuildStore(Raw, Raw, Raw) -> Raw;
    BuildPtrToInt(Raw, Raw, Raw, Text) -> Raw;
    BuildIntToPtr(Raw, Raw, Raw, Text) -> Raw;
    BuildIntCast2(Raw, Raw, Raw, Bool, Text) -> Raw;
    BuildBitCast(Raw, Raw, Raw, Text) -> Raw;
    BuildBinOp(Raw, c_uint, Raw, Raw, Text) -> Raw;
    BuildFreeze(Raw, Raw, Text) -> Raw;
    BuildBr(Raw, Raw) -> Raw;
    BuildCondBr(Raw, Raw, Raw, Raw) -> Raw;
    BuildExtractValue(Raw, Raw, c_uint, Text) -> Raw;
    BuildInsertValue(Raw, Raw, Raw, c_uint, Text) -> Raw;

    InstructionGetDebugLoc(Raw) -> Raw;
    GetSubprogram(Raw) -> Raw;
    DISubprogramGetLine(Raw) -> c_uint;
    DILocationGetLine(Raw) -> c_uint;
    DILocationGetColumn(Raw) -> c_uint;
    DILocationGetScope(Raw) -> Raw;
    DILocationGetInlinedAt(Raw) -> Raw;
    DIScopeGetFile(Raw) -> Raw;
    DIFileGetDirectory(Raw, *mut c_uint) -> Text;
    DIFileGetFilename(Raw, *mut c_uint) -> Text;
    GetDINodeTag(Raw) -> u16;
    MetadataAsValue(Raw, Raw) -> Raw;
    ValueAsMetadata(Raw) -> Raw;
    GetMDString(Raw, *mut c_uint) -> Text;
}

static API: OnceLock<Result<Api>> = OnceLock::new();

pub(super) fn api() -> &'static Api {
    API.get().and_then(|api| api.as_ref().ok()).expect("every handle comes from a loaded LLVM")
}

/// Calls a function of LLVM. Only this folder may, since only it sees what a handle holds.
macro_rules! call {
    ($name:ident($($argument:expr),*)) => {{
        let function = $crate::llvm::api::api().$name;
        #[allow(unused_unsafe, reason = "one call may be an argument of another")]
        // SAFETY: Handles borrow their module, so its context is alive and on this thread. Each
        // caller passes the kinds of value that the function takes, and buffers with their length.
        unsafe { function($($argument),*) }
    }};
}
pub(super) use call;

/// Proof that LLVM is loaded.
#[derive(Clone, Copy)]
pub struct Llvm(());

impl Llvm {
    /// Loads the library, once for the process.
    pub fn load(path: &Path) -> Result<Self> {
        let loaded = API.get_or_init(|| {
            // SAFETY: This is the library that the toolchain's own compiler loads.
            let library = unsafe { Library::new(path) }.map_err(|error| {
                std::error::Error::source(&error).map_or(error.to_string(), ToString::to_string)
            })?;
            let api = Api::find(library)?;
            // SAFETY: They take nothing, and no other thread can use LLVM before this returns.
            unsafe {
                (api.InitializeX86TargetInfo)();
                (api.InitializeX86Target)();
                (api.InitializeX86TargetMC)();
                (api.InitializeX86AsmPrinter)();
                (api.InitializeX86AsmParser)();
            }
            Ok(api)
        });
        match loaded {
            Ok(_) => Ok(Self(())),
            Err(cause) => Err(format!("cannot use the LLVM in {}: {cause}", path.display())),
        }
    }
}

/// Copies bytes that LLVM owns.
pub(super) fn bytes(start: Text, length: usize) -> Vec<u8> {
    if start.is_null() {
        return Vec::new();
    }
    // SAFETY: Callers pass a pointer and a length that LLVM has just returned together.
    unsafe { std::slice::from_raw_parts(start.cast(), length) }.to_vec()
}

pub(super) fn text(start: Text, length: usize) -> String {
    String::from_utf8(bytes(start, length))
        .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned())
}

/// Copies a C string that LLVM owns, which may be null.
pub(super) fn c_text(start: Text) -> String {
    if start.is_null() {
        return String::new();
    }
    // SAFETY: Callers pass a string that LLVM has just returned, which ends in a zero.
    unsafe { std::ffi::CStr::from_ptr(start) }.to_string_lossy().into_owned()
}

/// Copies and frees a message.
pub(super) fn message(start: *mut c_char) -> String {
    let text = c_text(start);
    call!(DisposeMessage(start));
    text
}

pub(super) fn c_string(text: &str) -> std::ffi::CString {
    std::ffi::CString::new(text.replace('\0', "")).expect("the zeros are gone")
}
