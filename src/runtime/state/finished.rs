//! A run that has ended, as judges and reports read it.

use super::{Extensions, Fit};
use crate::graph::{EventId, Graph};
use crate::linearize::HistoryChecker;
use crate::memory::Model;
use crate::runtime::objects::Objects;
use crate::runtime::settings::Settings;
use crate::runtime::threads::{Stacks, Threads};
use crate::seed::Seed;

pub(crate) struct Finished<'a> {
    pub settings: &'a Settings,
    pub graph: &'a Graph,
    pub model: &'a dyn Model,
    /// The events in the order they ran, without write halves and parked reads.
    pub performed: &'a [EventId],
    pub threads: &'a Threads,
    pub objects: &'a Objects,
    pub histories: &'a HistoryChecker,
    pub stacks: Option<&'a Stacks>,
    pub extensions: &'a Extensions,
    pub fit: Fit,
    pub is_revised: bool,
    pub counts: &'a [u32],
}

impl Finished<'_> {
    pub fn seed(&self) -> Seed {
        Seed::of(self.settings.semantics, self.is_revised, self.graph, self.performed)
            .with_counts(self.counts)
    }
}
