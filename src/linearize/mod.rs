//! Specifications, histories, and the search for an order of calls that explains them.

mod all_histories;
mod book;
mod call;
mod call_log;
mod call_set;
mod criterion;
pub mod history;
mod ledger;
mod machine;
mod order;
mod sketch;
mod spec;
pub mod specs;
mod timeline;
mod trail;

use all_histories::{check_some_histories, check_timeline};
pub(crate) use book::MANY_CALLS;
use call::Call;
use call_set::CallSet;
pub use criterion::Criterion;
pub(crate) use ledger::{Ledger, Rejection};
use machine::Machine;
use order::{Violation, check_order};
pub use spec::{NondetSpec, Spec};
pub(crate) use timeline::Unbuffered;

#[cfg(test)]
mod tests;
