//! What lives as long as a model thread or an execution: thread-locals, lazy statics, names.

use super::counts::Counts;
use super::execution::Execution;
use super::fault::FailureKind;
use super::objects::Handle;
use super::{checked, threads, try_checked, with};
use crate::graph::{Kind, Site};
use std::any::Any;
use std::ptr::NonNull;
use std::sync::Arc;

/// A value that only its own execution may drop: after a failure it is leaked.
type Value = NonNull<dyn Any>;

fn store<T: 'static>(value: T) -> Value {
    NonNull::from(Box::leak(Box::new(value)))
}

/// # Safety
///
/// `value` must come from [`store`], and not be used again.
unsafe fn destroy(value: Value) {
    // SAFETY: as the caller promises.
    drop(unsafe { Box::from_raw(value.as_ptr()) });
}

struct Local {
    thread: usize,
    key: usize,
    /// `None` once its destructor has begun.
    value: Option<Value>,
    needs_drop: bool,
}

struct Static {
    key: usize,
    value: Option<Value>,
    /// Grows along every chain of causes, and is the same in every replay.
    age: (u32, usize),
    /// The threads that have synchronised with its initialisation.
    ready: u64,
}

#[derive(Default)]
struct Identity {
    name: Option<Arc<str>>,
    parker: Option<Handle>,
    /// Its parent, and the index of the spawn there.
    spawn: Option<(usize, u32)>,
    /// How many of its events lie before its latest use of a lazy static, and where that was.
    static_use: Option<(u32, Site)>,
}

#[derive(Default)]
pub(super) struct Storage {
    pub counts: Counts,
    locals: Vec<Local>,
    statics: Vec<Static>,
    identities: Vec<Identity>,
    shutting_down: bool,
}

impl Storage {
    pub fn begin_execution(&mut self) {
        self.counts.clear();
        self.locals.clear();
        self.statics.clear();
        self.identities.clear();
        self.shutting_down = false;
    }

    fn identity(&mut self, thread: usize) -> &mut Identity {
        if self.identities.len() <= thread {
            self.identities.resize_with(thread + 1, Identity::default);
        }
        &mut self.identities[thread]
    }
}

impl Execution {
    pub(super) fn note_spawn(&mut self, child: usize, name: Option<Arc<str>>) {
        let identity = self.storage.identity(child);
        identity.spawn = Some((self.current, self.threads[self.current].cursor - 1));
        identity.name = name;
    }

    fn knows_spawn(&self, child: usize) -> bool {
        let spawn = self.storage.identities.get(child).and_then(|identity| identity.spawn);
        spawn.is_some_and(|(parent, index)| index < self.view()[parent])
    }

    fn knows_end(&self, thread: usize) -> bool {
        let last = self.graph().thread(thread).last().map(|&id| &self.graph()[id]);
        last.is_some_and(|last| last.kind == Kind::Finish && last.is_in(self.view()))
    }

    /// All that has led to the code that the current thread is running.
    fn causes(&self) -> &[u32] {
        let last = self.threads[self.current].cursor as usize - 1;
        self.graph().causes(self.graph().thread(self.current)[last])
    }

    /// Fails the model if another thread's use of a lazy static could have come after this moment.
    fn require_statics_unused(&mut self) {
        let late =
            self.storage.identities.iter().enumerate().skip(1).find_map(|(thread, identity)| {
                let (position, site) = identity.static_use?;
                (position >= self.causes()[thread]).then_some((thread, site))
            });
        if let Some((thread, site)) = late {
            self.fail(FailureKind::Panic, format!("thread {thread} panicked:\n{}", too_late(site)));
        }
    }
}

fn too_late(site: Site) -> String {
    format!(
        "the lazy static used at {site} is dropped when the model's closure has returned. \
         Join the threads that use it."
    )
}

/// Whether the spawn of `child` happens before the caller's present.
pub(crate) fn knows_spawn(child: usize, site: Site) -> bool {
    checked(site, |x| x.knows_spawn(child))
}

pub(crate) fn thread_name(site: Site) -> Option<Arc<str>> {
    checked(site, |x| x.storage.identity(x.current).name.clone())
}

/// The word that holds the `unpark` token of `thread`.
pub(crate) fn parker(thread: usize, site: Site) -> Handle {
    checked(site, |x| {
        let parker = &mut x.storage.identity(thread).parker;
        parker.get_or_insert_with(|| x.objects.add_with_handle().1).duplicate()
    })
}

/// The current thread's value for `key`: `None` if it has none yet, and `Some(None)` if no longer.
#[inline]
pub(crate) fn local(key: usize, site: Site) -> Option<Option<Value>> {
    checked(site, |x| {
        let mut locals = x.storage.locals.iter();
        locals.rfind(|local| (local.thread, local.key) == (x.current, key)).map(|local| local.value)
    })
}

pub(crate) fn add_local<T: 'static>(key: usize, value: T, site: Site) -> Value {
    let (value, needs_drop) = (store(value), std::mem::needs_drop::<T>());
    checked(site, |x| {
        x.storage.locals.push(Local { thread: x.current, key, value: Some(value), needs_drop })
    });
    value
}

/// The lazy static `key`, if the caller has synchronised with its initialisation.
///
/// # Panics
///
/// If it has been dropped.
pub(crate) fn lazy(key: usize, synchronised: bool, site: Site) -> Option<Value> {
    let found = checked(site, |x| {
        x.storage.identity(x.current).static_use = Some((x.threads[x.current].cursor, site));
        if x.storage.shutting_down && x.current != 0 {
            return Some(None);
        }
        let entry = x.storage.statics.iter_mut().find(|entry| entry.key == key)?;
        entry.ready |= u64::from(synchronised) << x.current;
        (entry.ready >> x.current & 1 == 1).then_some(entry.value)
    });
    Some(found?.unwrap_or_else(|| panic!("{}", too_late(site))))
}

pub(crate) fn add_lazy<T: 'static>(key: usize, value: T, site: Site) {
    let value = Some(store(value));
    checked(site, |x| {
        let age = (x.causes().iter().sum(), x.current);
        x.storage.statics.push(Static { key, value, age, ready: 0 });
    });
}

/// Drops the current thread's locals, newest first. One with no destructor stays usable meanwhile.
fn drop_locals() {
    let next = |x: &mut Execution| {
        let own =
            x.storage.locals.iter_mut().filter(|l| l.thread == x.current && l.value.is_some());
        own.max_by_key(|local| local.needs_drop)?.value.take()
    };
    while let Some(value) = with(next) {
        // SAFETY: it has just left the table, and no `with` of this thread is under way.
        unsafe { destroy(value) };
    }
}

/// Runs the destructors that are due when the current thread's closure has returned.
pub(super) fn end_thread(site: Site) {
    drop_locals();
    if with(|x| x.current != 0) {
        return;
    }
    // A static outlives every thread. loom's tests expect it to go with the first.
    let unfinished = |x: &mut Execution| {
        let threads = if x.settings.facade { 0 } else { x.storage.identities.len() };
        (1..threads).find(|&thread| !x.knows_end(thread) && x.knows_spawn(thread))
    };
    while let Some(thread) = with(unfinished) {
        threads::join(thread, site);
    }
    let has_statics = try_checked(|x| {
        x.storage.shutting_down = true;
        x.require_statics_unused();
        !x.storage.statics.is_empty()
    });
    if has_statics == Some(true) {
        let youngest = |x: &mut Execution| {
            let alive = x.storage.statics.iter_mut().filter(|entry| entry.value.is_some());
            alive.max_by_key(|entry| entry.age)?.value.take()
        };
        while let Some(value) = with(youngest) {
            // SAFETY: it has just left the table, and the other threads are done with it.
            unsafe { destroy(value) };
        }
        drop_locals();
    }
}
