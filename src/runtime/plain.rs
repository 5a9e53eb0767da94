//! Non-atomic use of an object: cells, exclusive access to an atomic, and drops.

use super::execution::Execution;
use super::fault::FailureKind;
use super::objects::{Handle, ObjectId};
use super::races::{CREATE, DROP, WRITE};
use super::{checked, try_checked};
use crate::graph::{NONE, Site};

/// Accesses to cells, with no operation between them, that one thread may make.
const MAX_CELL_ACCESSES: u32 = 10_000_000;

impl Execution {
    /// No other thread runs between accesses to cells, so a loop that polls one would never end.
    #[inline]
    fn count_cell_access(&mut self, site: Site) {
        let count = &mut self.threads[self.current].cell_accesses;
        *count = count.saturating_add(1);
        if *count == MAX_CELL_ACCESSES {
            self.fail_polling(site);
        }
    }

    #[cold]
    fn fail_polling(&mut self, site: Site) {
        let message = format!(
            "thread {} has made {MAX_CELL_ACCESSES} accesses to cells and nothing else, the last at {site}.\n\
             If it waits for another thread to write one, that is a data race: use an atomic.",
            self.current
        );
        self.fail(FailureKind::Limit, message);
    }
}

/// The handle of an object whose drop counts as a write.
#[derive(Default)]
pub(crate) struct Owned(pub Handle);

impl Owned {
    pub const fn new() -> Owned {
        Owned(Handle::new())
    }

    /// As `new`, and its creation counts as a write too, if this is in a model.
    pub fn created(site: Site) -> Owned {
        let handle = try_checked(|x| {
            let (object, handle) = x.objects.add_with_handle();
            x.write_plain(object, CREATE, Some(site));
            handle
        });
        Owned(handle.unwrap_or_default())
    }
}

impl Drop for Owned {
    fn drop(&mut self) {
        try_checked(|x| {
            // loom's users share through std's `Arc`, whose ordering of the drop cannot be seen.
            if x.settings.facade {
                return;
            }
            let object = x.objects.find(&self.0);
            x.write_plain(object, DROP, None);
            x.objects[object].dropped = true;
            x.objects.graves.push((std::ptr::from_ref(&self.0).addr(), object));
        });
    }
}

/// A span of non-atomic access. It counts both when it begins and when it ends.
pub(crate) struct Borrow {
    /// The thread and its position at the beginning.
    began: (usize, u32),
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
        checked(site, |x| {
            x.count_cell_access(site);
            let object = x.objects.find(handle);
            match exclusive {
                true => x.write_plain(object, WRITE, Some(site)),
                false => x.read_plain(object, site),
            }
            let borrows = x.objects[object].borrows;
            if borrows < 0 || (exclusive && borrows > 0) {
                let message = format!(
                    "the cell accessed at {site} is still borrowed, and one of the two borrows is mutable"
                );
                x.fail(FailureKind::DataRace, message);
            }
            x.objects[object].borrows = if exclusive { -1 } else { borrows + 1 };
            let began = (x.current, x.threads[x.current].position());
            let is_guard = is_guard || x.settings.facade;
            Borrow { began, is_guard, epoch: x.objects.epoch(), object, exclusive, site }
        })
    }
}

impl Drop for Borrow {
    fn drop(&mut self) {
        try_checked(|x| {
            if x.objects.epoch() != self.epoch {
                return;
            }
            let state = &mut x.objects[self.object];
            state.borrows = if self.exclusive { 0 } else { state.borrows - 1 };
            // The holder may itself have dropped the cell. If another thread did, that raced.
            let position = x.threads[x.current].position();
            if state.dropped || self.began == (x.current, position) {
                return;
            }
            match self.exclusive {
                true => x.write_plain(self.object, WRITE, Some(self.site)),
                false => x.read_plain(self.object, self.site),
            }
            if self.is_guard {
                x.objects.backdate(self.object, x.current, position - 1);
            }
        });
    }
}

/// Checks one non-atomic access to `object`.
pub(crate) fn touch(object: ObjectId, exclusive: bool, site: Site) {
    checked(site, |x| match exclusive {
        true => x.write_plain(object, WRITE, Some(site)),
        false => x.read_plain(object, site),
    });
}

/// Takes exclusive access to an atomic, and returns its latest value if the model knows a newer
/// one than the atomic holds itself. Its next atomic access starts a new location.
pub(crate) fn take_value(handle: &Handle, site: Site) -> Option<u64> {
    let value = try_checked(|x| {
        let object = x.objects.find(handle);
        x.write_plain(object, WRITE, Some(site));
        let value = (x.objects.location(object) != NONE).then(|| x.latest_value(object));
        x.keep_watched_writes(object);
        x.objects[object].location = NONE;
        value
    });
    value.flatten()
}

/// As [`take_value`], for the state of a lock.
pub(crate) fn take_state(handle: &Handle, site: Site) -> Option<u64> {
    // loom's users share through std's `Arc`, and loom does not check this.
    if try_checked(|x| x.settings.facade)? { glimpse(handle) } else { take_value(handle, site) }
}

/// The handle of a new word.
pub(crate) fn fresh(site: Site) -> Handle {
    checked(site, |x| x.objects.add_with_handle().1)
}

/// Reads an atomic without an event, which races with any unordered write.
pub(crate) fn peek(handle: &Handle, initial: u64, site: Site) -> u64 {
    checked(site, |x| {
        let object = x.object(handle, initial);
        x.read_atomic_plainly(object, site)
    })
}

/// Makes a handle for something that must be [`release`]d before the execution ends.
pub(crate) fn owe(what: &'static &'static str, site: Site) -> Handle {
    checked(site, |x| {
        let (object, handle) = x.objects.add_with_handle();
        x.objects[object].owed = Some((what, site));
        handle
    })
}

pub(crate) fn release(handle: &Handle) {
    try_checked(|x| {
        let object = x.objects.find(handle);
        x.objects[object].owed = None;
    });
}

/// Fails the model if `handle`, which guards data of `what`, was used in another execution.
#[inline]
pub(crate) fn require_fresh(handle: &Handle, what: &str, site: Site) {
    let foreign = super::try_with(|x| {
        let object = x.objects.find(handle);
        x.objects[object].foreign
    });
    if foreign == Some(true) {
        stale(what, site);
    }
}

#[cold]
pub(crate) fn stale(what: &str, site: Site) -> ! {
    super::misuse(format!(
        "the {what} used at {site} keeps its data from an earlier execution, which wmlin cannot reset.\n\
         Create it inside the model, or declare the static with `wmlin::lazy_static!`."
    ))
}

/// The latest value of an atomic, with no check; `None` if it still holds that itself.
pub(crate) fn glimpse(handle: &Handle) -> Option<u64> {
    let value = try_checked(|x| {
        let object = x.objects.find(handle);
        (x.objects.location(object) != NONE).then(|| x.latest_value(object))
    });
    value.flatten()
}
