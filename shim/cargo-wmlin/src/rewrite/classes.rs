//! Whose code an instruction is, and which line stands for it. All that the tool knows of std's
//! layout is in the tables here.

use std::rc::Rc;

/// The runtime reads these numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Class {
    User = 0,
    Std = 1,
    /// What std does for itself, which adds no executions and orders nothing.
    Bookkeeping = 2,
    ThreadId = 3,
    MutexLock = 4,
    HandleCount = 5,
    ScopedSpawn = 6,
    Count = 7,
    Result = 8,
    UnitResult = 9,
    OwnHandle = 10,
    Park = 11,
    FastPath = 12,
    /// Bookkeeping that shows the thread to be doing so.
    Unwinds = 13,
    UsesEnvironment = 14,
}

/// Files of core whose code belongs to its caller.
const WRAPPERS: &[&str] = &[
    "core/src/sync/atomic.rs",
    "core/src/ptr/",
    "core/src/cell.rs",
    "core/src/intrinsics",
    "core/src/mem/",
    "core/src/hint.rs",
    "core/src/../../stdarch/",
];

/// Functions of those files that are large, and have no access that needs the caller's line.
const NOT_INLINED: &[&str] = &["drop_in_place", "drop_glue", "precondition_check", "fmt"];

/// Classes by any frame: the start of its file, and its functions, or none for all.
const BY_FRAME: &[(&str, &[&str], Class)] = &[
    ("std/src/sys/pal/unix/stack_overflow", &[], Class::Bookkeeping),
    ("std/src/panicking.rs", &["increase", "decrease", "count_is_zero"], Class::Bookkeeping),
    ("std/src/panicking.rs", &["set_hook", "take_hook", "panic_with_hook"], Class::Bookkeeping),
    ("std/src/panic.rs", &["get_backtrace_style", "set_backtrace_style"], Class::Bookkeeping),
    ("std/src/thread/main_thread.rs", &[], Class::Bookkeeping),
    ("std/src/sys/thread_local/key/racy.rs", &[], Class::Bookkeeping),
    ("std/src/sys/pal/unix/weak", &[], Class::Bookkeeping),
    ("std/src/sys/env/", &[], Class::Bookkeeping),
    ("std_detect/src/detect/cache.rs", &[], Class::Bookkeeping),
    ("std/src/thread/id.rs", &["new"], Class::ThreadId),
];

/// The same for atomic operations, which these classes take first.
const SIGNS: &[(&str, &[&str], Class)] = &[
    ("std/src/panicking.rs", &["increase"], Class::Unwinds),
    ("std/src/sys/env/", &[], Class::UsesEnvironment),
];

/// Statics of std that are bookkeeping, by the end of their path. Their users have no names of
/// their own, or do other work too.
const BOOKKEEPING_STATICS: &[&str] = &[
    "::MIN",
    "::OUTPUT_CAPTURE_USED",
    "::GLOBAL_PANIC_COUNT",
    "::panicking::HOOK",
    "::FIRST_PANIC",
    "::ENV_LOCK",
];

/// Classes of atomic operations by their own frame: its file, its function, and the start of its
/// generic arguments.
const BY_OPERATION: &[(&str, &str, &str, Class)] = &[
    ("std/src/sys/sync/mutex/futex.rs", "lock", "", Class::MutexLock),
    ("std/src/sys/sync/rwlock/futex.rs", "read", "", Class::FastPath),
    ("std/src/sys/sync/rwlock/futex.rs", "write", "", Class::FastPath),
    ("std/src/sys/sync/thread_parking/futex.rs", "park", "", Class::Park),
    ("std/src/thread/scoped.rs", "increment_num_running_threads", "", Class::ScopedSpawn),
    ("alloc/src/sync.rs", "clone", THREAD, Class::HandleCount),
    ("alloc/src/sync.rs", "drop", THREAD, Class::HandleCount),
    ("alloc/src/sync.rs", "clone", SCOPE, Class::HandleCount),
    ("alloc/src/sync.rs", "drop", SCOPE, Class::HandleCount),
    ("alloc/src/sync.rs", "clone", UNIT_RESULT, Class::UnitResult),
    ("alloc/src/sync.rs", "drop", UNIT_RESULT, Class::UnitResult),
    ("alloc/src/sync.rs", "clone", RESULT, Class::Result),
    ("alloc/src/sync.rs", "drop", RESULT, Class::Result),
];

/// Its other atomic operations are all on the counts of `Arc`s.
const ARC: &str = "alloc/src/sync.rs";

const THREAD: &str = "<std::thread::thread::Inner,";
const SCOPE: &str = "<std::thread::scoped::ScopeData,";
const RESULT: &str = "<std::thread::lifecycle::Packet<";
const UNIT_RESULT: &str = "<std::thread::lifecycle::Packet<()>,";

const EPOCH_PIN: &str = "crossbeam_epoch::internal::Local::pin";

/// A function of the source.
pub struct Source {
    /// As a panic would print it.
    pub file: String,
    /// Without its path and its generic arguments.
    pub function: String,
    pub generics: String,
    pub symbol: String,
}

#[derive(Clone)]
pub struct Frame {
    pub source: Rc<Source>,
    pub line: u32,
    pub column: u32,
}

impl Source {
    pub fn new(file: String, mut function: String, symbol: String) -> Source {
        let generics = function.split_off(function.find('<').unwrap_or(function.len()));
        Source { file, function, generics, symbol }
    }

    /// The file's path among the standard library's crates, if it is one of theirs.
    fn in_std(&self) -> Option<&str> {
        let file = self.file.as_str();
        let remapped = || Some(file.strip_prefix("/rustc/")?.split_once("/library/")?.1);
        let installed = || Some(file.split_once("/lib/rustlib/src/rust/library/")?.1);
        remapped().or_else(installed).or_else(|| file.strip_prefix("/rust/deps/"))
    }

    fn is_wrapper(&self) -> bool {
        self.in_std().is_some_and(|file| WRAPPERS.iter().any(|start| file.starts_with(start)))
    }

    fn operation(&self) -> Option<Class> {
        let is_this = |(file, function, generics, _): &&(&str, &str, &str, Class)| {
            self.function == *function
                && self.in_std() == Some(file)
                && self.generics.starts_with(generics)
        };
        BY_OPERATION.iter().find(is_this).map(|row| row.3)
    }

    /// Whether its accesses should have the line of its caller.
    pub fn is_inlined_early(&self) -> bool {
        self.is_wrapper() && !NOT_INLINED.contains(&self.function.as_str())
            || self.operation().is_some()
    }
}

pub fn demangle(symbol: &str) -> String {
    format!("{:#}", rustc_demangle::demangle(symbol))
}

/// The frame to show for a chain of inlined calls, which starts at the innermost.
pub fn shown(chain: &[Frame]) -> Option<&Frame> {
    let users = chain.iter().find(|frame| frame.source.in_std().is_none());
    users.or_else(|| chain.iter().find(|frame| !frame.source.is_wrapper())).or(chain.last())
}

/// Whether a `compiler_fence` ends x86's cheaper spelling of `fence(SeqCst)`, a locked update.
/// crossbeam-epoch pins in that way on x86 alone, and has the real fence everywhere else. In code
/// that does not pick by target the same pair would be a bug, so there is no general rule.
pub fn is_meant_as_fence(chain: &[Frame]) -> bool {
    let own = chain.iter().map(|frame| &frame.source).find(|source| !source.is_wrapper());
    own.is_some_and(|source| demangle(&source.symbol).replace(['<', '>'], "") == EPOCH_PIN)
}

/// `variable` is the symbol of the static that the instruction touches, if that is plain to see.
pub fn class(chain: &[Frame], is_atomic: bool, variable: Option<&str>) -> Class {
    let own = chain.iter().map(|frame| &frame.source).find(|source| !source.is_wrapper());
    if chain.is_empty() || own.is_some_and(|source| source.in_std().is_none()) {
        return Class::User;
    }
    let by_frame = |table: &[(&str, &[&str], Class)]| {
        chain.iter().find_map(|Frame { source, .. }| {
            let file = source.in_std()?;
            table.iter().find_map(|(start, functions, class)| {
                let is_named =
                    functions.is_empty() || functions.contains(&source.function.as_str());
                (file.starts_with(start) && is_named).then_some(*class)
            })
        })
    };
    if is_atomic && let Some(sign) = by_frame(SIGNS) {
        return sign;
    }
    if let Some(path) = variable.map(demangle)
        && path.starts_with("std::")
        && BOOKKEEPING_STATICS.iter().any(|end| path.ends_with(end))
    {
        return Class::Bookkeeping;
    }
    let by_operation =
        |own: &Rc<Source>| own.operation().or((own.in_std() == Some(ARC)).then_some(Class::Count));
    let is_current = |frame: &Frame| {
        frame.source.in_std() == Some("std/src/thread/current.rs")
            && own.is_some_and(|source| source.function == "clone")
    };
    match by_frame(BY_FRAME).or_else(|| by_operation(own.filter(|_| is_atomic)?)) {
        Some(Class::HandleCount) if chain.iter().any(is_current) => Class::OwnHandle,
        class => class.unwrap_or(Class::Std),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn frame(file: &str, function: &str, symbol: &str) -> Frame {
        let source = Source::new(file.into(), function.into(), symbol.into());
        Frame { source: Rc::new(source), line: 1, column: 1 }
    }

    fn std(file: &str, function: &str) -> Frame {
        frame(&format!("/rustc/0123/library/{file}"), function, "")
    }

    fn atomic() -> Frame {
        std("core/src/sync/atomic.rs", "load")
    }

    fn user() -> Frame {
        frame("library/std/src/lib.rs", "lock", "")
    }

    fn lock() -> Frame {
        std("std/src/sys/sync/mutex/futex.rs", "lock")
    }

    #[test]
    fn a_wrapper_belongs_to_its_caller() {
        let chain = [atomic(), user(), std("std/src/sys/env/unix.rs", "getenv")];
        assert_eq!(class(&chain, true, None), Class::User);
        assert_eq!(shown(&chain).unwrap().source.file, "library/std/src/lib.rs");
        assert_eq!(shown(&[atomic(), lock()]).unwrap().source.function, "lock");
    }

    #[test]
    fn std_keeps_its_class_at_the_users_line() {
        let chain = [atomic(), lock(), user()];
        assert_eq!(class(&chain, true, None), Class::MutexLock);
        assert_eq!(class(&chain, false, None), Class::Std);
        assert!(shown(&chain).unwrap().source.in_std().is_none());
    }

    #[test]
    fn a_lock_of_the_bookkeeping_is_bookkeeping() {
        let info = std("std/src/sys/pal/unix/stack_overflow/thread_info.rs", "set_current_info");
        assert_eq!(class(&[atomic(), lock(), info], true, None), Class::Bookkeeping);
    }

    #[test]
    fn only_statics_of_std_are_bookkeeping() {
        let chain = [atomic(), std("std/src/thread/lifecycle.rs", "{closure#0}")];
        assert_eq!(class(&chain, true, Some("_ZN3std6thread3MINE")), Class::Bookkeeping);
        assert_eq!(class(&chain, true, Some("_ZN4mine6thread3MINE")), Class::Std);
    }

    #[test]
    fn only_the_pin_of_an_epoch_means_a_fence() {
        let of = |path| is_meant_as_fence(&[atomic(), frame("src/internal.rs", "pin", path)]);
        assert!(of("crossbeam_epoch::internal::Local::pin"));
        assert!(of("<crossbeam_epoch::internal::Local>::pin"));
        assert!(!of("mine::internal::Local::pin"));
    }

    #[test]
    fn only_the_arcs_of_threads_are_handles() {
        let file = "/opt/rust/lib/rustlib/src/rust/library/alloc/src/sync.rs";
        let of = |function| class(&[atomic(), frame(file, function, "")], true, None);
        assert_eq!(of("drop<std::thread::thread::Inner, std::alloc::System>"), Class::HandleCount);
        assert_eq!(of("drop<std::thread::thread::Thread, alloc::alloc::Global>"), Class::Count);
        assert_eq!(
            of("drop<std::thread::lifecycle::Packet<()>, alloc::Global>"),
            Class::UnitResult
        );
        assert_eq!(
            of("drop<std::thread::lifecycle::Packet<((), u8)>, alloc::Global>"),
            Class::Result
        );
    }
}
