//! Call stacks of the failing execution, taken while it is run once more.

use super::execution::Execution;
use backtrace::Backtrace;

/// Operations beyond these get no stack.
const MAX_STACKS: usize = 2_000;

/// The frames of user code that a report shows for one operation.
const MAX_FRAMES: usize = 6;

/// A stack for each operation, by its thread and the index that its event has or would have.
#[derive(Default)]
pub(crate) struct Stacks(Vec<(usize, u32, Backtrace)>);

fn is_plumbing(function: &str) -> bool {
    let path = function.trim_start_matches('<');
    ["wmlin::", "loom::", "std::", "core::", "alloc::", "backtrace::", "__rust"]
        .iter()
        .any(|prefix| path.starts_with(prefix))
}

impl Stacks {
    /// The user's frames, innermost first, of what `thread` did last before its event `index`.
    pub fn frames(&self, thread: usize, index: u32) -> Vec<String> {
        let Some((_, _, stack)) =
            self.0.iter().rfind(|entry| (entry.0, entry.1) == (thread, index))
        else {
            return Vec::new();
        };
        let mut stack = stack.clone();
        stack.resolve();
        let named = stack.frames().iter().flat_map(|frame| frame.symbols());
        named
            .filter_map(|symbol| Some((format!("{:#}", symbol.name()?), symbol)))
            .take_while(|(function, _)| !function.ends_with("thread_main"))
            .filter(|(function, _)| !is_plumbing(function))
            .take(MAX_FRAMES)
            .map(|(function, symbol)| match symbol.filename().zip(symbol.lineno()) {
                Some((file, line)) => format!("{function} at {}:{line}", file.display()),
                None => function,
            })
            .collect()
    }
}

impl Execution {
    #[cold]
    pub(super) fn take_stack(&mut self) {
        let thread = &self.threads[self.current];
        if let Some(Stacks(stacks)) = &mut self.stacks
            && thread.skipped == 0
            && (stacks.len() < MAX_STACKS || self.fault.is_some())
        {
            stacks.push((self.current, thread.cursor, Backtrace::new_unresolved()));
        }
    }
}
