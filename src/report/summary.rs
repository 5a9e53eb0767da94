//! The result of a search that found no failure.

use super::Clients;
use super::buffering::Buffering;
use crate::memory::MemoryModel;
use crate::runtime::Gap;
use std::fmt;

/// What was explored by a search that found no failure.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    legs: Vec<(MemoryModel, u64)>,
    /// Why it is not exhaustive. They are text, which a checkpoint can carry.
    gaps: Vec<String>,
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
        gaps: impl IntoIterator<Item = impl fmt::Display>,
    ) {
        self.legs.push((model, executions));
        gaps.into_iter().for_each(|gap| self.add_gap(gap));
    }

    pub(crate) fn add_gap(&mut self, gap: impl fmt::Display) {
        let gap = gap.to_string();
        if !self.gaps.contains(&gap) {
            self.gaps.push(gap);
        }
    }

    pub(crate) fn add_unreached(&mut self, model: MemoryModel, why: Gap) {
        self.unreached.push(model);
        self.add_gap(why);
    }

    pub(crate) fn ran_out_of_time(&self) -> bool {
        self.gaps.contains(&Gap::TimeBudget.to_string())
    }

    /// Adds the searches of one more client.
    pub(crate) fn absorb(&mut self, other: Report) {
        for (model, executions) in other.legs {
            match self.legs.iter_mut().find(|(known, _)| *known == model) {
                Some((_, total)) => *total += executions,
                None => self.legs.push((model, executions)),
            }
        }
        other.gaps.into_iter().for_each(|gap| self.add_gap(gap));
        match (&self.buffering, other.buffering) {
            (Buffering::Race(_), _) | (_, Buffering::Irrelevant) => {}
            (_, found) => self.buffering = found,
        }
    }

    /// The number of complete executions, summed over the memory models explored.
    pub fn executions(&self) -> u64 {
        self.legs.iter().map(|(_, executions)| executions).sum()
    }

    /// False if a bound or a budget may have left executions out. `Display` says which.
    pub fn is_exhaustive(&self) -> bool {
        self.gaps.is_empty()
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let legs: Vec<_> = self
            .legs
            .iter()
            .map(|(model, executions)| format!("{executions} under {model}"))
            .collect();
        let plural = if self.executions() == 1 { "" } else { "s" };
        write!(f, "no failure in {} execution{plural}", self.executions())?;
        if !legs.is_empty() {
            write!(f, " ({})", legs.join(", "))?;
        }
        if let Some(clients) = &self.clients {
            clients.write(f, self.is_exhaustive())?;
        }
        if !self.is_exhaustive() {
            write!(f, "; not exhaustive: {}", self.gaps.join("; "))?;
        }
        if !self.unreached.is_empty() {
            let models: Vec<_> = self.unreached.iter().map(MemoryModel::to_string).collect();
            write!(f, "; not reached: {}", models.join(", "))?;
        }
        self.write_buffering(f)
    }
}
