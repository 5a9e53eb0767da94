//! Runs the user's atomics with other orderings than those in the source, for ordering advice.
//!
//! Only the public atomics and `fence` have knobs. wmlin's own locks and counts can only be made
//! `SeqCst` all at once, which tells whether a fence beside one of them could help.

use crate::base::{FastMap, FastSet, Site, lock};
use crate::graph::{MemOrder, NONE, Op};
use crate::runtime::port::{self, CallMode, Context, Extension, FailureKind, Found, Handle};
use std::sync::atomic::Ordering::{self, Relaxed};
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex, MutexGuard};

/// The [`Overrides`] that exist in the process. While there are none, an access looks no further.
static ALIVE: AtomicUsize = AtomicUsize::new(0);

#[cfg_attr(not(wmlin_object), inline(always))]
#[cfg_attr(wmlin_object, inline(never))] // In the test's crate, the load would be an event.
fn are_alive() -> bool {
    ALIVE.load(Relaxed) != 0
}

/// Decides which orderings an access can have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Class {
    Load,
    Store,
    /// A read-modify-write with one ordering.
    Update,
    /// One with a second ordering, for when it does not write.
    Exchange,
    /// A loop of those, whose second ordering is for each fetch.
    Loop,
    Fence,
}

/// A call in the user's source. One place is several accesses if it is given several orderings,
/// or is a macro or a `#[track_caller]` function that makes several calls.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct SourceAccess {
    pub site: Site,
    pub method: &'static str,
    pub class: Class,
    pub written: [Ordering; 2],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum KnobKind {
    FenceBefore,
    Ordering,
    FailureOrdering,
    FenceAfter,
}

/// One ordering that can be chosen. For a fence, `Relaxed` means that there is none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Knob {
    pub access: SourceAccess,
    pub part: KnobKind,
}

impl Knob {
    pub fn new(mut access: SourceAccess, part: KnobKind) -> Knob {
        // An edit in the source holds whatever other orderings the access is given.
        let [first, second] = access.written;
        access.written = match part {
            KnobKind::FenceBefore | KnobKind::FenceAfter => [Relaxed; 2],
            KnobKind::Ordering => [first; 2],
            KnobKind::FailureOrdering => [second; 2],
        };
        Knob { access, part }
    }

    pub fn written(&self) -> Ordering {
        self.access.written[0]
    }
}

/// A read of a pointer, and the write that it took; `None` for the initial value.
pub(crate) type PointerRead = (Site, Option<Site>);

/// What the executions of one check have met.
#[derive(Default)]
pub(crate) struct Met {
    /// Each access, and whether it was made inside a recorded call.
    pub accesses: FastSet<(SourceAccess, bool)>,
    pub pointer_reads: FastSet<PointerRead>,
}

/// The orderings for one check, shared by its workers.
pub(crate) struct Overrides {
    chosen: FastMap<Knob, Ordering>,
    /// Whether wmlin makes the check on its own account, so that its panics are not news.
    is_experiment: bool,
    /// Whether the operations of locks, channels, `Arc`s and the like are `SeqCst`.
    raises_primitives: bool,
    /// If given, any other read of a pointer ends the run before the test can follow it.
    safe_pointer_reads: Option<FastSet<PointerRead>>,
    withheld: AtomicBool,
    met: Mutex<Met>,
}

impl Overrides {
    pub fn new(
        chosen: FastMap<Knob, Ordering>,
        is_experiment: bool,
        raises_primitives: bool,
        safe_pointer_reads: Option<FastSet<PointerRead>>,
    ) -> Arc<Overrides> {
        ALIVE.fetch_add(1, Relaxed);
        let (withheld, met) = Default::default();
        Arc::new(Overrides {
            chosen,
            is_experiment,
            raises_primitives,
            safe_pointer_reads,
            withheld,
            met,
        })
    }

    /// Applies them to the running execution. To be called before the test's first access.
    pub fn install(self: &Arc<Self>) {
        port::look(|installed: &mut Installed, run| {
            installed.shared.get_or_insert_with(|| self.clone());
            if self.is_experiment {
                run.silence_panics();
            }
        });
    }

    pub fn met(&self) -> MutexGuard<'_, Met> {
        lock(&self.met)
    }

    /// Whether a run was ended to keep a pointer from the test.
    pub fn has_withheld(&self) -> bool {
        self.withheld.load(Relaxed)
    }
}

impl Drop for Overrides {
    fn drop(&mut self) {
        ALIVE.fetch_sub(1, Relaxed);
    }
}

/// One worker's view of its overrides, which spares it the lock.
#[derive(Default)]
struct Installed {
    shared: Option<Arc<Overrides>>,
    /// The orderings of the four knobs, in the order of [`KnobKind`].
    settings: FastMap<(SourceAccess, bool), [Ordering; 4]>,
    pointer_reads: FastSet<PointerRead>,
}

impl Extension for Installed {}

/// How to make an access.
#[derive(Clone, Copy)]
pub(crate) struct Resolved {
    pub site: Site,
    pub orderings: [Ordering; 2],
    pub is_overridden: bool,
}

/// Calls `make` with the orderings that `access` is to have, between any fences that are added.
#[inline(always)]
pub(crate) fn apply<R>(access: SourceAccess, make: impl FnOnce(Resolved) -> R) -> R {
    if !are_alive() {
        make(Resolved { site: access.site, orderings: access.written, is_overridden: false })
    } else {
        apply_if_installed(access, make)
    }
}

#[cold]
#[inline(never)]
fn apply_if_installed<R>(access: SourceAccess, make: impl FnOnce(Resolved) -> R) -> R {
    let SourceAccess { site, written, .. } = access;
    let Some([before, success, failure, after]) = setting(access) else {
        return make(Resolved { site, orderings: written, is_overridden: false });
    };
    fence_unless_relaxed(before, site);
    let result = make(Resolved { site, orderings: [success, failure], is_overridden: true });
    fence_unless_relaxed(after, site);
    result
}

#[inline]
pub(crate) fn fence_unless_relaxed(ordering: Ordering, site: Site) {
    if ordering != Relaxed {
        port::fence(ordering.into(), site);
    }
}

/// `op`, or the same with `SeqCst` in an experiment that raises the primitives.
#[inline(always)]
pub(crate) fn raised(op: Op) -> Op {
    if !are_alive() || !raises_primitives() {
        return op;
    }
    let strongest = MemOrder::from(Ordering::SeqCst);
    Op { success: strongest, failure: strongest, ..op }
}

/// [`port::read`], with the orderings [`raised`].
#[inline]
pub(crate) fn read(handle: &Handle, initial: u64, op: Op, site: Site) -> Found {
    port::read(handle, initial, raised(op), site)
}

fn is_in_call(run: &mut Context<'_>) -> bool {
    let thread = run.thread();
    run.histories().log.calls.iter().rev().any(|call| call.thread == thread && call.end == NONE)
}

fn setting(access: SourceAccess) -> Option<[Ordering; 4]> {
    use KnobKind::{FailureOrdering, FenceAfter, FenceBefore, Ordering};
    port::look(|Installed { shared, settings, .. }, run| {
        let (shared, key) = (shared.as_ref()?, (access, is_in_call(run)));
        Some(*settings.entry(key).or_insert_with(|| {
            shared.met().accesses.insert(key);
            let knobs = [FenceBefore, Ordering, FailureOrdering, FenceAfter]
                .map(|kind| Knob::new(access, kind));
            knobs.map(|knob| shared.chosen.get(&knob).copied().unwrap_or(knob.written()))
        }))
    })?
}

#[cold]
#[inline(never)]
fn raises_primitives() -> bool {
    let is_raised = port::look(|Installed { shared, .. }, run| {
        // Advice leaves a refinement's client as it is.
        shared.as_ref().is_some_and(|shared| shared.raises_primitives)
            && (run.settings().calls == CallMode::Checked || is_in_call(run))
    });
    is_raised == Some(true)
}

/// To be called when the access at `site` has read a pointer, before the test gets it.
#[cold]
pub(crate) fn vet_pointer(site: Site) {
    port::try_enter(|Installed { shared, pointer_reads, .. }, run| {
        // A turn of a spin loop that the graph leaves out has read nothing new.
        let read =
            run.last_read().filter(|read| read.0 == site && !pointer_reads.contains(read))?;
        let shared = shared.as_ref()?;
        if shared.safe_pointer_reads.as_ref().is_some_and(|safe| !safe.contains(&read)) {
            shared.withheld.store(true, Relaxed);
            let message = format!("the access at {site} read a pointer that it otherwise cannot");
            run.fail(FailureKind::Limit, message);
        } else {
            pointer_reads.insert(read);
            shared.met().pointer_reads.insert(read);
        }
        Some(())
    });
}
