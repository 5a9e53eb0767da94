//! What happens to a module before and after its hooks are added.

use super::classes::Source;
use super::symbols::allocator_function;
use super::{Origin, back_off, sites, unused};
use crate::llvm::Module;
use crate::support::Result;

/// Inlines, keeps locals in registers, folds matches on constant orderings and drops the loads
/// that rustc has added. None of these passes merges, moves or adds an access to shared memory.
const EARLY_PASSES: &str = "function(sroa),always-inline,\
    cgscc(inline,function(sroa,sccp,instsimplify,adce,simplifycfg<no-speculate-blocks>)),globaldce";

/// Promises that a function with hooks no longer keeps.
const UNTRUE_OF_FUNCTIONS: &[&str] = &[
    "memory",
    "nosync",
    "willreturn",
    "mustprogress",
    "nofree",
    "nocallback",
    "norecurse",
    "speculatable",
    "allockind",
    "allocsize",
];

/// Those of its parameters, and those that a faulty test breaks.
const UNTRUE_OF_PARAMETERS: &[&str] = &[
    "noalias",
    "captures",
    "readnone",
    "readonly",
    "writeonly",
    "writable",
    "nofree",
    "initializes",
    "dead_on_unwind",
    "dead_on_return",
    "dereferenceable",
    "dereferenceable_or_null",
];

pub fn simplify(module: &mut Module, origin: Origin) -> Result<()> {
    drop_promises(module);
    if origin != Origin::Crate {
        return Ok(());
    }
    let waiting = back_off::find(module);
    for function in module.functions().into_iter().filter(|function| !function.is_declaration()) {
        unused::mark(module, &function.instructions());
        // It adds no code. It only keeps the passes from loading what the source might not.
        module.add_attribute(function, "sanitize_thread");
        // A test that writes through null must crash there, not lose the path.
        module.add_attribute(function, "null_pointer_is_valid");
        let is_wrapper = |(scope, _)| Source::is_inlined_early(&sites::source(module, scope, ""));
        if allocator_function(&function.name()).is_some() {
            // Its calls are still to be redirected.
            function.remove_attributes(&module.attributes(&["alwaysinline"]), &[]);
            module.add_attribute(function, "noinline");
        } else if !module.has_attribute(function, "noinline")
            && (waiting.contains(&function)
                || module.has_attribute(function, "inlinehint")
                    && function.scope().is_some_and(is_wrapper))
        {
            module.add_attribute(function, "alwaysinline");
        }
    }
    module.run_passes(EARLY_PASSES)
}

fn drop_promises(module: &Module) {
    let own = module.attributes(UNTRUE_OF_FUNCTIONS);
    let of_parameters = module.attributes(UNTRUE_OF_PARAMETERS);
    for function in module.functions().into_iter().filter(|one| !one.name().starts_with("llvm.")) {
        function.remove_attributes(&own, &of_parameters);
        for call in function.instructions().into_iter().filter(|one| one.callee().is_some()) {
            call.remove_attributes(&own, &of_parameters);
        }
    }
}

/// Gives each function a section, as rustc does, so that the linker can drop unused ones.
pub fn split_sections(module: &Module) {
    for (number, function) in module.functions().into_iter().enumerate() {
        if !function.is_declaration() && function.section().is_empty() {
            function.set_section(&format!(".text.{number}"));
        }
    }
}
