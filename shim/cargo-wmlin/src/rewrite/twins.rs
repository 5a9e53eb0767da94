//! Checked twins of the generic functions of std that the user's own wmlin has instantiated.
//!
//! Even in an optimised build, rustc reuses a dependency's instance of an `#[inline(never)]`
//! function, such as the one that grows a `Vec`. The test would then run native code, and allocate
//! from the checker's heap. The twins come first on the link line, and so win.

use std::collections::HashSet;

use super::classes::demangle;
use crate::llvm::{Module, Value};
use crate::support::Result;

const STD: &[&str] = &["core::", "alloc::", "std::", "hashbrown::"];

/// Reduces the checker's module to those instances, and what they call.
pub fn extract(module: &mut Module) -> Result<()> {
    let stateful = users_of_private_state(module);
    let functions = module.functions().into_iter().chain(module.aliases());
    let twins = functions.filter(|one| !stateful.contains(one) && is_instance_of_std(module, *one));
    let twins: HashSet<_> = twins.map(Value::name).collect();
    keep_only(module, |function| twins.contains(&function.name()))
}

/// Reduces `module` to the exported functions that are `wanted`, and what they call.
pub fn keep_only(module: &mut Module, wanted: impl Fn(Value<'_>) -> bool) -> Result<()> {
    module.remove_roots();
    for function in module.functions().into_iter().chain(module.aliases()) {
        if function.is_exported() && !wanted(function) {
            function.make_internal();
        }
    }
    for variable in module.variables().into_iter().filter(|variable| variable.is_exported()) {
        variable.make_available_externally();
    }
    module.run_passes("elim-avail-extern,globaldce")
}

/// Whether it is std's function, for types that are not the checker's.
fn is_instance_of_std<'m>(module: &'m Module, function: Value<'m>) -> bool {
    let path = demangle(&function.name());
    // Only debug information always has the generic arguments.
    let scope = function.is_function().then(|| function.scope()).flatten();
    let name = scope.map(|(scope, _)| scope.function(module).0).unwrap_or_default();
    STD.iter().any(|start| path.trim_start_matches('<').starts_with(start))
        && !path.contains("wmlin::")
        && !name.contains("wmlin::")
}

/// All that leads to a static which other objects cannot name. A twin would get a second one.
pub fn users_of_private_state(module: &Module) -> HashSet<Value<'_>> {
    let mut open = module.variables();
    open.retain(|one| !one.is_constant_variable() && !one.is_exported() && !one.is_declaration());
    let mut found = HashSet::new();
    while let Some(value) = open.pop() {
        for user in value.users() {
            let user = if user.is_instruction() { user.function() } else { user };
            if !(user.is_variable() && user.is_exported()) && found.insert(user) {
                open.push(user);
            }
        }
    }
    found
}
