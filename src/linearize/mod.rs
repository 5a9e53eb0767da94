//! Specifications, histories, and the search for an order of calls that explains them.

mod all_histories;
mod call;
mod call_set;
pub mod history;
mod order;
mod spec;
pub mod specs;
mod trail;

#[allow(unused_imports)]
pub(crate) use all_histories::check_timeline;
pub(crate) use call::Call;
pub(crate) use call_set::CallSet;
pub(crate) use order::{Violation, check_order};
pub use spec::{NondetSpec, Spec};

#[cfg(test)]
mod tests;
