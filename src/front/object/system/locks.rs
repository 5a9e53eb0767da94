//! Locks whose slow path is one event that waits, instead of a hundred spins and a futex.
//!
//! Every write to such a word is a read-modify-write, as a blocking rule needs.

use super::replace;
use crate::front::object::engine::{self, quiet_hook};
use crate::front::object::hooks::atomics::Atomic;
use crate::front::object::memory::{self, Use};
use crate::front::object::places::call_site;
use crate::front::overrides::raised;
use crate::graph::{MemOrder, Op, Rule, Step};
use crate::runtime::port::Found;

pub(crate) static LOCK: Rule =
    Rule::blocking("lock", |word, _, _| if word == 0 { Step::Write(1) } else { Step::Wait });
static TRY_LOCK: Rule =
    Rule::update("try_lock", |word, _, _| if word == 0 { Step::Write(1) } else { Step::Read });
static UNLOCK: Rule = Rule::update("unlock", |_, _, _| Step::Write(0));

/// Takes the token of std's parker, which then returns at once.
pub(crate) static PARK: Rule =
    Rule::blocking("park", |word, _, _| if word == 1 { Step::Write(0) } else { Step::Wait });

/// The state of std's `RwLock`: the readers, or all these bits for a writer, and then a flag.
const HOLDERS: u64 = (1 << 30) - 1;
const WRITER_WAITS: u64 = 1 << 31;

fn read_lock(word: u64) -> Option<Step> {
    (word < HOLDERS - 1).then_some(Step::Write(word + 1))
}

fn write_lock(word: u64) -> Option<Step> {
    (word & HOLDERS == 0).then_some(Step::Write(word | HOLDERS))
}

static READ: Rule = Rule::blocking("read", |word, _, _| read_lock(word).unwrap_or(Step::Wait));
static WRITE: Rule = Rule::blocking("write", |word, _, _| write_lock(word).unwrap_or(Step::Wait));
static TRY_READ: Rule =
    Rule::update("try_read", |word, _, _| read_lock(word).unwrap_or(Step::Read));
static TRY_WRITE: Rule =
    Rule::update("try_write", |word, _, _| write_lock(word).unwrap_or(Step::Read));
static RELEASE: Rule = Rule::update("unlock", |word, _, _| {
    Step::Write(if word == HOLDERS { 0 } else { word.saturating_sub(1) })
});

/// A writer that waits for readers keeps new ones out, so a thread that reads twice can deadlock. std's
/// own unlock clears the flag. Behind another writer, nobody could tell that it waits.
static QUEUE: Rule = Rule::blocking("write", |word, _, _| match write_lock(word) {
    None if word & HOLDERS == HOLDERS => Step::Wait,
    step => step.unwrap_or(Step::Write(word | WRITER_WAITS)),
});

fn apply(address: usize, rule: &'static Rule, order: MemOrder) -> Found {
    let op = Op::new(rule, order).on_failure(MemOrder::RELAXED);
    Atomic { address, size: 4 }.perform(raised(op), None, call_site())
}

#[unsafe(no_mangle)]
extern "C" fn __wmlin_read_contended(lock: usize, original: extern "C" fn(usize)) {
    quiet_hook(|| original(lock), |_| _ = apply(lock, &READ, MemOrder::ACQUIRE));
}

#[unsafe(no_mangle)]
extern "C" fn __wmlin_write_contended(lock: usize, original: extern "C" fn(usize)) {
    quiet_hook(
        || original(lock),
        |_| {
            if apply(lock, &QUEUE, MemOrder::ACQUIRE).value & HOLDERS != 0 {
                apply(lock, &WRITE, MemOrder::ACQUIRE);
            }
        },
    );
}

/// A function of the C library on one of its locks, whose first word is taken over.
fn on_lock(lock: usize, rule: &'static Rule, order: MemOrder) -> i32 {
    if apply(lock, rule, order).wrote { 0 } else { libc::EBUSY }
}

/// glibc keeps the kind of a mutex in its fifth word.
fn on_mutex(mutex: usize, rule: &'static Rule, order: MemOrder) -> i32 {
    // SAFETY: the caller has passed a mutex.
    let kind = unsafe { (mutex as *const i32).add(4).read() };
    if matches!(kind & 3, libc::PTHREAD_MUTEX_RECURSIVE | libc::PTHREAD_MUTEX_ERRORCHECK) {
        engine::unsupported("a recursive or error-checking `pthread_mutex_t`", call_site());
    }
    on_lock(mutex, rule, order)
}

fn initialise<T>(lock: *mut T) {
    memory::access(engine::stamp(), lock.addr(), size_of::<T>(), Use::Write, call_site());
}

replace! {
    fn pthread_mutex_init(mutex: *mut libc::pthread_mutex_t, attributes: *const libc::pthread_mutexattr_t) -> i32 {
        initialise(mutex);
        // SAFETY: the caller meant to make this call.
        unsafe { libc::pthread_mutex_init(mutex, attributes) }
    }

    fn pthread_rwlock_init(lock: *mut libc::pthread_rwlock_t, attributes: *const libc::pthread_rwlockattr_t) -> i32 {
        initialise(lock);
        // SAFETY: the caller meant to make this call.
        unsafe { libc::pthread_rwlock_init(lock, attributes) }
    }

    fn pthread_mutex_lock(mutex: usize) -> i32 { on_mutex(mutex, &LOCK, MemOrder::ACQUIRE) }
    fn pthread_mutex_trylock(mutex: usize) -> i32 { on_mutex(mutex, &TRY_LOCK, MemOrder::ACQUIRE) }
    fn pthread_mutex_unlock(mutex: usize) -> i32 { on_mutex(mutex, &UNLOCK, MemOrder::RELEASE) }
    fn pthread_rwlock_rdlock(lock: usize) -> i32 { on_lock(lock, &READ, MemOrder::ACQUIRE) }
    fn pthread_rwlock_wrlock(lock: usize) -> i32 { on_lock(lock, &WRITE, MemOrder::ACQUIRE) }
    fn pthread_rwlock_tryrdlock(lock: usize) -> i32 { on_lock(lock, &TRY_READ, MemOrder::ACQUIRE) }
    fn pthread_rwlock_trywrlock(lock: usize) -> i32 { on_lock(lock, &TRY_WRITE, MemOrder::ACQUIRE) }
    fn pthread_rwlock_unlock(lock: usize) -> i32 { on_lock(lock, &RELEASE, MemOrder::RELEASE) }
}
