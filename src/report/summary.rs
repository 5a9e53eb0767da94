//! The result of a search that found no failure.

use super::buffering::Buffering;
use super::{Clients, counted};
use crate::base::NotExhaustive;
use crate::memory::MemoryModel;
use std::collections::BTreeSet;
use std::fmt;

/// What was explored by a search that found no failure.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    searches: Vec<(MemoryModel, u64)>,
    /// Why it is not exhaustive.
    pub(crate) reasons: Vec<String>,
    /// What it has taken for granted, exhaustive or not.
    pub(crate) assumptions: BTreeSet<String>,
    pub(crate) ran_out_of_time: bool,
    /// The searches that a budget left no room for.
    unreached: Vec<MemoryModel>,
    pub(super) buffering: Buffering,
    pub(crate) clients: Option<Clients>,
}

impl Report {
    pub(crate) fn add(
        &mut self,
        model: MemoryModel,
        executions: u64,
        reasons: impl IntoIterator<Item = NotExhaustive>,
    ) {
        self.searches.push((model, executions));
        for reason in reasons {
            self.ran_out_of_time |= reason == NotExhaustive::TimeBudget;
            self.add_reason(reason);
        }
    }

    pub(crate) fn add_reason(&mut self, reason: impl fmt::Display) {
        let reason = reason.to_string();
        if !self.reasons.contains(&reason) {
            self.reasons.push(reason);
        }
    }

    pub(crate) fn add_unreached(&mut self, model: MemoryModel, why: NotExhaustive) {
        self.unreached.push(model);
        self.ran_out_of_time |= why == NotExhaustive::TimeBudget;
        self.add_reason(why);
    }

    /// Adds the searches of one more client.
    pub(crate) fn absorb(&mut self, other: Report) {
        for (model, executions) in other.searches {
            match self.searches.iter_mut().find(|(known, _)| *known == model) {
                Some((_, total)) => *total += executions,
                None => self.searches.push((model, executions)),
            }
        }
        other.reasons.into_iter().for_each(|reason| self.add_reason(reason));
        self.assumptions.extend(other.assumptions);
        match (&self.buffering, other.buffering) {
            (Buffering::Race(_), _) | (_, Buffering::Irrelevant) => {}
            (_, found) => self.buffering = found,
        }
    }

    /// The number of complete executions, summed over the memory models explored.
    pub fn executions(&self) -> u64 {
        self.searches.iter().map(|(_, executions)| executions).sum()
    }

    /// False if a bound or a budget may have left executions out. `Display` says which.
    pub fn is_exhaustive(&self) -> bool {
        self.reasons.is_empty()
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let search =
            |(model, executions): &(MemoryModel, u64)| format!("{executions} under {model}");
        let searches: Vec<_> = self.searches.iter().map(search).collect();
        write!(f, "no failure in {}", counted(self.executions(), "execution"))?;
        if !searches.is_empty() {
            write!(f, " ({})", searches.join(", "))?;
        }
        if let Some(clients) = &self.clients {
            clients.write(f, self.is_exhaustive())?;
        }
        if !self.is_exhaustive() {
            write!(f, "; not exhaustive: {}", self.reasons.join("; "))?;
        }
        if !self.unreached.is_empty() {
            let models: Vec<_> = self.unreached.iter().map(MemoryModel::to_string).collect();
            write!(f, "; not reached: {}", models.join(", "))?;
        }
        self.write_buffering(f)?;
        self.assumptions.iter().try_for_each(|words| write!(f, "; assumed that {words}"))
    }
}
