//! Records the calls on an object, to be checked against its specification.

use super::fault::FailureKind;
use super::{checked, client, try_checked};
use crate::graph::{NONE, Site};
use crate::linearize::NondetSpec;
use std::fmt;
use std::marker::PhantomData;
use std::panic::Location;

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

/// Leaves a call pending if its body panics.
struct Pending(u32);

impl Drop for Pending {
    fn drop(&mut self) {
        try_checked(|x| x.ledger.log.respond(self.0, x.threads[x.current].position(), NONE));
    }
}

impl<S: NondetSpec> Recorder<S> {
    /// Starts an empty history for an object whose state is `spec`.
    #[track_caller]
    pub fn new(spec: S) -> Self {
        checked(Location::caller(), |x| {
            if x.patience().is_some() {
                x.open_specification(&spec);
            }
            Recorder { epoch: x.objects.epoch(), object: x.ledger.open(spec), spec: PhantomData }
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
        self.call_at(op, body, Location::caller())
    }

    pub(crate) fn call_at(&self, op: S::Op, body: impl FnOnce() -> S::Ret, site: Site) -> S::Ret {
        let mut patience = None;
        let call = checked(site, |x| {
            patience = x.patience();
            if x.objects.epoch() != self.epoch {
                let message = format!(
                    "the `Recorder` used at {site} belongs to another execution; create it inside the model"
                );
                x.fail(FailureKind::Usage, message);
                return None;
            }
            if let Some(outer) = x.ledger.log.running(self.object, x.current) {
                let message = format!(
                    "the call at {site} is nested in the call at {} on the same `Recorder`; record only the outer one",
                    outer.site
                );
                x.fail(FailureKind::Usage, message);
            }
            let op = x.ledger.book_mut::<S>(self.object).number_op(&op);
            Some(x.ledger.log.invoke(
                self.object,
                x.current,
                x.threads[x.current].position(),
                op,
                site,
            ))
        });
        let Some(call) = call else {
            return body();
        };
        let pending = Pending(call);
        let ret = match patience {
            None => body(),
            Some(patience) => client::call::<S>(self.object, &op, patience, site),
        };
        checked(site, |x| {
            let ret = x.ledger.book_mut::<S>(self.object).number_ret(&ret);
            x.ledger.log.respond(call, x.threads[x.current].position(), ret);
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
