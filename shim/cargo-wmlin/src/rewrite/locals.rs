//! Local variables: which of them other code can reach, and when those begin and end.

use std::collections::HashSet;

use super::hooks::Hooks;
use crate::llvm::{Opcode, Value};

const BEGIN: &str = "__wmlin_local_begin";
const END: &str = "__wmlin_local_end";

/// The variables of one function.
pub struct Locals<'m> {
    escaping: Vec<Value<'m>>,
    private: HashSet<Value<'m>>,
}

impl<'m> Locals<'m> {
    /// One that `may_carry` state between the turns of a loop is treated as if it escaped.
    pub fn find(instructions: &[Value<'m>], may_carry: impl Fn(Value<'m>) -> bool) -> Self {
        let variables = instructions.iter().copied().filter(|one| one.opcode() == Opcode::Alloca);
        let (escaping, private): (Vec<_>, Vec<_>) =
            variables.partition(|&one| escapes(one) || may_carry(one));
        Self { escaping, private: private.into_iter().collect() }
    }

    /// Whether an access to this address can matter to another thread.
    pub fn may_be_shared(&self, address: Value<'m>) -> bool {
        let base = super::base(address);
        !base.is_constant_variable() && !self.private.contains(&base)
    }

    pub fn report(&self, hooks: &mut Hooks<'m>, instructions: &[Value<'m>]) {
        let module = hooks.module;
        let exits: Vec<_> = (instructions.iter().filter(|one| one.opcode() == Opcode::Leave))
            .map(|&exit| exit.previous().filter(|call| call.is_forced_tail_call()).unwrap_or(exit))
            .collect();
        for &variable in &self.escaping {
            let Some(count) = variable.operand(0).as_integer() else { continue };
            let size = count * module.variable_size(variable.allocated_type());
            if size == 0 {
                continue;
            }
            let range = [variable, module.integer(64, size)];
            let markers = |name| {
                let users = variable.users().into_iter();
                users.filter(|&user| callee_name(user).starts_with(name)).collect::<Vec<_>>()
            };
            let (starts, ends) = (markers("llvm.lifetime.start"), markers("llvm.lifetime.end"));
            for &start in if starts.is_empty() { &range[..1] } else { &starts } {
                hooks.notify(module.after(start), BEGIN, &range, start);
            }
            // A variable outside the entry block does not reach every exit.
            let is_in_entry = variable.block() == instructions[0].block();
            for &end in if ends.is_empty() && is_in_entry { &exits } else { &ends } {
                hooks.notify(module.before(end), END, &range, end);
            }
        }
    }
}

pub fn callee_name(instruction: Value<'_>) -> String {
    instruction.callee().map(Value::name).unwrap_or_default()
}

/// A call counts even if it keeps no copy, since the callee reports its accesses.
fn escapes(address: Value<'_>) -> bool {
    const HARMLESS: &[&str] = &["llvm.lifetime.", "llvm.mem", "llvm.assume"];
    address.users().into_iter().any(|user| match user.opcode() {
        _ if user.ordering().is_some() => true,
        Opcode::Load | Opcode::Compare => false,
        Opcode::Store => user.operand(0) == address,
        Opcode::Offset => escapes(user),
        Opcode::Call => {
            let name = callee_name(user);
            !HARMLESS.iter().any(|start| name.starts_with(start))
        }
        _ => true,
    })
}
