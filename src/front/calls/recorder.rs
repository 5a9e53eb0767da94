//! Records the calls on an object, to be checked against its specification.

use super::atomic::{self, AtomicObjects};
use crate::base::Site;
use crate::graph::NONE;
use crate::linearize::NondetSpec;
use crate::runtime::port::{self, CallMode, Context, FailureKind};
use std::fmt;
use std::hash::Hash;
use std::marker::PhantomData;

/// Records the calls on one object. When an execution ends, every history that it allows must be
/// linearizable for the specification `S`.
///
/// Create it inside the model, one for each object. It adds no synchronisation, and a clone
/// records into the same history.
///
/// ```
/// use wmlin::specs::{Counter, CounterOp};
/// use wmlin::sync::Arc;
/// use wmlin::sync::atomic::{AtomicI64, Ordering::SeqCst};
/// use wmlin::{Recorder, thread};
///
/// wmlin::model(|| {
///     let count = Arc::new(AtomicI64::new(0));
///     let log = Recorder::new(Counter::default());
///     let (theirs, their_log) = (count.clone(), log.clone());
///     let adder = thread::spawn(move || {
///         their_log.call(CounterOp::FetchAdd(1), || Some(theirs.fetch_add(1, SeqCst)))
///     });
///     log.call(CounterOp::Get, || Some(count.load(SeqCst)));
///     adder.join().unwrap();
/// });
/// ```
pub struct Recorder<S> {
    epoch: u64,
    object: u32,
    spec: PhantomData<fn() -> S>,
}

/// Leaves the call on this object pending if its body panics.
struct OpenCall(u32);

impl Drop for OpenCall {
    fn drop(&mut self) {
        port::try_enter(|_: &mut AtomicObjects, run| {
            let (thread, (end, _)) = (run.thread(), run.position());
            run.histories().log.respond(self.0, thread, end, NONE);
        });
    }
}

/// Whether a clone of `value` lasts beyond the run. If not, the model fails.
#[cfg(wmlin_object)]
fn can_keep<T: Clone + Hash>(value: &T, what: &str, site: Site, run: &mut Context<'_>) -> bool {
    let is_shallow = crate::front::object::sharing::is_shallow(value);
    if is_shallow {
        let message = format!(
            "the {what} recorded at {site}, a `{}`, shares memory with its clones, as an `Arc` or a \
             leaked `&str` does. wmlin keeps a clone, and under `cargo wmlin` memory starts afresh \
             in each execution. Use values that own their data, such as `String` or `Vec`.",
            std::any::type_name::<T>()
        );
        run.fail(FailureKind::Usage, message);
    }
    !is_shallow
}

#[cfg(not(wmlin_object))]
#[inline(always)]
fn can_keep<T: Clone + Hash>(_: &T, _: &str, _: Site, _: &mut Context<'_>) -> bool {
    true
}

impl<S: NondetSpec> Recorder<S> {
    /// Starts an empty history for an object whose state is `spec`.
    #[track_caller]
    pub fn new(spec: S) -> Self {
        let site = Site::caller();
        port::enter(site, |objects: &mut AtomicObjects, run| {
            if !can_keep(&spec, "specification", site, run) {
                return Recorder { epoch: 0, object: 0, spec: PhantomData };
            }
            if run.settings().calls == CallMode::Atomic {
                objects.open(&spec, run);
            }
            Recorder { epoch: run.epoch(), object: run.histories().open(&spec), spec: PhantomData }
        })
    }

    /// Runs `body` as one call of `op`, and returns its result.
    ///
    /// If `body` panics and the panic is caught, the call stays pending: it may or may not have
    /// taken effect. Calls on different recorders may nest; calls on one may not.
    ///
    /// On the specification's side of [`check_refinement`](crate::Builder::check_refinement),
    /// `body` does not run: the specification answers in one atomic step.
    #[track_caller]
    pub fn call(&self, op: S::Op, body: impl FnOnce() -> S::Ret) -> S::Ret {
        self.call_at(op, body, Site::caller())
    }

    pub(crate) fn call_at(&self, op: S::Op, body: impl FnOnce() -> S::Ret, site: Site) -> S::Ret {
        let mode = port::enter(site, |_: &mut AtomicObjects, run| {
            let (thread, (start, _)) = (run.thread(), run.position());
            if run.epoch() != self.epoch {
                let message = format!(
                    "the `Recorder` used at {site} belongs to another execution; create it inside the model"
                );
                run.fail(FailureKind::Usage, message);
                return None;
            }
            if let Some(outer) = run.histories().log.running(self.object, thread) {
                let message = format!(
                    "the call at {site} is nested in the call at {} on the same `Recorder`; record only the outer one",
                    outer.site
                );
                run.fail(FailureKind::Usage, message);
            }
            if !can_keep(&op, "operation", site, run) {
                return None;
            }
            let op = run.histories().cache_mut::<S>(self.object).number_op(&op);
            run.histories().log.invoke(self.object, thread, start, op, site);
            Some(run.settings().calls)
        });
        let Some(mode) = mode else { return body() };
        let pending = OpenCall(self.object);
        let ret = match mode {
            CallMode::Atomic => atomic::call::<S>(self.object, &op, site),
            _ => body(),
        };
        port::enter(site, |_: &mut AtomicObjects, run| {
            if !can_keep(&ret, "result", site, run) {
                return;
            }
            let (ret, (end, _)) =
                (run.histories().cache_mut::<S>(self.object).number_ret(&ret), run.position());
            let thread = run.thread();
            run.histories().log.respond(self.object, thread, end, ret);
        });
        std::mem::forget(pending);
        ret
    }
}

impl<S> Clone for Recorder<S> {
    fn clone(&self) -> Self {
        Recorder { ..*self }
    }
}

impl<S> fmt::Debug for Recorder<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Recorder<{}>", std::any::type_name::<S>())
    }
}
