//! The seed of a scenario: a generated client, and one of its executions.
//!
//! Version 1 is `c1-`, the client, a hyphen, and the execution's own seed. The client is a list of
//! numbers, written as in that seed. It holds the prefix, the suffix and then each thread, as a
//! number of calls and three numbers for each call: its role, its operation and its value.
//! Later releases must read all of this unchanged.

use super::Seed;
use super::codec::{UNKNOWN, decode, encode, tidied, unknown_version, version};
use std::fmt;
use std::str::FromStr;

const PREFIX: &str = "c1-";

/// One call, by the places of its role in the scenario and of its operation in the role.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct PlannedCall {
    pub role: usize,
    pub op: usize,
    /// Zero for an operation that takes none.
    pub value: u8,
}

/// A client, as numbers. No thread is empty, and all the calls of a thread have one role.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Plan {
    pub prefix: Vec<PlannedCall>,
    pub threads: Vec<Vec<PlannedCall>>,
    pub suffix: Vec<PlannedCall>,
}

impl Plan {
    pub fn calls(&self) -> impl Iterator<Item = &PlannedCall> {
        self.prefix.iter().chain(self.threads.iter().flatten()).chain(&self.suffix)
    }

    pub fn calls_mut(&mut self) -> impl Iterator<Item = &mut PlannedCall> {
        self.prefix.iter_mut().chain(self.threads.iter_mut().flatten()).chain(&mut self.suffix)
    }

    pub fn size(&self) -> usize {
        self.calls().count()
    }

    fn from_numbers(mut numbers: &[u32]) -> Option<Plan> {
        let mut parts = Vec::new();
        while let Some((&count, rest)) = numbers.split_first() {
            let (own, rest) = rest.split_at_checked((count as usize).checked_mul(3)?)?;
            let call = |&[role, op, value]: &[u32; 3]| {
                let value = value.try_into().ok()?;
                Some(PlannedCall { role: role as usize, op: op as usize, value })
            };
            parts.push(own.as_chunks().0.iter().map(call).collect::<Option<Vec<_>>>()?);
            numbers = rest;
        }
        let mut parts = parts.into_iter();
        let plan = Plan { prefix: parts.next()?, suffix: parts.next()?, threads: parts.collect() };
        let has_one_role = |calls: &Vec<PlannedCall>| {
            calls.first().is_some_and(|first| calls.iter().all(|call| call.role == first.role))
        };
        plan.threads.iter().all(has_one_role).then_some(plan)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ClientSeed {
    pub plan: Plan,
    pub execution: Seed,
}

impl ClientSeed {
    /// Whether `text` begins as such a seed does, of any version.
    pub fn is_meant(text: &str) -> bool {
        version(&tidied(text), 'c').is_some()
    }
}

impl fmt::Display for ClientSeed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Plan { prefix, threads, suffix } = &self.plan;
        let mut numbers = Vec::new();
        for calls in [prefix, suffix].into_iter().chain(threads) {
            numbers.push(calls.len() as u64);
            for call in calls {
                numbers.extend([call.role as u64, call.op as u64, call.value.into()]);
            }
        }
        write!(f, "{PREFIX}{}-{}", encode(numbers), self.execution)
    }
}

impl FromStr for ClientSeed {
    type Err = String;

    fn from_str(text: &str) -> Result<ClientSeed, String> {
        let text = tidied(text);
        let Some(rest) = text.strip_prefix(PREFIX) else {
            let unprefixed = format!("the seed of a scenario begins with `{PREFIX}`");
            return Err(unknown_version(&text, 'c').unwrap_or(unprefixed));
        };
        let (client, execution) = rest.split_once('-').ok_or("it was cut short")?;
        let plan = Plan::from_numbers(&decode(client)?).ok_or(UNKNOWN)?;
        Ok(ClientSeed { plan, execution: execution.parse()? })
    }
}
