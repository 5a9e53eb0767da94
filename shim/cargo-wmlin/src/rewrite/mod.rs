//! Turns a module of bitcode into object code that reports to the runtime's hooks.

mod accesses;
mod assembly;
mod atomics;
pub mod back_off;
mod calls;
mod classes;
mod hooks;
mod locals;
mod loops;
mod narrow;
mod prepare;
mod sites;
mod symbols;
mod twins;
mod unused;
mod wide;

use std::collections::BTreeSet;

use crate::llvm::{Llvm, Module, Opcode, Value};
use crate::support::Result;
use hooks::Hooks;
use locals::Locals;

/// Tidies what the hooks leave, into the shapes that the back end is used to. Calls of hooks
/// take most of the time, so more gains little.
const LATE_PASSES: &str = "function(early-cse,instcombine<no-verify-fixpoint>,simplifycfg)";

/// Where a module came from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Origin {
    /// A crate that was compiled for the tool, with no passes.
    Crate,
    /// The standard library, which comes optimised.
    Std,
    /// The user's own wmlin, optimised too. Only the twins are taken from it.
    Checker,
}

/// All that the result depends on, besides the bitcode and the tools.
#[derive(Debug)]
pub struct Options<'a> {
    pub origin: Origin,
    /// The C functions that the runtime stands in for.
    pub c_functions: &'a BTreeSet<String>,
    /// The folder that the workspace's file names are relative to.
    pub workspace: &'a str,
}

/// `imports` are those [extracts](back_off::extract) of other modules that this one calls into.
pub fn rewrite(
    llvm: Llvm,
    bitcode: &[u8],
    imports: &[&[u8]],
    options: &Options<'_>,
) -> Result<Vec<u8>> {
    let mut module = Module::parse(llvm, bitcode)?;
    imports.iter().try_for_each(|import| module.import(import))?;
    if options.origin == Origin::Checker {
        twins::extract(&mut module)?;
    }
    prepare::simplify(&mut module, options.origin)?;
    instrument(&module, options);
    module.verify().map_err(|cause| format!("the rewritten code is invalid: {cause}"))?;
    module.run_passes(LATE_PASSES)?;
    if options.origin == Origin::Crate {
        narrow::keep_loads_apart(&module);
    }
    prepare::split_sections(&module);
    module.into_object()
}

fn instrument(module: &Module, options: &Options<'_>) {
    let mut hooks = Hooks::new(module, options.workspace);
    let functions = module.functions();
    let callees = symbols::callees(&functions, options.c_functions);
    calls::refuse_bare_thread_locals(&mut hooks);
    for function in functions {
        let mut instructions = function.instructions();
        let kept = unused::unmark(&mut instructions);
        // Both are worked out first, since a hook makes every address that it is given escape.
        let loops = loops::Loops::find(&instructions);
        let locals = Locals::find(&instructions, |variable| loops.may_carry(variable));
        let reads = accesses::place_reads(&instructions, &kept, options.origin);
        loops.report(&mut hooks);
        locals.report(&mut hooks, &instructions);
        for (load, place) in reads {
            accesses::load(&mut hooks, &locals, load, place);
        }
        for instruction in instructions {
            match instruction.opcode() {
                _ if instruction.ordering().is_some() => atomics::replace(&mut hooks, instruction),
                Opcode::Store => accesses::store(&mut hooks, &locals, instruction),
                Opcode::Call | Opcode::Invoke | Opcode::CallBranch => {
                    calls::rewrite(&mut hooks, &locals, &callees, instruction);
                }
                _ => {}
            }
        }
    }
    symbols::redirect(module, &callees, options.c_functions);
}

/// The variable or pointer that an address is an offset from.
fn base(mut address: Value<'_>) -> Value<'_> {
    // Unreachable code may hold an offset from itself.
    for _ in 0..64 {
        if address.opcode() != Opcode::Offset {
            break;
        }
        address = address.operand(0);
    }
    address
}
