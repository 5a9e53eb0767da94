//! The constants that tell a hook where it was called from.

use std::collections::HashMap;
use std::iter::successors;
use std::rc::Rc;

use super::classes::{self, Class, Frame, Source};
use crate::llvm::{Location, Module, Scope, Value};

pub struct Sites<'m> {
    module: &'m Module,
    workspace: &'m str,
    sources: HashMap<Scope<'m>, Rc<Source>>,
    strings: HashMap<String, Value<'m>>,
    sites: HashMap<(Value<'m>, u32, u32, Class), Value<'m>>,
}

impl<'m> Sites<'m> {
    pub fn new(module: &'m Module, workspace: &'m str) -> Self {
        let (sources, strings, sites) = Default::default();
        Self { module, workspace, sources, strings, sites }
    }

    /// The site of an instruction, which may touch `address`.
    pub fn of(&mut self, instruction: Value<'m>, address: Option<Value<'m>>) -> Value<'m> {
        let chain = self.chain(instruction);
        let variable = address.map(super::base).filter(|base| base.is_variable()).map(Value::name);
        let class = classes::class(&chain, instruction.ordering().is_some(), variable.as_deref());
        let (name, line, column) = classes::shown(&chain)
            .map_or(("<unknown>", 0, 0), |frame| (&frame.source.file, frame.line, frame.column));
        let (module, file) = (self.module, self.string(name));
        *self.sites.entry((file, line, column, class)).or_insert_with(|| {
            let [length, line, column, class] = [name.len() as u32, line, column, class as u32]
                .map(|field| module.integer(32, field.into()));
            module.record(&[file, length, line, column, class], 8)
        })
    }

    pub fn is_meant_as_fence(&mut self, compiler_fence: Value<'m>) -> bool {
        classes::is_meant_as_fence(&self.chain(compiler_fence))
    }

    /// The address of a C string.
    pub fn string(&mut self, text: &str) -> Value<'m> {
        if let Some(&string) = self.strings.get(text) {
            return string;
        }
        *self.strings.entry(text.into()).or_insert(self.module.string(text))
    }

    fn chain(&mut self, instruction: Value<'m>) -> Vec<Frame> {
        let mut frame = |scope, line, column| {
            let new = || Rc::new(source(self.module, scope, self.workspace));
            Frame { source: self.sources.entry(scope).or_insert_with(new).clone(), line, column }
        };
        match instruction.location() {
            Some(location) => successors(Some(location), |&inner| Location::inlined_at(inner))
                .map(|location| frame(location.scope(), location.line(), location.column()))
                .collect(),
            None => Vec::from_iter(
                instruction.function().scope().map(|(scope, line)| frame(scope, line, 0)),
            ),
        }
    }
}

pub fn source<'m>(module: &'m Module, scope: Scope<'m>, workspace: &str) -> Source {
    let (folder, file) = scope.file();
    let (function, symbol) = scope.function(module);
    // Cargo names the workspace's files from its root, and all others in full.
    let is_whole = folder.is_empty() || folder == workspace || file.starts_with('/');
    Source::new(if is_whole { file } else { format!("{folder}/{file}") }, function, symbol)
}
