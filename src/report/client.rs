//! The clients of a scenario: one as a value, and the count of all.

use super::{Report, counted};
use std::fmt;

/// One client of a [`Scenario`](crate::Scenario): a sequential prefix, threads that run side by
/// side, and a sequential suffix.
///
/// A role is given by its name, and an operation by its `Debug` text. A client can thus be written
/// as code whatever the types are, and a failure prints one for [`only`](crate::Scenario::only).
///
/// ```
/// let client = wmlin::Client::new()
///     .prefix("owner", &["Put(1)"])
///     .thread("owner", &["Put(2)", "Take"])
///     .thread("thief", &["Steal"]);
/// assert_eq!(client.to_string(), "Put(1); (Put(2); Take || Steal)");
/// assert_eq!((client.calls(), client.threads()), (4, 2));
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[must_use]
pub struct Client {
    pub(crate) prefix: Vec<ClientCall>,
    pub(crate) threads: Vec<Vec<ClientCall>>,
    pub(crate) suffix: Vec<ClientCall>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ClientCall {
    pub role: String,
    pub op: String,
}

fn steps(role: &str, ops: &[&str]) -> impl Iterator<Item = ClientCall> {
    ops.iter().map(move |&op| ClientCall { role: role.into(), op: op.into() })
}

impl Client {
    /// A client with no calls.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds calls to those that are made, one after another, before the threads start.
    pub fn prefix(mut self, role: &str, ops: &[&str]) -> Self {
        self.prefix.extend(steps(role, ops));
        self
    }

    /// Adds a thread.
    pub fn thread(mut self, role: &str, ops: &[&str]) -> Self {
        self.threads.push(steps(role, ops).collect());
        self
    }

    /// Adds calls to those that are made, one after another, when the threads have been joined.
    pub fn suffix(mut self, role: &str, ops: &[&str]) -> Self {
        self.suffix.extend(steps(role, ops));
        self
    }

    /// The number of calls, those of the prefix and the suffix included.
    pub fn calls(&self) -> usize {
        self.prefix.len() + self.threads.iter().map(Vec::len).sum::<usize>() + self.suffix.len()
    }

    /// The number of threads that run side by side.
    pub fn threads(&self) -> usize {
        self.threads.len()
    }
}

/// The calls on one line, without their roles: `Put(1); (Take || Steal)`.
impl fmt::Display for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let line = |steps: &Vec<ClientCall>| {
            steps.iter().map(|step| step.op.as_str()).collect::<Vec<_>>().join("; ")
        };
        let mut middle = self.threads.iter().map(line).collect::<Vec<_>>().join(" || ");
        if !middle.is_empty() && self.prefix.len() + self.suffix.len() > 0 {
            middle = format!("({middle})");
        }
        let mut parts = vec![line(&self.prefix), middle, line(&self.suffix)];
        parts.retain(|part| !part.is_empty());
        f.pad(&parts.join("; "))
    }
}

/// What became of the clients of a scenario.
#[derive(Clone, Debug, Default)]
pub(crate) struct Clients {
    /// The size that was enumerated, in words. `None` if the clients were sampled or given.
    pub size: Option<String>,
    pub checked: u64,
    pub symmetric: u64,
    pub blocking: u64,
    pub disallowed: u64,
}

impl Clients {
    pub(super) fn write(&self, f: &mut fmt::Formatter<'_>, is_exhaustive: bool) -> fmt::Result {
        write!(f, " of {}", counted(self.checked, "client"))?;
        if let Some(size) = self.size.as_ref().filter(|_| is_exhaustive) {
            // A symmetric client has been checked in another form. The others have not.
            match self.blocking + self.disallowed {
                0 => write!(f, ": every client of {size}")?,
                _ => write!(f, ": all but the skipped clients of {size}")?,
            }
        }
        let reasons = [
            (self.symmetric, "with the same threads in another order"),
            (self.blocking, "that can block under the specification"),
            (self.disallowed, "that `only_if` rules out"),
        ];
        let skipped = reasons.iter().filter(|(count, _)| *count > 0);
        let skipped: Vec<_> = skipped.map(|(count, why)| format!("{count} {why}")).collect();
        if !skipped.is_empty() {
            write!(f, "; skipped {}", skipped.join(", "))?;
        }
        Ok(())
    }
}

impl Report {
    /// The clients of a [`Scenario`](crate::Scenario) that were checked. Zero for any other test.
    pub fn clients(&self) -> u64 {
        self.clients.as_ref().map_or(0, |clients| clients.checked)
    }

    /// The clients that were skipped as another with the same threads in another order.
    pub fn symmetric_clients(&self) -> u64 {
        self.clients.as_ref().map_or(0, |clients| clients.symmetric)
    }

    /// The clients that were skipped since they can block under the specification. Nothing is known
    /// of what the implementation does with them.
    pub fn blocking_clients(&self) -> u64 {
        self.clients.as_ref().map_or(0, |clients| clients.blocking)
    }
}
