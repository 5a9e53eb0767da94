//! What a test calls. All of it reaches the runtime through [`port`](crate::runtime::port) alone.
//!
//! `types` is the front end of wmlin's own types, and `object` that of code which `cargo wmlin` has
//! rewritten. The other modules serve both.

mod atomics;
pub(crate) mod calls;
#[cfg(wmlin_object)]
pub(crate) mod object;
pub(crate) mod overrides;
pub(crate) mod types;
pub(crate) mod unseen;

/// The front end that this build has.
pub(crate) static FRONT_END: &dyn crate::runtime::port::FrontEnd = cfg_select! {
    wmlin_object => { &object::ObjectCode }
    _ => { &types::Types }
};

/// Runs `code` where the model does not see it. Under `cargo wmlin`, what it writes and allocates
/// outlasts the execution, so that a test can collect its outcomes. Otherwise it is only called.
///
/// Copy or clone what is to be kept inside `code`, since the model's own allocations start afresh
/// in each execution. Use none of wmlin's types there.
///
/// ```
/// use std::collections::BTreeSet;
/// use std::sync::Mutex;
/// use wmlin::sync::atomic::{AtomicU8, Ordering::Relaxed};
///
/// static X: AtomicU8 = AtomicU8::new(0);
/// let seen = Mutex::new(BTreeSet::new());
/// wmlin::model(|| {
///     wmlin::thread::spawn(|| X.store(1, Relaxed));
///     let value = X.load(Relaxed);
///     wmlin::outside(|| seen.lock().unwrap().insert(value));
/// });
/// assert_eq!(seen.into_inner().unwrap(), [0, 1].into());
/// ```
#[inline]
pub fn outside<R, F: FnOnce() -> R>(code: F) -> R {
    cfg_select! {
        wmlin_object => {
            let owned = if std::mem::needs_drop::<F>() { size_of::<F>() } else { 0 };
            let outside = object::Outside::new((&raw const code).expose_provenance(), owned);
            // Each side counts its own panics, so one must end on the side where it began.
            let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(code));
            drop(outside);
            result.unwrap_or_else(|payload| std::panic::resume_unwind(payload))
        }
        _ => { code() }
    }
}
