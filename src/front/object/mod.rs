//! The front end for compiled code that `cargo wmlin` has rewritten to call [`hooks`].
//!
//! Memory is real, and known by address. A run's allocations, stacks and thread-locals lie at
//! fixed addresses, and whatever else it writes is undone when it ends.

mod changes;
mod counts;
mod engine;
mod hooks;
mod memory;
mod outside;
mod places;
pub(crate) mod sharing;
pub(crate) mod spawns;
mod start;
mod started;
mod system;
pub(crate) mod types;
mod world;

pub(crate) use engine::fail;
pub(crate) use outside::Outside;
pub(crate) use started::with_users_frames;
pub(crate) use system::signals::catch_faults;
pub(crate) use system::threads::as_first_thread;
pub(crate) use world::{Config, Totals};

use crate::base::{NotExhaustive, Site};
use crate::runtime::port::raw::{Fault, Native, PanicHook, side, stream};
use crate::runtime::port::{FailureKind, FrontEnd, ObjectId};
use std::alloc::Layout;
use std::any::Any;
use std::collections::BTreeSet;
use std::ptr::NonNull;
use std::sync::OnceLock;
use std::time::Instant;
use world::world;

pub(crate) struct ObjectCode;

impl FrontEnd for ObjectCode {
    fn begin_run(&self) {
        world::begin_run(false);
    }

    fn end_run(
        &self,
        is_complete: bool,
        not_exhaustive: &mut BTreeSet<NotExhaustive>,
    ) -> Option<Fault> {
        world(|it| not_exhaustive.extend(&it.not_exhaustive));
        world::end_run(is_complete)
    }

    fn begin_thread(&self, thread: usize) {
        world(|it| {
            it.changes.resize_with(it.changes.len().max(thread + 1), changes::Changes::new);
            it.changes[thread].reset();
            it.memory.add_thread(thread);
        });
        system::locals::begin_thread(thread);
    }

    fn end_thread(&self, site: Site) {
        super::types::end_thread(site);
        system::locals::end_thread(site);
    }

    fn collapse(&self, thread: usize, index: u32) {
        world(|it| {
            it.memory.backdate(thread, index);
            it.ledgers.backdate(thread, index);
            it.changes[thread].collapse();
        });
    }

    fn may_diverge(&self) -> bool {
        world(|it| it.config.is_plain || it.has_unseen_input)
    }

    fn allocate(&self, layout: Layout, reused: Option<NonNull<u8>>, site: Site) -> NonNull<u8> {
        types::allocate(layout, reused, site)
    }

    fn free(&self, memory: NonNull<u8>, size: usize, site: Site) {
        types::free(memory.addr().get(), size, memory.addr().get(), site);
    }

    fn has_long_loops(&self) -> bool {
        world(|it| it.config.is_plain)
    }

    fn is_unwinding(&self, thread: usize) -> bool {
        started::is_unwinding(thread)
    }

    fn told_apart(&self) -> u64 {
        world(|it| {
            let panicked = (0..64).zip(&it.threads).filter(|(_, thread)| thread.has_unwound);
            panicked.fold(it.spawns.told_apart.get(), |set, (number, _)| set | 1 << number)
        })
    }

    fn keep_start(&self) -> Option<Box<dyn Any>> {
        Some(Box::new(world(start::Start::keep)?))
    }

    fn restore_start(&self, start: &dyn Any) {
        let start = start.downcast_ref::<start::Start>().expect("it has made it");
        world(|it| start.restore(it));
    }

    fn name(&self, object: ObjectId) -> Option<String> {
        Some(places::describe(world(|it| it.memory.shadow.address_of(object))?))
    }
}

/// Only between runs.
pub(crate) fn configure<R>(change: impl FnOnce(&mut Config) -> R) -> R {
    world(|it| change(&mut it.config))
}

pub(crate) fn totals() -> Totals {
    world(|it| it.totals)
}

/// What the last run has printed, if it was a plain test's.
pub(crate) fn take_output() -> Vec<u8> {
    world(|it| std::mem::take(&mut it.output))
}

/// Set for a test that starts models of its own, and so is none itself.
pub(crate) const NATIVE: &str = "CARGO_WMLIN_NATIVE";

/// If the caller runs in a test that is a model as a whole, starts the process again as a native one.
pub(crate) fn leave_plain_test() {
    use std::os::unix::process::CommandExt;
    let native = Native::new();
    if native.0.is_some() && configure(|config| config.is_plain) {
        let mut arguments = std::env::args_os();
        let mut again = std::process::Command::new("/proc/self/exe");
        let error = again
            .arg0(arguments.next().unwrap_or_default())
            .args(arguments)
            .env(NATIVE, "1")
            .exec();
        fail(
            FailureKind::Unsupported,
            format!("the test starts a model, and cannot be run again: {error}"),
        );
    }
}

/// Runs `test` on the interleaving that `sample` names, with no graph.
pub(crate) fn run_stream(sample: u64, deadline: Instant, test: fn(), site: Site) -> stream::End {
    world::begin_run(true);
    let is_hasty = configure(|config| config.timers_fire_early);
    let end = stream::run(sample, is_hasty, deadline, engine::stream_job(test, site));
    world::end_run(matches!(end, stream::End::Complete)).map_or(end, stream::End::Failed)
}

/// Makes panics in a plain test part of its run's output.
pub(crate) fn note_panics() {
    static NATIVE: OnceLock<PanicHook> = OnceLock::new();
    // It owns nothing, since a test that sets its own hook drops this one in each run.
    NATIVE.get_or_init(std::panic::take_hook);
    std::panic::set_hook(Box::new(|info| {
        let Some(stamp) = side::test() else {
            return NATIVE.wait()(info);
        };
        let _native = Native::new();
        let text = format!("thread {} {info}", stamp.thread());
        system::files::capture(format!("{text}\n").as_bytes());
        world(|it| it.threads[stamp.thread()].panic = Some(text));
    }));
}

/// Where and why the current thread last panicked, if [that is noted](note_panics).
pub(crate) fn last_panic() -> Option<String> {
    world(|it| it.threads[engine::stamp().thread()].panic.take())
}
