//! Sorts functions by their symbols, and renames those that the runtime stands in for.

use std::collections::{BTreeSet, HashMap};

use super::classes::demangle;
use crate::llvm::{Module, Value};

/// A function whose calls need more than to be left alone.
#[derive(Debug, PartialEq)]
pub enum Callee {
    /// An intrinsic or a function of C that does nothing but touch the memory it is given.
    Known(String),
    /// A function of C that the runtime stands in for.
    Replaced(String),
    /// Any other function of C.
    Foreign(String),
    /// `__rust_alloc` or one of its kin, without the prefix.
    Allocator(&'static str),
    /// Where std's `RwLock` spins and then sleeps.
    SlowPath(&'static str),
    /// What std runs `main` with.
    Start,
}

/// Functions of libc that keep no state, and whose accesses the tool reports.
const PURE: &[&str] = &["memcpy", "memmove", "memset", "memcmp", "bcmp", "memrchr", "abs", "labs"];

/// Functions of libm, each also with the suffix `f`.
const MATHEMATICS: &[&str] = &[
    "acos", "acosh", "asin", "asinh", "atan", "atan2", "atanh", "cbrt", "ceil", "cos", "cosh",
    "erf", "erfc", "exp", "exp2", "expm1", "fabs", "fdim", "floor", "fma", "fmax", "fmin", "fmod",
    "hypot", "ldexp", "log", "log10", "log1p", "log2", "pow", "rint", "round", "sin", "sinh",
    "sqrt", "tan", "tanh", "tgamma", "trunc",
];

/// Starts of symbols that belong to Rust, its unwinder or the checker.
const RUST: &[&str] = &["_ZN", "_R", "__rust_", "__rdl_", "rust_eh_", "_Unwind_", "__wmlin_"];

/// Ends of the names of compiler-builtins' arithmetic, such as `__udivti3`.
const BUILTINS: &[&str] = &["ti2", "ti3", "ti4", "di2", "di3", "si2", "sf2", "df2", "tf2", "tf3"];

pub fn callees<'m>(
    functions: &[Value<'m>],
    replaced: &BTreeSet<String>,
) -> HashMap<Value<'m>, Callee> {
    let sort = |function: Value<'_>| callee(function.name(), function.is_declaration(), replaced);
    functions.iter().filter_map(|&function| Some((function, sort(function)?))).collect()
}

fn callee(name: String, is_declaration: bool, replaced: &BTreeSet<String>) -> Option<Callee> {
    if let Some(function) = allocator_function(&name) {
        return Some(Callee::Allocator(function));
    }
    if name.contains("_contended") || name.contains("lang_start_internal") {
        match demangle(&name).replace(['<', '>'], "").as_str() {
            "std::sys::sync::rwlock::futex::RwLock::read_contended" => {
                return Some(Callee::SlowPath("read_contended"));
            }
            "std::sys::sync::rwlock::futex::RwLock::write_contended" => {
                return Some(Callee::SlowPath("write_contended"));
            }
            "std::rt::lang_start_internal" if is_declaration => return Some(Callee::Start),
            _ => {}
        }
    }
    let is_mathematics = |name| MATHEMATICS.contains(&name);
    if !is_declaration {
        None
    } else if replaced.contains(&name) {
        Some(Callee::Replaced(name))
    } else if name.starts_with("llvm.") || PURE.contains(&name.as_str()) {
        Some(Callee::Known(name))
    } else if RUST.iter().any(|start| name.starts_with(start))
        || name.starts_with("__") && BUILTINS.iter().any(|end| name.ends_with(end))
        || is_mathematics(&name)
        || name.strip_suffix('f').is_some_and(is_mathematics)
    {
        None
    } else {
        Some(Callee::Foreign(name))
    }
}

pub fn allocator_function(symbol: &str) -> Option<&'static str> {
    if !symbol.contains("__rust_") {
        return None;
    }
    let path = demangle(symbol);
    let name = path.strip_prefix("__rustc::").unwrap_or(&path).strip_prefix("__rust_")?;
    ["alloc", "dealloc", "realloc", "alloc_zeroed"].into_iter().find(|&known| known == name)
}

pub fn redirect<'m>(
    module: &'m Module,
    callees: &HashMap<Value<'m>, Callee>,
    replaced: &BTreeSet<String>,
) {
    let stand_in = |old: Value<'m>, name: &str| {
        let signature = module.signature(module.void_type(), &[]);
        let new =
            module.function(name, if old.is_function() { old.signature() } else { signature });
        old.replace_uses(new);
    };
    for function in module.functions() {
        match callees.get(&function) {
            Some(Callee::Replaced(name)) => stand_in(function, &format!("__wmlin_c_{name}")),
            Some(Callee::Start) => stand_in(function, "__wmlin_start"),
            Some(Callee::Allocator(name)) => free_allocator_symbol(module, function, name),
            _ => {}
        }
    }
    // rustc may declare a weak function as a variable.
    for variable in module.variables().into_iter().filter(|variable| variable.is_declaration()) {
        let name = variable.name();
        if replaced.contains(&name) {
            stand_in(variable, &format!("__wmlin_c_{name}"));
        }
    }
}

/// Rewritten code knows the program's allocator by a new name. The old one is then left to the
/// checker's objects, and leads to the checker's own allocator.
fn free_allocator_symbol<'m>(module: &'m Module, function: Value<'m>, name: &str) {
    let symbol = function.name();
    function.rename(&format!("__wmlin_original_{name}"));
    if !function.is_declaration() {
        let forward = module.function(&symbol, function.signature());
        let (at, hook) =
            (module.at_end(module.new_block(forward)), format!("__wmlin_checker_{name}"));
        at.leave(at.call(&hook, forward.result_type(), &forward.parameters()));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn declared(name: &str) -> Option<Callee> {
        callee(name.into(), true, &BTreeSet::from(["malloc".into()]))
    }

    #[test]
    fn c_is_replaced_known_or_foreign() {
        assert_eq!(declared("malloc"), Some(Callee::Replaced("malloc".into())));
        assert_eq!(declared("bcmp"), Some(Callee::Known("bcmp".into())));
        assert_eq!(declared("socket"), Some(Callee::Foreign("socket".into())));
        for name in ["powf", "erf", "__udivti3", "_Unwind_Resume", "_ZN4mine3runE"] {
            assert_eq!(declared(name), None, "{name}");
        }
        assert_eq!(callee("malloc".into(), false, &BTreeSet::from(["malloc".into()])), None);
    }

    #[test]
    fn the_allocator_is_found_under_any_mangling() {
        let mangled = "_RNvCsfLfy6EI15iL_7___rustc19___rust_alloc_zeroed";
        assert_eq!(allocator_function(mangled), Some("alloc_zeroed"));
        assert_eq!(allocator_function("__rust_dealloc"), Some("dealloc"));
        assert_eq!(allocator_function("__rust_alloc_error_handler"), None);
        assert_eq!(allocator_function("_ZN4mine12__rust_allocE"), None);
    }
}
