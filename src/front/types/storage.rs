//! What lives as long as a model thread or an execution: thread-locals, lazy statics, parkers.

use crate::base::Site;
use crate::runtime::port::{self, Context, Extension, FailureKind, Handle, nonatomic, threads};
use std::any::Any;
use std::mem::ManuallyDrop;
use std::ptr::NonNull;

/// A value that only its own execution may drop: after a failure it is leaked.
type Stored = NonNull<dyn Any>;

fn store<T: 'static>(value: T) -> Stored {
    NonNull::from(Box::leak(Box::new(value)))
}

/// Drops `value`, but keeps its memory until the next run. A thread that is not ordered after this
/// one must not get the same address, which locks use as the name of their owner.
///
/// # Safety
///
/// `value` must come from [`store`], and not be used again.
unsafe fn destroy(value: Stored) {
    // SAFETY: as the caller promises, and `ManuallyDrop` has the layout of what it holds.
    let mut memory = unsafe { Box::from_raw(value.as_ptr() as *mut ManuallyDrop<dyn Any>) };
    // SAFETY: nothing uses the value again.
    unsafe { ManuallyDrop::drop(&mut memory) };
    // Under `cargo wmlin`, each thread has a heap of its own.
    if !cfg!(wmlin_object) {
        port::look(|own: &mut Storage, _| own.spent.push(memory));
    }
}

struct Local {
    thread: usize,
    key: usize,
    /// `None` once its destructor has begun.
    value: Option<Stored>,
    needs_drop: bool,
}

struct Static {
    key: usize,
    value: Option<Stored>,
    /// Grows along every chain of causes, and is the same in every retrace.
    age: (u32, usize),
    /// The threads that have synchronised with its initialisation.
    ready: u64,
}

#[derive(Default)]
struct Identity {
    parker: Option<Handle>,
    /// Whether it has made a handle to itself.
    is_named: bool,
    /// How many of its events lie before its latest use of a lazy static, and where that was.
    static_use: Option<(u32, Site)>,
}

#[derive(Default)]
struct Storage {
    locals: Vec<Local>,
    statics: Vec<Static>,
    identities: Vec<Identity>,
    spent: Vec<Box<ManuallyDrop<dyn Any>>>,
    shutting_down: bool,
}

impl Extension for Storage {
    fn begin_run(&mut self) {
        self.locals.clear();
        self.statics.clear();
        self.identities.clear();
        self.spent.clear();
        self.shutting_down = false;
    }
}

impl Storage {
    fn identity(&mut self, thread: usize) -> &mut Identity {
        if self.identities.len() <= thread {
            self.identities.resize_with(thread + 1, Identity::default);
        }
        &mut self.identities[thread]
    }

    /// The other threads that have used a lazy static, and whose end has not led to this moment.
    fn unfinished_users(&self, run: &mut Context<'_>) -> Vec<usize> {
        let has_used = |&thread: &usize| self.identities[thread].static_use.is_some();
        let users: Vec<_> = (1..self.identities.len())
            .filter(has_used)
            .filter(|&it| !run.has_seen_end(it))
            .collect();
        if users.is_empty() || run.is_revised() { users } else { Vec::new() }
    }

    /// Fails the model if another thread's use of a lazy static could have come after this moment.
    fn require_statics_unused(&self, run: &mut Context<'_>) {
        let late = self.identities.iter().enumerate().skip(1).find_map(|(thread, identity)| {
            let (position, site) = identity.static_use?;
            (position >= run.causes()[thread]).then_some((thread, site))
        });
        if let Some((thread, site)) = late {
            run.fail(FailureKind::Panic, format!("thread {thread} panicked:\n{}", too_late(site)));
        }
    }
}

/// The word that holds the `unpark` token of `thread`.
pub(crate) fn parker(thread: usize, site: Site) -> Handle {
    let known = port::enter(site, |own: &mut Storage, _| {
        own.identity(thread).parker.as_ref().map(Handle::duplicate)
    });
    known.unwrap_or_else(|| {
        let parker = nonatomic::fresh(site);
        port::look(|own: &mut Storage, _| own.identity(thread).parker = Some(parker.duplicate()));
        parker
    })
}

/// Notes that the current thread makes a handle to itself, and returns its number.
pub(crate) fn name_current(site: Site) -> usize {
    port::enter(site, |own: &mut Storage, run| {
        own.identity(run.thread()).is_named = true;
        run.thread()
    })
}

/// How a wait that std makes by parking has ended.
#[derive(Clone, Copy)]
pub(crate) enum Waited {
    InVain,
    /// By the thread's last read. The wait began with that, or after so many of its events.
    Until(Option<u32>),
}

/// Whether the current thread may have parked in that wait, with a token for it to take.
pub(crate) fn may_have_parked(waited: Waited, site: Site) -> bool {
    port::enter(site, |own: &mut Storage, run| {
        let can_be_unparked = run.thread() != 0 || own.identity(0).is_named;
        // loom's waits do not park.
        can_be_unparked
            && !run.settings().facade
            && !matches!(waited, Waited::Until(since) if !run.could_have_waited(since))
            && run.is_revised()
    })
}

/// How many events of the current thread the graph holds.
pub(crate) fn position(site: Site) -> u32 {
    port::enter(site, |_: &mut Storage, run| run.position().1)
}

/// Whether the end of the current thread's closure can be told from the end of the thread.
pub(crate) fn has_destructors(site: Site) -> bool {
    port::enter(site, |own: &mut Storage, run| {
        let is_due = |local: &Local| local.thread == run.thread() && local.needs_drop;
        !run.settings().facade && own.locals.iter().any(is_due) && run.is_revised()
    })
}

fn too_late(site: Site) -> String {
    format!(
        "the lazy static used at {site} is dropped when the model's closure has returned. \
         Join the threads that use it."
    )
}

/// The current thread's value for `key`: `None` if it has none yet, and `Some(None)` if no longer.
#[inline]
pub(crate) fn local(key: usize, site: Site) -> Option<Option<Stored>> {
    port::enter(site, |own: &mut Storage, run| {
        let is_wanted = |local: &&Local| (local.thread, local.key) == (run.thread(), key);
        own.locals.iter().rfind(is_wanted).map(|local| local.value)
    })
}

pub(crate) fn add_local<T: 'static>(key: usize, value: T, site: Site) -> Stored {
    let (value, needs_drop) = (store(value), std::mem::needs_drop::<T>());
    port::enter(site, |own: &mut Storage, run| {
        own.locals.push(Local { thread: run.thread(), key, value: Some(value), needs_drop })
    });
    value
}

/// The lazy static `key`, if the caller has synchronised with its initialisation.
///
/// # Panics
///
/// If it has been dropped.
pub(crate) fn lazy(key: usize, synchronised: bool, site: Site) -> Option<Stored> {
    let found = port::enter(site, |own: &mut Storage, run| {
        own.identity(run.thread()).static_use = Some((run.position().1, site));
        if own.shutting_down && run.thread() != 0 {
            return Some(None);
        }
        let entry = own.statics.iter_mut().find(|entry| entry.key == key)?;
        entry.ready |= u64::from(synchronised) << run.thread();
        (entry.ready >> run.thread() & 1 == 1).then_some(entry.value)
    });
    Some(found?.unwrap_or_else(|| panic!("{}", too_late(site))))
}

pub(crate) fn add_lazy<T: 'static>(key: usize, value: T, site: Site) {
    let value = Some(store(value));
    port::enter(site, |own: &mut Storage, run| {
        let age = (run.causes().iter().sum(), run.thread());
        own.statics.push(Static { key, value, age, ready: 0 });
    });
}

/// Drops the current thread's locals, newest first. One with no destructor stays usable meanwhile.
fn drop_locals() {
    let next = |own: &mut Storage, run: &mut Context<'_>| {
        let alive = own.locals.iter_mut().filter(|l| l.thread == run.thread() && l.value.is_some());
        alive.max_by_key(|local| local.needs_drop)?.value.take()
    };
    while let Some(value) = port::look(next).flatten() {
        // SAFETY: it has just left the table, and no `with` of this thread is under way.
        unsafe { destroy(value) };
    }
}

/// Runs the destructors that are due when the current thread's closure has returned.
pub(crate) fn end_thread(site: Site) {
    drop_locals();
    let Some((0, facade)) =
        port::look(|_: &mut Storage, run| (run.thread(), run.settings().facade))
    else {
        return;
    };
    // A static outlives every thread. loom's tests expect it to go with the first.
    while !facade && let Some(thread) = threads::first_unjoined() {
        threads::join(thread, site);
    }
    let has_statics = port::try_enter(|own: &mut Storage, run| {
        own.shutting_down = true;
        own.require_statics_unused(run);
        !own.statics.is_empty()
    });
    if has_statics == Some(true) {
        // A thread that the facade has not waited for may still hold a reference to one.
        let users = port::look(|own: &mut Storage, run| own.unfinished_users(run));
        users.into_iter().flatten().for_each(|thread| threads::join(thread, site));
        let youngest = |own: &mut Storage, _: &mut Context<'_>| {
            let alive = own.statics.iter_mut().filter(|entry| entry.value.is_some());
            alive.max_by_key(|entry| entry.age)?.value.take()
        };
        while let Some(value) = port::look(youngest).flatten() {
            // SAFETY: it has just left the table, and the other threads are done with it.
            unsafe { destroy(value) };
        }
        drop_locals();
    }
}
