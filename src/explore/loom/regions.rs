//! The parts of a run that a loom test has asked not to explore.

use crate::graph::EventId;

/// The turns of the switch in one run.
#[derive(Clone, Default)]
pub(super) struct Regions {
    /// Each event before which it was turned, and whether to on. In the order of the events.
    turns: Vec<(EventId, bool)>,
    /// The turns that threads make once they are resumed after a hint.
    pending: Vec<(usize, bool)>,
}

impl Regions {
    pub fn clear(&mut self) {
        self.turns.clear();
        self.pending.clear();
    }

    fn until(&self, id: EventId) -> usize {
        self.turns.partition_point(|&(at, _)| at <= id)
    }

    pub fn explores(&self, id: EventId) -> bool {
        self.turns[..self.until(id)].last().is_none_or(|&(_, explores)| explores)
    }

    pub fn turn(&mut self, thread: usize, next: Option<EventId>, explores: bool) {
        match next {
            Some(next) => self.turns.insert(self.until(next), (next, explores)),
            None => self.pending.push((thread, explores)),
        }
    }

    /// `thread` is about to add the event `next`.
    pub fn resume(&mut self, thread: usize, next: EventId) {
        let due = self.pending.extract_if(.., |&mut (it, _)| it == thread);
        self.turns.extend(due.map(|(_, explores)| (next, explores)));
    }

    pub fn take_back(&mut self, length: EventId) {
        self.turns.iter_mut().for_each(|(at, _)| *at = length.min(*at));
    }
}
