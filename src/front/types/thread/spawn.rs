//! Starting a thread, and taking its result.

use super::{Result, Thread, ThreadId};
use crate::base::{Site, opaque_debug};
#[cfg(wmlin_object)]
use crate::front::object::spawns;
use crate::front::overrides;
use crate::front::types::storage;
use crate::front::unseen::{Unseen, unseen};
use crate::graph::{MemOrder, Op, Rule, Step};
use crate::runtime::port::{self, Handle, threads};
use crate::sync::token::{apply, signal};
use std::cell::Cell;
use std::io;
use std::mem::needs_drop;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

const WATCHED: u64 = 1;
const FINISHED: u64 = 2;

static LET_GO: Rule = signal("letting go of a thread's result");
static WATCH: Rule = Rule::update("is_finished", |word, _, _| Step::write_if(word == 0, WATCHED));
static NOTE_FINISH: Rule = signal("a thread is seen to have finished");

/// What a thread and its handle share.
struct Packet<T> {
    result: Cell<Option<T>>,
    owners_gone: Handle,
    finished: Handle,
    site: Site,
}

// SAFETY: `result` is touched only in the thread's own execution, whose threads share an OS thread.
unsafe impl<T: Send> Sync for Packet<T> {}
impl<T> RefUnwindSafe for Packet<T> {}
impl<T> UnwindSafe for Packet<T> {}

impl<T> Packet<T> {
    /// Of a thread and a handle that is not joined, the later one drops the result.
    fn let_go(&self) {
        if needs_drop::<T>()
            && apply(&self.owners_gone, &LET_GO, 1, MemOrder::RELEASE, self.site) > 0
        {
            static LAST: Rule = Rule::plain("the drop of a thread's result");
            apply(&self.owners_gone, &LAST, 0, MemOrder::ACQUIRE, self.site);
            drop(self.result.take());
        }
    }
}

fn call<T, F: FnOnce() -> T>(f: F) -> T {
    f()
}

/// The name and stack size of a new thread.
#[derive(Debug)]
#[must_use = "a builder does nothing until it spawns"]
pub struct Builder {
    name: Option<String>,
    stack: usize,
}

impl Builder {
    /// No name, and a stack of 2 MiB.
    #[allow(clippy::new_without_default, reason = "std's has no `Default`")]
    pub fn new() -> Builder {
        Builder { name: None, stack: 0 }
    }

    /// Names the thread.
    pub fn name(mut self, name: String) -> Builder {
        self.name = Some(name);
        self
    }

    /// Asks for at least this many bytes of stack.
    pub fn stack_size(mut self, bytes: usize) -> Builder {
        self.stack = bytes;
        self
    }

    /// Starts the thread, as [`spawn`] does. It is an error to ask for more than 1 GiB of stack.
    #[track_caller]
    pub fn spawn<F: FnOnce() -> T + 'static, T: 'static>(self, f: F) -> io::Result<JoinHandle<T>> {
        // SAFETY: nothing is borrowed.
        unsafe { self.spawn_unchecked(f) }
    }

    /// As [`spawn`](Self::spawn), with no bound on lifetimes.
    ///
    /// # Safety
    ///
    /// What `f` and its result borrow must outlive the thread.
    #[track_caller]
    pub unsafe fn spawn_unchecked<F: FnOnce() -> T, T>(self, f: F) -> io::Result<JoinHandle<T>> {
        // SAFETY: as the caller promises.
        unsafe { self.start(f, || ()) }
    }

    /// Runs `f` and then, when the thread has let go of the result, `last`.
    ///
    /// # Safety
    ///
    /// What `f` and its result borrow must live until `last` is called.
    #[track_caller]
    pub(super) unsafe fn start<T, F: FnOnce() -> T>(
        self,
        f: F,
        last: impl FnOnce() + 'static,
    ) -> io::Result<JoinHandle<T>> {
        const MAX_STACK: usize = 1 << 30;
        if self.stack > MAX_STACK {
            let message =
                format!("a model thread can have 1 GiB of stack, not {} bytes", self.stack);
            return Err(io::Error::new(io::ErrorKind::InvalidInput, message));
        }
        let site = Site::caller();
        #[cfg(wmlin_object)]
        let likeness = {
            // Closures of one function share their name, but not this code.
            let (code, start) = (call::<T, F> as fn(F) -> T as usize, (&raw const f).addr());
            spawns::begin_own(code, start..start + size_of::<F>())
                .filter(|_| size_of::<T>() == 0 && !needs_drop::<T>())
        };
        let packet = Packet {
            result: Cell::new(None),
            owners_gone: Handle::new(),
            finished: Handle::new(),
            site,
        };
        let packet = Unseen::new(Arc::new(packet));
        let theirs = packet.clone();
        let job: Box<dyn FnOnce() + '_> = Box::new(move || {
            theirs.result.set(Some(call(f)));
            theirs.let_go();
            if storage::has_destructors(site) {
                apply(&theirs.finished, &NOTE_FINISH, FINISHED, MemOrder::RELAXED, site);
            }
            drop(theirs);
            last();
        });
        // SAFETY: only the lifetime changes, and the caller answers for that.
        let job: Box<dyn FnOnce()> = unsafe { std::mem::transmute(job) };
        // The runtime keeps the name beyond the run, so the model's heap must not hold it.
        let name = self.name.map(|name| Unseen::new(unseen(|| Arc::from(name))));
        let kept = name.as_deref().map(|name| unseen(|| Arc::clone(name)));
        let id = ThreadId(cfg_select! {
            wmlin_object => spawns::end_own(likeness, job, self.stack, kept, site),
            _ => threads::spawn(job, self.stack, kept, site),
        });
        let thread = Thread { id, epoch: port::epoch(), name };
        Ok(JoinHandle { thread, packet: Some(packet) })
    }
}

/// Starts a model thread. A panic that it does not catch fails the model.
///
/// All model threads share one OS thread, so `f` need not be `Send`.
#[track_caller]
pub fn spawn<F: FnOnce() -> T + 'static, T: 'static>(f: F) -> JoinHandle<T> {
    Builder::new().spawn(f).expect("the default stack is allowed")
}

/// The right to wait for a thread and take its result. Dropping it detaches the thread.
pub struct JoinHandle<T> {
    thread: Thread,
    /// `None` once it is joined.
    packet: Option<Unseen<Arc<Packet<T>>>>,
}

// SAFETY: as with std's. The result is touched only in the thread's own execution.
unsafe impl<T> Send for JoinHandle<T> {}
// SAFETY: a shared handle gives no access to the result.
unsafe impl<T> Sync for JoinHandle<T> {}

impl<T> JoinHandle<T> {
    #[track_caller]
    fn number(&self) -> usize {
        if !self.thread.is_in_this_execution() {
            let site = Site::caller();
            port::misuse(format!("the thread joined at {site} belongs to another execution"));
        }
        self.thread.id.0
    }

    /// Waits for the thread to finish. Never `Err`, since its panic would have failed the model.
    #[track_caller]
    pub fn join(mut self) -> Result<T> {
        threads::join(self.number(), Site::caller());
        let result = self.packet.take().and_then(|packet| packet.result.take());
        Ok(result.expect("a finished thread has a result"))
    }

    /// The thread.
    pub fn thread(&self) -> &Thread {
        &self.thread
    }

    /// Whether its closure has returned; its thread-locals may not be dropped yet. It
    /// synchronises nothing, and `false` may be stale.
    #[track_caller]
    pub fn is_finished(&self) -> bool {
        let (number, site) = (self.number(), Site::caller());
        let finished = &self.packet.as_ref().expect("only a join takes it").finished;
        let ask = || overrides::read(finished, 0, Op::new(&WATCH, MemOrder::RELAXED), site);
        let mut found = ask();
        if found.wrote {
            // A thread of its own reports the end, so that no other thread pays for an event.
            let finished = finished.duplicate();
            let watch = move || {
                threads::join(number, site);
                apply(&finished, &NOTE_FINISH, FINISHED, MemOrder::RELAXED, site);
            };
            threads::spawn(Box::new(watch), 0, None, site);
            found = ask();
        }
        found.value >= FINISHED
    }
}

impl<T> Drop for JoinHandle<T> {
    fn drop(&mut self) {
        match self.packet.take() {
            Some(packet) if self.thread.is_in_this_execution() => packet.let_go(),
            // The result need not be `Send`, and this may be another OS thread.
            packet => std::mem::forget(packet),
        }
    }
}

opaque_debug!([T] JoinHandle<T>);
