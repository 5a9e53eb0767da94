//! Whose code a site is, and what the user calls a place in the source or in memory.

use super::world::world;
use crate::base::{PlaceRecord, Site};
use crate::runtime::port::raw::regions;

/// Backtraces that one run takes to find the user's frames, and the accesses that it looks at.
const MAX_BACKTRACES: u32 = 50_000;
const MAX_ACCESSES: u32 = 1_000_000;

/// What a hook is told of the instruction that called it.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(super) struct Caller(pub &'static PlaceRecord);

/// `cargo wmlin` writes these numbers.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Class {
    User,
    Std,
    /// What std does for itself. It adds no events, and orders nothing.
    Bookkeeping,
    ThreadId,
    MutexLock,
    /// A clone or a drop of the `Arc` behind a `Thread` or a scope.
    HandleCount,
    ScopedSpawn,
    /// An operation on a count of any other `Arc`.
    Count,
    /// A clone or a drop of the `Arc` that holds a thread's result, and the same where that is `()`.
    Result,
    UnitResult,
    /// The clone by which `thread::current` answers.
    OwnHandle,
    Park,
    /// The first try at an `RwLock`.
    FastPath,
}

/// Two kinds of bookkeeping that show what the thread is doing.
const UNWINDS: u32 = 13;
const USES_ENVIRONMENT: u32 = 14;

/// Where the C function or the allocator that is being called was called from.
#[unsafe(export_name = "__wmlin_call_site")]
static mut CALL_SITE: Option<Caller> = None;

impl Caller {
    #[inline]
    pub fn class(self) -> Class {
        match self.0.class {
            0 => Class::User,
            2 | UNWINDS | USES_ENVIRONMENT => Class::Bookkeeping,
            3 => Class::ThreadId,
            4 => Class::MutexLock,
            5 => Class::HandleCount,
            6 => Class::ScopedSpawn,
            7 => Class::Count,
            8 => Class::Result,
            9 => Class::UnitResult,
            10 => Class::OwnHandle,
            11 => Class::Park,
            12 => Class::FastPath,
            _ => Class::Std,
        }
    }

    /// True of `resume_unwind` too, which calls no panic hook.
    pub fn unwinds(self) -> bool {
        self.0.class == UNWINDS
    }

    pub fn uses_environment(self) -> bool {
        self.0.class == USES_ENVIRONMENT
    }

    #[inline]
    pub fn site(self) -> Site {
        shown(Site::at(self.0))
    }
}

/// The site of the call of C that is under way.
#[inline]
pub(super) fn call_site() -> Site {
    // SAFETY: it only ever holds static records. Native threads may write it too, which can at
    // worst give a report another line.
    let caller = unsafe { (&raw const CALL_SITE).read_volatile() };
    caller.map_or(Site::caller(), Caller::site)
}

#[inline]
pub(super) fn shown(site: Site) -> Site {
    if world(|it| it.config.finds_users_frames) { shown_slowly(site) } else { site }
}

#[cold]
fn shown_slowly(site: Site) -> Site {
    let is_spent = world(|it| it.backtraces >= MAX_BACKTRACES || it.accesses >= MAX_ACCESSES);
    if is_spent || world(|it| it.is_stream) || !is_library(site) {
        return site;
    }
    world(|it| it.backtraces += 1);
    users_frame().unwrap_or(site)
}

/// Whether `site` is in std, or in those of wmlin's types that were compiled with the test.
fn is_library(site: Site) -> bool {
    let own = || file!().trim_end_matches("front/object/places.rs");
    let place = site.place();
    let look = || place.is_in_std() || own().starts_with('/') && place.file.starts_with(own());
    world(|it| *it.library_files.entry(place.file.as_ptr().addr()).or_insert_with(look))
}

/// `site`, or, if that is in a library, the innermost frame of the user's code on the current stack.
#[cold]
pub(super) fn users(site: Site) -> Site {
    if is_library(site) { users_frame().unwrap_or(site) } else { site }
}

cfg_select! {
    feature = "backtrace" => {
        use crate::base::{FastMap, Place, lock};
        use std::sync::Mutex;

        pub(super) fn users_frame() -> Option<Site> {
            static KNOWN: Mutex<Option<FastMap<usize, Option<Site>>>> = Mutex::new(None);
            let (mut known, mut found) = (lock(&KNOWN), None);
            backtrace::trace(|frame| {
                found = *known.get_or_insert_default().entry(frame.ip().addr()).or_insert_with(|| users_place(frame));
                found.is_none()
            });
            found
        }

        fn users_place(frame: &backtrace::Frame) -> Option<Site> {
            let (mut found, folder) = (None, std::env::current_dir().unwrap_or_default());
            backtrace::resolve_frame(frame, |symbol| {
                if let Some((file, line @ 1..)) = symbol.filename().zip(symbol.lineno())
                    && found.is_none()
                    && !is_checkers(file)
                {
                    let file = file.strip_prefix(&folder).unwrap_or(file).to_string_lossy();
                    let column = symbol.colno().unwrap_or(0);
                    let place = Place { file: file.into_owned().leak(), line, column };
                    found = (!place.is_in_std()).then(|| place.leak(Class::Std as u32));
                }
            });
            found
        }

        /// Whether `file` is wmlin's, the facade's, the harness's, or part of what takes the backtrace.
        fn is_checkers(file: &std::path::Path) -> bool {
            let mut folders = file.iter().map(|folder| folder.to_string_lossy());
            file.starts_with(concat!(env!("CARGO_MANIFEST_DIR"), "/src"))
                || file.starts_with(concat!(env!("CARGO_MANIFEST_DIR"), "/shim/loom/src"))
                || file.extension().is_none_or(|extension| extension != "rs")
                || file.ends_with("wmlin_harness.rs")
                || folders.any(|folder| folder.starts_with("backtrace-0."))
        }

        fn static_at(address: usize) -> Option<String> {
            let mut found = None;
            // It looks one byte lower, as for a return address.
            backtrace::resolve((address + 1) as *mut _, |symbol| found = symbol.name().map(|name| format!("{name:#}")));
            found
        }
    }
    _ => {
        pub(super) fn users_frame() -> Option<Site> {
            None
        }

        fn static_at(_: usize) -> Option<String> {
            None
        }
    }
}

/// What lies at `address`, as a phrase.
pub(super) fn describe(address: usize) -> String {
    match (regions::owner(address), world(|it| it.memory.heap.block_at(address).copied())) {
        (_, Some(block)) => {
            let (offset, size) = (address - block.address, block.size);
            let is_stds = block.site.place().is_in_std();
            let origin = if is_stds { "by std".into() } else { format!("at {}", block.site) };
            format!("byte {offset} of the {size} allocated {origin}")
        }
        (Some(thread), _) if address < regions::stack(thread).start => {
            format!("a thread-local of thread {thread}")
        }
        (Some(thread), _) if address < regions::stack(thread).end => {
            format!("a local of thread {thread}")
        }
        _ => static_at(address)
            .map_or("memory from before the model".into(), |name| format!("the static `{name}`")),
    }
}
