//! Specifications, histories, and the search for an order of calls that explains them.

mod all_histories;
mod basis;
mod cache;
mod call;
mod call_log;
mod call_set;
mod checker;
mod criterion;
mod excuse;
pub mod history;
mod lead;
mod order;
mod repeats;
mod sketch;
mod spec;
pub mod specs;
mod state_table;
mod states;
mod time_limit;
mod timeline;
mod trail;

use all_histories::{check_some_histories, check_timeline};
pub(crate) use cache::MANY_CALLS;
use call::Call;
pub(crate) use call_log::LoggedCall;
pub(crate) use call_set::CallSet;
pub(crate) use checker::{HistoryChecker, Rejection};
pub use criterion::Criterion;
pub(crate) use excuse::{Excuse, Excuses};
pub(crate) use order::Violation;
use order::check_order;
pub use spec::{NondetSpec, Spec};
use state_table::StateTable;
use time_limit::Clock;
pub(crate) use time_limit::{Overdue, until};
pub(crate) use timeline::Unbuffered;

#[cfg(test)]
mod tests;
