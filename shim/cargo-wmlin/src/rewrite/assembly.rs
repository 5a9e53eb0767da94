//! Tells from its text what inline assembly does.

#[derive(Debug, PartialEq)]
pub enum Effect {
    Harmless,
    Hint,
    Fence,
    /// A locked update of the first operand, which is a fence if that is a local variable.
    LockedOperand,
    /// It may touch shared memory or make a system call.
    Unknown,
}

/// Instructions that reach memory or the kernel with no operand that shows it.
const HIDDEN: &[&str] = &[
    "syscall",
    "sysenter",
    "int",
    "call",
    "callq",
    "ret",
    "retq",
    "lock",
    "xlat",
    "xlatb",
    "maskmovq",
    "maskmovdqu",
    "vmaskmovdqu",
    "clzero",
    "monitor",
    "mwait",
    "umonitor",
    "umwait",
    "xbegin",
    "movdir64b",
    ".byte",
    ".short",
    ".word",
    ".long",
    ".quad",
    ".inst",
];
const STRING_OPERATIONS: &[&str] = &["movs", "stos", "lods", "cmps", "scas"];

/// The instructions of a text in lower case, without comments and labels.
pub fn statements(text: &str) -> Vec<String> {
    let mut code = String::new();
    let mut rest = text;
    while let Some((before, comment)) = rest.split_once("/*") {
        code += before;
        rest = comment.split_once("*/").map_or("", |(_, after)| after);
    }
    code += rest;
    let code = code.to_ascii_lowercase();
    let lines = code.lines().filter_map(|line| line.split("//").next()?.split('#').next());
    let mut statements: Vec<String> = Vec::new();
    for statement in lines.flat_map(|line| line.split(';')) {
        let words: Vec<_> = statement.split_whitespace().skip_while(|w| w.ends_with(':')).collect();
        match statements.last_mut() {
            _ if words.is_empty() => {}
            Some(prefix) if prefix == "rep" || prefix == "lock" => {
                *prefix = format!("{prefix} {}", words.join(" "));
            }
            _ => statements.push(words.join(" ")),
        }
    }
    statements
}

pub fn effect(text: &str) -> Effect {
    let effects: Vec<_> = statements(text).iter().map(|one| effect_of_one(one)).collect();
    [Effect::Unknown, Effect::LockedOperand, Effect::Fence, Effect::Hint]
        .into_iter()
        .find(|effect| effects.contains(effect))
        .unwrap_or(Effect::Harmless)
}

/// Whether it is one atomic operation on 128 bits, in the way that portable-atomic writes them.
pub fn is_wide_atomic(text: &str) -> bool {
    let mut accesses = statements(text);
    accesses.retain(|one| effect_of_one(one) != Effect::Harmless);
    let address = |access: &str| Some(access.split_once('[')?.1.split_once(']')?.0.to_owned());
    let is_plain = |address: &String| !address.contains(['+', '-', '*']);
    let is_move = |one: &str| one.starts_with("vmovdqa ") && one.contains("xmmword");
    match &accesses[..] {
        [one] if is_move(one) => address(one).as_ref().is_some_and(is_plain),
        // A store, and then an exchange with a local variable as a fence.
        [one, fence] if is_move(one) && fence.starts_with("xchg qword") => {
            address(one).as_ref().is_some_and(is_plain) && address(fence) != address(one)
        }
        // A loop may start with a guess at the value.
        [guesses @ .., last] if last.starts_with("lock cmpxchg16b ") => {
            address(last).filter(is_plain).is_some_and(|address| {
                let halves =
                    [format!(", qword ptr [{address}]"), format!(", qword ptr [{address} + 8]")];
                let is_guess = |one: &String| halves.iter().any(|half| one.ends_with(half));
                guesses.iter().all(|one| one.starts_with("mov ") && is_guess(one))
            })
        }
        _ => false,
    }
}

fn effect_of_one(statement: &str) -> Effect {
    let (mnemonic, operands) = statement.split_once(' ').unwrap_or((statement, ""));
    let has = |parts: &[&str]| parts.iter().any(|part| operands.contains(part));
    let is_string_operation = STRING_OPERATIONS.iter().any(|start| {
        mnemonic.strip_prefix(start).is_some_and(|size| size.len() <= 1 && operands.is_empty())
    });
    match mnemonic {
        "pause" => Effect::Hint,
        "rep" if operands == "nop" => Effect::Hint,
        ".byte" if operands.replace(' ', "") == "0xf3,0x90" => Effect::Hint,
        "mfence" => Effect::Fence,
        "lock" if has(&["[rsp", "(%rsp)"]) => Effect::Fence,
        "lock" if operands.starts_with("not") && has(&["[${0", "(${0"]) => Effect::LockedOperand,
        _ if HIDDEN.contains(&mnemonic) || mnemonic.starts_with("rep") => Effect::Unknown,
        "lea" | "leaq" | "leal" | "nop" | "clflush" => Effect::Harmless,
        _ if mnemonic.starts_with("prefetch") || mnemonic.starts_with('.') => Effect::Harmless,
        _ if is_string_operation || has(&["[", "(", "fs:", "gs:"]) => Effect::Unknown,
        _ => Effect::Harmless,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn all_are(expected: Effect, texts: &[&str]) {
        for text in texts {
            assert_eq!(effect(text), expected, "{text}");
        }
    }

    #[test]
    fn work_on_registers_is_harmless() {
        let cpuid = "mov ${0:q}, rbx\ncpuid\nxchg ${0:q}, rbx";
        all_are(Effect::Harmless, &["", "/* [${0}] */", "# syscall", cpuid, "lea rax, [rdi + 1]"]);
    }

    #[test]
    fn hints_and_fences_have_several_spellings() {
        all_are(Effect::Hint, &["pause", "REP; NOP", "2: rep nop", ".byte 0xf3, 0x90"]);
        all_are(Effect::Fence, &["mfence", "lock or dword ptr [rsp], 0", "lock; orl $$0, (%rsp)"]);
        all_are(Effect::LockedOperand, &["lock not qword ptr [${0:q}]"]);
    }

    #[test]
    fn a_wide_atomic_touches_one_place() {
        let exchange = "2:\nlock cmpxchg16b xmmword ptr [rdi]\njne 2b";
        assert!(is_wide_atomic(&format!("mov rdx, qword ptr [rdi + 8]\n{exchange}")));
        assert!(!is_wide_atomic(&format!("mov rdx, qword ptr [rsi]\n{exchange}")));
        assert!(!is_wide_atomic(&format!("{exchange}\nsyscall")));
        assert!(is_wide_atomic("vmovdqa ${0:x}, xmmword ptr [${1:q}]"));
        assert!(!is_wide_atomic("vmovdqa ${0:x}, xmmword ptr [${1:q} + 16]"));
    }

    #[test]
    fn memory_and_the_kernel_are_unknown() {
        let texts = ["syscall", "mov [rdi], 1", "movq (%rdi), %rax", "rep movsb", "stosq"];
        all_are(Effect::Unknown, &texts);
        all_are(Effect::Unknown, &["mfence\nlock xadd [rdi], eax", "mov rax, fs:0", "call ${0}"]);
    }
}
