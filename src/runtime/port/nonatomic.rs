//! Non-atomic use of an object: cells, exclusive access to an atomic, and drops.

use super::{FailureKind, ObjectId};
use crate::base::{Site, lock};
use crate::graph::LocationId;
use crate::runtime::objects::{Handle, Use};
use crate::runtime::running::{checked, try_checked, try_with};
use crate::runtime::step::Execution;
use std::sync::Mutex;

/// Accesses to cells, with no operation between them, that one thread may make.
const MAX_CELL_ACCESSES: u32 = 10_000_000;

/// No other thread runs between accesses to cells, so a loop that polls one would never end.
#[cold]
fn fail_polling(x: &mut Execution, site: Site) {
    let message = format!(
        "thread {} has made {MAX_CELL_ACCESSES} accesses to cells and nothing else, the last at {site}.\n\
         If it waits for another thread to write one, that is a data race: use an atomic.",
        x.current()
    );
    x.run.fail(FailureKind::Limit, message);
}

fn use_of(exclusive: bool) -> Use {
    if exclusive { Use::Write } else { Use::Read }
}

/// The handle of an object whose drop counts as a write.
#[derive(Default)]
pub(crate) struct Owned(pub Handle);

impl Owned {
    #[track_caller]
    pub const fn new() -> Owned {
        Owned(Handle::new())
    }

    /// As `new`, and its creation counts as a write too, if this is in a model.
    pub fn created(site: Site) -> Owned {
        let handle = try_checked(|x| {
            let (object, handle) = x.run.objects.add_with_handle(site);
            x.access(object, Use::Create, Some(site));
            handle
        });
        Owned(handle.unwrap_or_default())
    }
}

impl Drop for Owned {
    fn drop(&mut self) {
        try_checked(|x| {
            // loom's users share through std's `Arc`, whose ordering of the drop cannot be seen.
            if x.exploration.settings.facade {
                return;
            }
            let object = x.run.objects.find(&self.0);
            let site = x.run.heap.freed_at(std::ptr::from_ref(self).addr(), &x.run.objects);
            x.access(object, Use::Drop, site);
            x.run.objects[object].dropped = true;
            x.run.objects.graves.push((std::ptr::from_ref(&self.0).addr(), object));
        });
    }
}

/// A span of non-atomic access. It counts both when it begins and when it ends.
pub(crate) struct Borrow {
    /// Whether the span ends before its thread's last operation. A guard in a struct is dropped
    /// only after that struct's destructor has published the data.
    is_guard: bool,
    epoch: u64,
    object: ObjectId,
    exclusive: bool,
    site: Site,
}

impl Borrow {
    pub fn new(handle: &Handle, exclusive: bool, is_guard: bool, site: Site) -> Borrow {
        let mut borrow = Borrow { is_guard, epoch: 0, object: ObjectId::NONE, exclusive, site };
        checked(site, |x| {
            let count = &mut x.run.threads.running_mut().cell_accesses;
            *count = count.saturating_add(1);
            if *count == MAX_CELL_ACCESSES {
                fail_polling(x, site);
            }
            let object = x.run.objects.find(handle);
            x.access(object, use_of(exclusive), Some(site));
            x.require_alive(handle, site);
            let borrows = x.run.objects[object].borrows;
            if borrows < 0 || (exclusive && borrows > 0) {
                let message = format!(
                    "the cell accessed at {site} is still borrowed, and one of the two borrows is mutable"
                );
                x.run.fail(FailureKind::DataRace, message);
            }
            x.run.objects[object].borrows = if exclusive { -1 } else { borrows + 1 };
            borrow.is_guard |= x.exploration.settings.facade;
            (borrow.epoch, borrow.object) = (x.run.objects.epoch(), object);
        });
        borrow
    }
}

impl Drop for Borrow {
    fn drop(&mut self) {
        try_checked(|x| {
            if x.run.objects.epoch() != self.epoch {
                return;
            }
            let position = x.running().position();
            let state = &mut x.run.objects[self.object];
            state.borrows = if self.exclusive { 0 } else { state.borrows - 1 };
            // The holder may itself have dropped the cell. If another thread did, that raced.
            if state.dropped
                || x.run.objects.position_of(self.object, x.current()) == Some(position)
            {
                return;
            }
            x.access(self.object, use_of(self.exclusive), Some(self.site));
            if self.is_guard {
                x.run.objects.backdate(self.object, x.current(), position - 1);
            }
        });
    }
}

/// Checks one non-atomic access to `object`.
pub(crate) fn touch(object: ObjectId, exclusive: bool, site: Site) {
    checked(site, |x| x.access(object, use_of(exclusive), Some(site)));
}

fn newer_value(x: &Execution, object: ObjectId) -> Option<u64> {
    (x.run.objects.location(object) != LocationId::NONE).then(|| x.latest_value(object))
}

/// Takes exclusive access to an atomic, and returns its latest value if the model knows a newer
/// one than the atomic holds itself. Its next atomic access starts a new location.
pub(crate) fn take_value(handle: &Handle, site: Site) -> Option<u64> {
    try_checked(|x| {
        let object = x.run.objects.find(handle);
        x.access(object, Use::Write, Some(site));
        x.require_alive(handle, site);
        let value = newer_value(x, object);
        x.run.objects.retire(object);
        value
    })?
}

/// As [`take_value`], for the state of a lock.
pub(crate) fn take_state(handle: &Handle, site: Site) -> Option<u64> {
    // loom's users share through std's `Arc`, and loom does not check this.
    let is_facade = try_checked(|x| x.exploration.settings.facade)?;
    if is_facade { glimpse(handle) } else { take_value(handle, site) }
}

/// The handle of a new word.
pub(crate) fn fresh(site: Site) -> Handle {
    checked(site, |x| x.run.objects.add_with_handle(site).1)
}

/// Reads an atomic without an event, which races with any unordered write.
pub(crate) fn peek(handle: &Handle, initial: u64, site: Site) -> u64 {
    checked(site, |x| {
        let object = x.object(handle, initial);
        x.access(object, Use::Read, Some(site));
        x.require_alive(handle, site);
        x.check_race(|objects, now| objects.check_atomics(object, now, Use::Read, Some(site)));
        x.latest_value(object)
    })
}

/// Makes a handle for something that must be [`release`]d before the execution ends.
pub(crate) fn owe(what: &'static &'static str, site: Site) -> Handle {
    checked(site, |x| {
        let (object, handle) = x.run.objects.add_with_handle(site);
        x.run.objects[object].owed = Some((what, site));
        handle
    })
}

pub(crate) fn release(handle: &Handle) {
    try_checked(|x| {
        let object = x.run.objects.find(handle);
        x.run.objects[object].owed = None;
    });
}

/// Fails the model if `handle`, which guards data of `what`, was used in another execution.
#[inline]
pub(crate) fn require_fresh(handle: &Handle, what: &str, site: Site) {
    let foreign = try_with(|x| {
        let object = x.run.objects.find(handle);
        x.run.objects[object].foreign
    });
    // Under `cargo wmlin` the data starts afresh, like all memory.
    if foreign == Some(true) && !cfg!(wmlin_object) {
        stale(what, site);
    }
}

/// Makes the executions that call this take turns, from here to their ends, on all OS threads.
pub(crate) fn run_alone() {
    static ALONE: Mutex<()> = Mutex::new(());
    // Under `cargo wmlin` all executions do.
    if !cfg!(wmlin_object) {
        try_with(|x| _ = x.run.alone.get_or_insert_with(|| lock(&ALONE)));
    }
}

#[cold]
pub(crate) fn stale(what: &str, site: Site) -> ! {
    super::misuse(format!(
        "the {what} used at {site} keeps its data from an earlier execution, which wmlin cannot reset.\n\
         Create it inside the model, or declare the static with `wmlin::lazy_static!`, or run \
         `cargo wmlin test`, where statics start afresh."
    ))
}

/// The latest value of an atomic, with no check; `None` if it still holds that itself.
pub(crate) fn glimpse(handle: &Handle) -> Option<u64> {
    try_checked(|x| {
        let object = x.run.objects.find(handle);
        newer_value(x, object)
    })?
}
