//! Runs the user's atomics with other orderings than those in the source, for ordering advice.
//!
//! Only the public atomics and `fence` have slots. wmlin's own locks and counts can only be made
//! `SeqCst` all at once, which tells whether a fence beside one of them could help.

use super::execution::Execution;
use super::fault::FailureKind;
use super::{fence, try_checked, try_with};
use crate::graph::{INIT, Kind, NONE, Op, Order, Site, same_site};
use crate::hash::{FastMap, FastSet};
use std::sync::atomic::Ordering::{self, Relaxed};
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// The [`Overrides`] that exist in the process. While there are none, an access looks no further.
static ALIVE: AtomicUsize = AtomicUsize::new(0);

/// Decides which orderings an access can have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Class {
    Load,
    Store,
    /// A read-modify-write with one ordering.
    Update,
    /// One with a second ordering, for when it does not write.
    Exchange,
    Fence,
}

/// A call in the user's source. One place is several accesses if it is given several orderings,
/// or is a macro or a `#[track_caller]` function that makes several calls.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Access {
    pub site: Site,
    pub method: &'static str,
    pub class: Class,
    pub written: [Ordering; 2],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Part {
    FenceBefore,
    Ordering,
    FailureOrdering,
    FenceAfter,
}

/// One ordering that can be chosen. For a fence, `Relaxed` means that there is none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Slot {
    pub access: Access,
    pub part: Part,
}

impl Slot {
    pub fn new(mut access: Access, part: Part) -> Slot {
        // An edit in the source holds whatever other orderings the access is given.
        let [first, second] = access.written;
        access.written = match part {
            Part::FenceBefore | Part::FenceAfter => [Relaxed; 2],
            Part::Ordering => [first; 2],
            Part::FailureOrdering => [second; 2],
        };
        Slot { access, part }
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
    pub accesses: FastSet<(Access, bool)>,
    pub pointer_reads: FastSet<PointerRead>,
}

/// The orderings for one check, shared by its workers.
pub(crate) struct Overrides {
    chosen: FastMap<Slot, Ordering>,
    /// Whether wmlin makes the check on its own account, so that its panics are not news.
    is_trial: bool,
    /// Whether the operations of locks, channels, `Arc`s and the like are `SeqCst`.
    raises_primitives: bool,
    /// If given, any other read of a pointer ends the run before the test can follow it.
    safe_pointer_reads: Option<FastSet<PointerRead>>,
    withheld: AtomicBool,
    met: Mutex<Met>,
}

impl Overrides {
    pub fn new(
        chosen: FastMap<Slot, Ordering>,
        is_trial: bool,
        raises_primitives: bool,
        safe_pointer_reads: Option<FastSet<PointerRead>>,
    ) -> Arc<Overrides> {
        ALIVE.fetch_add(1, Relaxed);
        let (withheld, met) = Default::default();
        Arc::new(Overrides {
            chosen,
            is_trial,
            raises_primitives,
            safe_pointer_reads,
            withheld,
            met,
        })
    }

    /// Applies them to the running execution. To be called before the test's first access.
    pub fn install(self: &Arc<Self>) {
        try_with(|x| {
            if x.overrides.is_none() {
                let (settings, pointer_reads) = Default::default();
                x.overrides = Some(Installed { shared: self.clone(), settings, pointer_reads });
            }
        });
    }

    pub fn met(&self) -> MutexGuard<'_, Met> {
        self.met.lock().unwrap_or_else(PoisonError::into_inner)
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
pub(super) struct Installed {
    shared: Arc<Overrides>,
    /// The orderings of the four parts, in the order of [`Part`].
    settings: FastMap<(Access, bool), [Ordering; 4]>,
    pointer_reads: FastSet<PointerRead>,
}

/// How to make an access.
#[derive(Clone, Copy)]
pub(crate) struct Resolved {
    pub site: Site,
    pub orderings: [Ordering; 2],
    pub is_overridden: bool,
}

/// Calls `make` with the orderings that `access` is to have, between any fences that are added.
#[inline(always)]
pub(crate) fn apply<R>(access: Access, make: impl FnOnce(Resolved) -> R) -> R {
    if ALIVE.load(Relaxed) == 0 {
        make(Resolved { site: access.site, orderings: access.written, is_overridden: false })
    } else {
        apply_if_installed(access, make)
    }
}

#[cold]
#[inline(never)]
fn apply_if_installed<R>(access: Access, make: impl FnOnce(Resolved) -> R) -> R {
    let Access { site, written, .. } = access;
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
        fence(ordering.into(), site);
    }
}

fn setting(access: Access) -> Option<[Ordering; 4]> {
    try_with(|x| {
        x.overrides.as_ref()?;
        let key = (access, x.is_in_call());
        let Installed { shared, settings, .. } = x.overrides.as_mut()?;
        Some(*settings.entry(key).or_insert_with(|| {
            shared.met().accesses.insert(key);
            [Part::FenceBefore, Part::Ordering, Part::FailureOrdering, Part::FenceAfter].map(
                |part| {
                    let slot = Slot::new(access, part);
                    shared.chosen.get(&slot).copied().unwrap_or(slot.written())
                },
            )
        }))
    })?
}

/// `op`, or the same with `SeqCst` in a trial that raises the primitives.
#[inline(always)]
pub(super) fn raised(op: Op) -> Op {
    if ALIVE.load(Relaxed) == 0 || !raises_primitives() {
        return op;
    }
    let strongest = Order::from(Ordering::SeqCst);
    Op { success: strongest, failure: strongest, ..op }
}

#[cold]
#[inline(never)]
fn raises_primitives() -> bool {
    let is_raised = |x: &mut Execution| {
        // Advice leaves a refinement's client as it is.
        x.overrides.as_ref().is_some_and(|installed| installed.shared.raises_primitives)
            && (x.client.is_none() || x.is_in_call())
    };
    try_with(is_raised) == Some(true)
}

/// To be called when the access at `site` has read a pointer, before the test gets it.
#[cold]
pub(crate) fn vet_pointer(site: Site) {
    try_checked(|x| {
        let graph = x.search.graph();
        let event = &graph[*x.performed.last()?];
        // A turn of a spin loop that the graph leaves out has read nothing new.
        if event.kind != Kind::Read || event.thread() != x.current || !same_site(event.site, site) {
            return None;
        }
        let read = (site, (event.source < INIT).then(|| graph[event.source].site));
        let Installed { shared, pointer_reads, .. } = x.overrides.as_mut()?;
        if pointer_reads.contains(&read) {
            return None;
        }
        if shared.safe_pointer_reads.as_ref().is_some_and(|safe| !safe.contains(&read)) {
            shared.withheld.store(true, Relaxed);
            let message = format!("the access at {site} read a pointer that it otherwise cannot");
            x.fail(FailureKind::Limit, message);
        } else {
            pointer_reads.insert(read);
            shared.met().pointer_reads.insert(read);
        }
        Some(())
    });
}

impl Execution {
    fn is_in_call(&self) -> bool {
        let mut calls = self.ledger.log.calls.iter().rev();
        calls.any(|call| call.thread == self.current && call.end == NONE)
    }

    pub(super) fn is_trial(&self) -> bool {
        self.overrides.as_ref().is_some_and(|installed| installed.shared.is_trial)
    }
}
