//! The two ways in which a run is made: along a graph of the search, or as a stream with none.

use super::system::locals;
use super::world::world;
use crate::base::Site;
use crate::graph::MemOrder;
use crate::runtime::port::raw::{self, Stamp, side, stream};
use crate::runtime::port::threads::Likeness;
use crate::runtime::port::{self, FailureKind};

/// Plain accesses between looks at the clock.
pub(super) const ACCESSES_PER_ROUND: u32 = 1 << 16;

/// Rounds of them, with no event, after which a plain test is left to a stream, and after which a
/// model that a test has started fails.
const SILENT_ROUNDS: [u32; 2] = [1 << 9, 1 << 14];

#[inline(always)]
pub(super) fn is_stream() -> bool {
    world(|it| it.is_stream)
}

/// Runs `model` on the checker's side if the test has called, and else `native`.
#[inline(always)]
pub(super) fn hook<R>(native: impl FnOnce() -> R, model: impl FnOnce(Stamp) -> R) -> R {
    quiet_hook(native, |stamp| {
        world(|it| it.note_effect(stamp.thread()));
        model(stamp)
    })
}

/// The same for a `model` that does nothing but make events and hint, so that a turn can be idle.
#[inline(always)]
pub(super) fn quiet_hook<R>(native: impl FnOnce() -> R, model: impl FnOnce(Stamp) -> R) -> R {
    let Some(before) = side::switch_to(None) else {
        return native();
    };
    let result = model(before);
    side::switch_to(Some(stamp()));
    result
}

/// Runs the test's `code` from within a hook.
pub(super) fn as_test<R>(code: impl FnOnce() -> R) -> R {
    side::switch_to(Some(stamp()));
    let result = code();
    side::switch_to(None);
    result
}

/// The current thread, and its clock.
#[inline]
pub(super) fn stamp() -> Stamp {
    if is_stream() { stream::stamp() } else { raw::stamp().expect("a model is running") }
}

/// Ends the run, and never resumes the caller.
#[cold]
pub(crate) fn fail(kind: FailureKind, message: String) -> ! {
    side::switch_to(None);
    if is_stream() { stream::fail(kind, message) } else { port::fail(kind, message) }
}

#[cold]
pub(super) fn unsupported(what: &str, site: Site) -> ! {
    let site = super::places::users(site);
    fail(FailureKind::Unsupported, format!("wmlin cannot model {what}, at {site}"))
}

pub(super) fn hint(site: Site) {
    if is_stream() { stream::step(true) } else { port::hint(site) }
}

pub(super) fn fence(order: MemOrder, site: Site) {
    if is_stream() { stream::fence(order) } else { port::fence(order, site) }
}

/// Keeps a thread that makes only plain accesses from running for ever.
#[cold]
pub(super) fn end_round(stamp: Stamp, site: Site) {
    if is_stream() {
        return stream::breathe();
    }
    raw::look_at_clock();
    let (rounds, most) = world(|it| {
        let (thread, clock, rounds) = it.silent_rounds;
        let rounds =
            if (thread, clock) == (stamp.thread(), stamp.clock()) { rounds + 1 } else { 0 };
        it.silent_rounds = (stamp.thread(), stamp.clock(), rounds);
        (rounds, SILENT_ROUNDS[usize::from(!it.config.is_plain)])
    });
    if rounds >= most {
        raw::fail_too_long(format!(
            "thread {} has made {} plain accesses and nothing else, the last at {site}.\n\
             If it waits for another thread to write one, that is a data race: use an atomic.",
            stamp.thread(),
            u64::from(rounds) * u64::from(ACCESSES_PER_ROUND)
        ));
    }
}

/// What a thread of a stream runs.
pub(super) fn stream_job(body: impl FnOnce() + 'static, site: Site) -> Box<dyn FnOnce()> {
    Box::new(move || {
        locals::begin_thread(stamp().thread());
        body();
        locals::end_thread(site);
    })
}

/// Starts a thread that the execution does not wait for. Also returns whether it is a twin.
pub(super) fn spawn(
    body: impl FnOnce() + 'static,
    stack: usize,
    likeness: Option<Likeness>,
    site: Site,
) -> (usize, bool) {
    if is_stream() {
        stream::step(false);
        return (stream::spawn(stream_job(body, site), stack), false);
    }
    let spawned = port::threads::spawn_like(likeness, Box::new(body), stack, None, site);
    raw::make_daemon(Some(spawned.0));
    spawned
}

pub(super) fn join(thread: usize, site: Site) {
    if is_stream() { stream::join_thread(thread, site) } else { port::threads::join(thread, site) }
}
