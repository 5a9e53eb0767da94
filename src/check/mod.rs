//! The entry points: options, and the loop over executions.

pub mod advice;
mod buffering;
mod builder;
mod env;
mod explain;
mod judge;
mod log;
mod refine;
mod replay;
mod run;
mod scale;
mod scenario;
mod survey;

pub use builder::Builder;
pub use scale::Progress;
pub use scenario::{Role, Scenario};

/// Explores every execution of `test` under `Tso`, `Arm` and `Rc11`, and panics on a failure.
///
/// The same as `Builder::new().check(test)`.
#[track_caller]
pub fn model<F>(test: F)
where
    F: Fn() + Send + Sync,
{
    Builder::new().check(test);
}
