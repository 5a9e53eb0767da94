//! Functions that only compute and hint, such as the methods of a `Backoff`.
//!
//! A loop's counter can be followed only through code that is in the loop's own function. So these
//! are always inlined, also into the other modules that call them.

use std::collections::{HashMap, HashSet};

use super::classes::demangle;
use super::loops::{is_check, is_hint, is_hint_function};
use super::twins;
use crate::llvm::{Llvm, Module, Value};
use crate::support::Result;

/// Parts of the symbols of hints. A module that has none of them has no such function.
pub const SYMBOLS: &[&str] = &["sse2.pause", "yield_now", "6events4hint"];

/// How deep their calls may go, and how long each may be.
const MAX_DEPTH: u32 = 16;
const MAX_INSTRUCTIONS: usize = 500;

fn only_waits<'m>(function: Value<'m>, depth: u32, known: &mut HashMap<Value<'m>, bool>) -> bool {
    if let Some(&answer) = known.get(&function) {
        return answer;
    } else if !function.is_function() || function.is_declaration() || depth > MAX_DEPTH {
        return false;
    }
    let instructions = function.instructions();
    let mut is_harmless = |callee: Value<'m>| {
        let name = demangle(&callee.name());
        name.starts_with("llvm.")
            || name.starts_with("core::panicking::")
            || only_waits(callee, depth + 1, known)
    };
    let answer = instructions.len() <= MAX_INSTRUCTIONS
        && instructions.into_iter().all(|one| {
            one.ordering().is_none()
                && (is_hint(one) || is_check(one) || one.callee().is_none_or(&mut is_harmless))
        });
    known.insert(function, answer);
    answer
}

/// Those of a module that lead to a hint.
pub fn find(module: &Module) -> HashSet<Value<'_>> {
    let (mut open, mut known, mut found) = (module.functions(), HashMap::new(), HashSet::new());
    open.retain(|&one| {
        SYMBOLS.iter().any(|part| one.name().contains(part)) && is_hint_function(one)
    });
    while let Some(function) = open.pop() {
        let calls = function.users().into_iter().filter(|user| user.is_instruction());
        let callers = calls.map(Value::function).filter(|&it| only_waits(it, 0, &mut known));
        open.extend(callers.filter(|&caller| found.insert(caller)));
    }
    found
}

/// The symbols of those that other modules can call, and a module of just these.
pub fn extract(llvm: Llvm, bitcode: &[u8]) -> Result<(Vec<String>, Vec<u8>)> {
    let mut module = Module::parse(llvm, bitcode)?;
    let (found, stateful) = (find(&module), twins::users_of_private_state(&module));
    let wanted = found.into_iter().filter(|one| one.is_exported() && !stateful.contains(one));
    let mut symbols: Vec<_> = wanted.map(Value::name).collect();
    symbols.sort();
    if symbols.is_empty() {
        return Ok(Default::default());
    }
    twins::keep_only(&mut module, |function| symbols.contains(&function.name()))?;
    Ok((symbols, module.bitcode()))
}
