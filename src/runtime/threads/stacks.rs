//! Call stacks of the failing execution, taken while it is run once more.

use super::Threads;

/// Operations beyond these get no stack.
const MAX_STACKS: usize = 2_000;

/// A stack for each operation, by its thread and the index that its event has or would have.
#[derive(Default)]
pub(crate) struct Stacks(Vec<(usize, u32, Stack)>);

impl Stacks {
    /// Takes the stack of the current thread. That of a fault is always kept.
    #[cold]
    pub fn take(&mut self, threads: &Threads, is_fault: bool) {
        if threads.running().skipped == 0 && (self.0.len() < MAX_STACKS || is_fault) {
            self.0.push((threads.current, threads.running().cursor, capture()));
        }
    }

    /// The user's frames, innermost first, of what `thread` did last before its event `index`.
    pub fn frames(&self, thread: usize, index: u32) -> Vec<String> {
        let found = self.0.iter().rfind(|entry| (entry.0, entry.1) == (thread, index));
        found.map(|(_, _, stack)| users_frames(stack)).unwrap_or_default()
    }
}

cfg_select! {
    feature = "backtrace" => {
        use backtrace::Backtrace as Stack;

        /// The frames of user code that a report shows for one operation.
        const MAX_FRAMES: usize = 6;

        const PLUMBING: &[&str] =
            &["wmlin::", "loom::", "std::", "core::", "alloc::", "backtrace::", "__rust"];

        fn capture() -> Stack {
            Stack::new_unresolved()
        }

        fn users_frames(stack: &Stack) -> Vec<String> {
            let mut stack = stack.clone();
            stack.resolve();
            let is_plumbing = |path: &str| PLUMBING.iter().any(|prefix| path.starts_with(prefix));
            let named = stack.frames().iter().flat_map(|frame| frame.symbols());
            named
                .filter_map(|symbol| Some((format!("{:#}", symbol.name()?), symbol)))
                .take_while(|(function, _)| !function.ends_with("thread_main"))
                .filter(|(function, _)| !is_plumbing(function.trim_start_matches('<')))
                .take(MAX_FRAMES)
                .map(|(function, symbol)| match symbol.filename().zip(symbol.lineno()) {
                    Some((file, line)) => format!("{function} at {}:{line}", file.display()),
                    None => function,
                })
                .collect()
        }
    }
    _ => {
        struct Stack;

        fn capture() -> Stack {
            Stack
        }

        fn users_frames(_: &Stack) -> Vec<String> {
            Vec::new()
        }
    }
}
