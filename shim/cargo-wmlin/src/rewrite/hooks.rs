//! Calls of the runtime's hooks that several kinds of instruction share.

use super::sites::Sites;
use crate::llvm::{Builder, Module, Ordering, Value};

pub struct Hooks<'m> {
    pub module: &'m Module,
    pub sites: Sites<'m>,
}

impl<'m> Hooks<'m> {
    pub fn new(module: &'m Module, workspace: &'m str) -> Self {
        Self { module, sites: Sites::new(module, workspace) }
    }

    /// Calls a hook that returns nothing, with the site of `origin` after the other arguments.
    pub fn notify(&mut self, at: Builder<'m>, hook: &str, first: &[Value<'m>], origin: Value<'m>) {
        let address = first.first().copied().filter(|first| first.ty().is_pointer());
        let arguments = [first, &[self.sites.of(origin, address)]].concat();
        at.call(hook, self.module.void_type(), &arguments);
    }

    /// Calls a hook that takes a C string, before an instruction.
    pub fn name(&mut self, hook: &str, text: &str, instruction: Value<'m>) {
        let text = self.sites.string(text);
        self.notify(self.module.before(instruction), hook, &[text], instruction);
    }

    pub fn unsupported(&mut self, what: &str, instruction: Value<'m>) {
        self.name("__wmlin_unsupported", what, instruction);
    }

    /// Puts a fence in the place of an instruction.
    pub fn fence(&mut self, ordering: Ordering, instruction: Value<'m>) {
        let order = self.module.integer(32, ordering as u64);
        self.notify(self.module.before(instruction), "__wmlin_fence", &[order], instruction);
        self.remove(instruction);
    }

    /// Puts a spin-loop hint in the place of an instruction.
    pub fn hint(&mut self, instruction: Value<'m>) {
        self.notify(self.module.before(instruction), "__wmlin_hint", &[], instruction);
        self.remove(instruction);
    }

    /// Assembly stays if it has results or ends its block. It is harmless there.
    fn remove(&self, instruction: Value<'m>) {
        if instruction.users().is_empty() && instruction.next().is_some() {
            instruction.erase();
        }
    }

    /// Leaves the site of a call for a hook whose signature has no room for it.
    pub fn store_call_site(&mut self, call: Value<'m>) {
        let variable = self.module.variable("__wmlin_call_site", self.module.pointer_type());
        let site = self.sites.of(call, None);
        self.module.before(call).store(site, variable).make_volatile();
    }
}
