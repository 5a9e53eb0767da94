//! Which clients to check: the part of a scenario that does not depend on its types.

use super::space::Size;
use crate::report::Client;
use std::time::Duration;

#[derive(Debug)]
pub(super) struct Choices {
    pub size: Size,
    pub samples: Option<u64>,
    pub only: Option<Client>,
    pub shrink_time: Duration,
    pub expression: String,
}

impl Choices {
    pub fn new(expression: &str) -> Choices {
        Choices {
            size: Size { threads: 3, calls: 4, prefix: usize::MAX, suffix: usize::MAX },
            samples: None,
            only: None,
            shrink_time: Duration::from_secs(30),
            expression: expression.into(),
        }
    }
}

/// The methods that set a field `choices`.
macro_rules! choices {
    () => {
        crate::base::setters! {
            /// The most threads that run side by side: 1 to 63, by default 3.
            pub fn max_threads(threads: usize) => .choices.size.threads = threads;

            /// The most calls in a whole client, prefix and suffix included: 1 to 255, by default 4.
            pub fn max_calls(calls: usize) => .choices.size.calls = calls;

            /// The most calls before the threads start. By default only `max_calls` limits them.
            pub fn max_prefix(calls: usize) => .choices.size.prefix = calls;

            /// The most calls after the threads are joined. By default only `max_calls` limits them.
            pub fn max_suffix(calls: usize) => .choices.size.suffix = calls;

            /// Checks this many random clients instead of all, each with at least half of `max_calls`.
            /// [`sample_seed`](crate::Builder::sample_seed) chooses them, and one may come twice. The report is not
            /// exhaustive.
            pub fn sample_clients(clients: u64) => .choices.samples = Some(clients);

            /// Checks this client alone, whatever its size. It must keep to the roles.
            pub fn only(client: crate::Client) => .choices.only = Some(client);

            /// The time that shrinking may take; by default 30 seconds. Only a failure that sampling or
            /// a shard has found needs any: otherwise the first client that fails is the smallest.
            pub fn shrink_duration(time: std::time::Duration) => .choices.shrink_time = time;

            /// The expression that stands for this value in a printed test; by default `scenario()`, or
            /// for [`Calls`](crate::Calls) `calls()`.
            pub fn written_as(expression: &str) => .choices.expression = expression.into();
        }
    };
}

pub(super) use choices;
