//! All that this front end knows. Memory is the process's own, so there is one for all models.

use super::changes::Changes;
use super::counts::Ledgers;
use super::memory::Memory;
use super::spawns::Spawns;
use super::system::process::{self, Restoral};
use super::system::scopes::Scope;
use crate::base::result::tell;
use crate::base::{FastMap, FastSet, NotExhaustive, Site};
use crate::runtime::port::ObjectId;
use crate::runtime::port::raw::Fault;
use std::cell::Cell;
use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, AtomicPtr, Ordering::*};

#[derive(Clone, Copy, Default)]
pub(crate) struct Config {
    /// Whether the whole test is the model, as opposed to one that the test starts.
    pub is_plain: bool,
    /// Whether the model is `main`, which may end by `exit`.
    pub is_main: bool,
    pub timers_fire_early: bool,
    pub leaks_fail: bool,
    /// Whether an operation in std is put down to the user's frame that called it, which is slow.
    pub finds_users_frames: bool,
}

/// Of the whole process.
#[derive(Clone, Copy, Default)]
pub(crate) struct Totals {
    pub runs: u64,
    pub complete: u64,
    pub calls_c: bool,
}

/// What the user is told only once.
#[derive(PartialEq, Eq, Hash)]
pub(super) enum Once {
    Leak,
    Undone,
    Timer,
    VolatileRace(Site),
    ForeignCall(&'static std::ffi::CStr),
}

/// A thread's destructor, or a key's.
pub(super) type Destructor = unsafe extern "C" fn(*mut libc::c_void);

#[derive(Clone, Default)]
pub(super) struct ThreadState {
    pub is_alive: bool,
    /// What it was started with, and then what it has returned.
    pub argument: usize,
    pub destructors: Vec<(Destructor, usize)>,
    pub keys: Vec<(u32, usize)>,
    /// How many of std's thread ids, and of random numbers, it has taken.
    pub ids: u64,
    pub draws: u64,
    /// The index of each event at which it has read or set its clock, with the time.
    pub times: Vec<(u32, u64)>,
    /// Its readings of the clock since it last slept.
    pub readings: u32,
    /// The place of the allocation or free that is on its way through the global allocator.
    pub allocating: Option<Site>,
    /// Its clock when it last read, and last changed, each of what is [`Unseen`](super::system::files::Unseen).
    pub unseen: [[Option<u32>; 2]; 2],
    pub has_unwound: bool,
    pub panic: Option<String>,
    /// The count of the result that it has last shared with a new thread, and its clock after the spawn.
    pub result: Option<(usize, Option<u32>)>,
    pub has_unit_result: bool,
    /// Whether it has been given a freed block since it began its last spawn.
    pub has_reused: bool,
    /// The counts of the results that it has dropped last, innermost last.
    pub dropped_results: Vec<usize>,
}

#[derive(Default)]
pub(super) struct World {
    pub config: Config,
    pub totals: Totals,
    /// Whether a value may come from where the search has no say, such as a volatile read that races.
    pub has_unseen_input: bool,
    told: FastSet<Once>,
    /// The addresses of the atomics that std keeps for itself.
    pub bookkeeping: FastSet<usize>,
    /// The addresses of the names of C functions that are known to be harmless.
    pub harmless: FastSet<usize>,
    /// By the address of its name, whether a source file is std's or wmlin's.
    pub library_files: FastMap<usize, bool>,
    /// What has been read from the standard input, which each run gets anew.
    pub input: Vec<u8>,

    // The rest lasts for one run.
    pub is_stream: bool,
    pub memory: Memory,
    pub threads: Vec<ThreadState>,
    /// For each thread; empty in a stream.
    pub changes: Vec<Changes>,
    pub ledgers: Ledgers,
    pub spawns: Spawns,
    /// Whether it has run code that the model does not see, or has printed for real.
    pub has_acted_outside: bool,
    /// The destructors of the keys that the run has made.
    pub keys: Vec<Option<Destructor>>,
    /// For each futex, the word that holds its waiters.
    pub futexes: FastMap<usize, ObjectId>,
    /// While std makes the first thread, which is no other than the one that is running.
    pub is_starting: bool,
    pub first_thread: Option<(extern "C" fn(usize) -> usize, usize)>,
    pub not_exhaustive: BTreeSet<NotExhaustive>,
    pub scopes: Vec<Scope>,
    pub restorals: Vec<Restoral>,
    /// How much of `input` it has read.
    pub input_read: usize,
    /// Plain accesses, and where the thread stood when they were last counted.
    pub accesses: u32,
    pub silent_rounds: (usize, u32, u32),
    pub backtraces: u32,
    pub output: Vec<u8>,
}

static WORLD: AtomicPtr<World> = AtomicPtr::new(std::ptr::null_mut());
static IS_TAKEN: AtomicBool = AtomicBool::new(false);

thread_local!(static IS_HERE: Cell<bool> = const { Cell::new(false) });

/// Only for the checker's side. `action` must neither suspend nor call this again.
#[inline(always)]
pub(super) fn world<R>(action: impl FnOnce(&mut World) -> R) -> R {
    let mut world = WORLD.load(Relaxed);
    if world.is_null() {
        world = create();
    }
    // SAFETY: one OS thread at a time has a run under way, and no other borrow is open in that.
    action(unsafe { &mut *world })
}

/// The same with no check.
///
/// # Safety
///
/// This OS thread must have a run under way, and nothing else may use the world while this does.
#[inline(always)]
pub(super) unsafe fn of_run<'a>() -> &'a mut World {
    // SAFETY: a run has made it.
    unsafe { &mut *WORLD.load(Relaxed) }
}

/// The entry point does this first, before there is a second thread.
#[cold]
fn create() -> *mut World {
    WORLD.store(Box::into_raw(Box::default()), Relaxed);
    WORLD.load(Relaxed)
}

/// Whether this OS thread has a run under way.
pub(super) fn is_running_here() -> bool {
    IS_HERE.get()
}

impl World {
    /// `thread` has done what may make its turn differ from the next.
    #[inline]
    pub fn note_effect(&mut self, thread: usize) {
        if let Some(changes) = self.changes.get_mut(thread) {
            changes.effects = changes.effects.wrapping_add(1);
        }
    }

    pub fn notice_once(&mut self, about: Once, text: impl FnOnce() -> String) {
        if self.told.insert(about) {
            tell("notice", text());
        }
    }
}

/// Runs of models on other OS threads wait until this one [ends](end_run).
pub(super) fn begin_run(is_stream: bool) {
    assert!(!IS_HERE.replace(true), "a model was started inside another");
    while IS_TAKEN.swap(true, Acquire) {
        std::thread::yield_now();
    }
    super::system::signals::give_thread_a_signal_stack();
    world(|it| {
        it.memory.reset(is_stream);
        it.ledgers.reset();
        it.spawns.reset();
        it.has_acted_outside = false;
        it.threads.iter_mut().for_each(ThreadState::reset);
        if is_stream {
            it.changes.clear();
        }
        it.keys.clear();
        it.scopes.clear();
        it.futexes.clear();
        it.output.clear();
        it.not_exhaustive.clear();
        (it.is_stream, it.is_starting, it.input_read) = (is_stream, false, 0);
        (it.accesses, it.silent_rounds, it.backtraces) = Default::default();
        it.totals.runs += 1;
    });
}

impl ThreadState {
    fn reset(&mut self) {
        self.destructors.clear();
        self.keys.clear();
        self.times.clear();
        self.dropped_results.clear();
        self.result = None;
        (self.is_alive, self.argument, self.ids, self.draws) = Default::default();
        (self.readings, self.allocating, self.unseen, self.panic, self.has_unwound) =
            Default::default();
    }
}

/// Undoes what the run has written. The fault is a leak.
pub(super) fn end_run(is_complete: bool) -> Option<Fault> {
    super::outside::end_run();
    let fault = world(|it| {
        let fault = is_complete.then(|| super::memory::leaks::check(it)).flatten();
        if let Some(site) = it.memory.undo().filter(|_| !it.config.is_plain) {
            it.notice_once(Once::Undone, || format!(
                "the write at {site} to memory from before the model was undone, as each execution \
                 starts afresh. To keep it, make it inside `wmlin::outside`."
            ));
        }
        it.totals.complete += u64::from(is_complete);
        it.totals.calls_c |= it.not_exhaustive.contains(&NotExhaustive::ForeignCall);
        process::restore(&mut it.restorals);
        fault
    });
    IS_HERE.set(false);
    IS_TAKEN.store(false, Release);
    fault
}
