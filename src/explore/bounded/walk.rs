//! The way from one schedule to the next.

use super::schedules::{Bounded, Pick, Reasons, TO_LET_BLOCK, TO_READ_NEWER};
use crate::explore::division::{Division, Fork, Schedules};
use crate::explore::strategy::Strategy;
use crate::explore::tree::{Search, run_hash_of};
use crate::graph::{Event, EventId, Graph, Kind};

/// All that a race could give.
fn possible_reasons(event: &Event) -> Reasons {
    match event.kind {
        Kind::Read | Kind::Parked if event.op.rule.locked => TO_READ_NEWER | TO_LET_BLOCK,
        Kind::Read | Kind::Parked => TO_READ_NEWER,
        _ => 0,
    }
}

impl Bounded {
    /// Whether the races below lie in other shards too, so that any fork may be needed.
    fn is_above_shards(&self) -> bool {
        self.division.is_sharded() && self.bound > 0 && self.preemptions() == 0
    }

    /// Gives the last pick, which begins at `at`, its next candidate.
    fn next_candidate(&mut self, at: EventId) -> bool {
        let is_wanted = self.division.is_seeking() || self.is_above_shards();
        let top = self.picks.last_mut().expect("it has been found");
        top.tried |= top.chosen.map_or(0, |chosen| 1 << chosen);
        let left = top.candidates & !top.tried;
        let is_wanted = std::mem::take(&mut top.contested) || is_wanted;
        if !is_wanted || left == 0 || !self.division.claims(Fork::pick(at)) {
            return false;
        }
        let chosen = if left & top.awake != 0 { left & top.awake } else { left }.trailing_zeros();
        (top.chosen, top.reads_from, top.justified_at) =
            (Some(chosen as usize), EventId::FIRST, at);
        self.analysed = at;
        self.division.take(Fork::pick(at), chosen.into());
        true
    }

    /// Drops `id`, the last event, and returns the reasons to try a preemption before it.
    fn leave(&mut self, search: &mut Search, id: EventId) -> Reasons {
        let (graph, mut reasons) = (search.graph(), self.reasons[id.index()]);
        if self.picks.last().is_none_or(|top| top.justified_at >= id) {
            reasons = 0;
        } else if self.preemptions() >= self.bound {
            self.cut |= std::mem::take(&mut reasons) != 0;
        } else {
            if self.is_above_shards() {
                reasons = possible_reasons(&graph[id]);
                reasons *= u8::from(reasons != 0 && self.division.owns(run_hash_of(graph, id)));
            }
            reasons = self.division.claim(Fork::preemption(id), reasons);
        }
        search.truncate(id);
        self.reasons.truncate(id.index());
        reasons
    }
}

impl Schedules for Bounded {
    fn division(&mut self) -> &mut Division {
        &mut self.division
    }

    fn ready(&mut self) -> &mut Option<bool> {
        &mut self.ready
    }

    fn advance(&mut self, search: &mut Search) -> bool {
        if !search.undo_departure() {
            self.find_races(search.graph());
        }
        search.drop_finishing_events();
        let length = search.graph().end();
        self.take_back(length);
        self.reasons.resize(length.index(), 0);
        loop {
            let length = search.graph().end();
            let Some(top) = self.picks.last() else { return false };
            if top.at == length {
                if self.next_candidate(length) {
                    return true;
                }
                self.picks.pop();
                continue;
            }
            let id = length - 1;
            self.analysed = id;
            if self.division.claims(Fork::choice(id))
                && search.next_in_place(id, |graph| !self.is_futile(graph, id))
            {
                self.reasons.resize(search.graph().len() as usize, 0);
                self.division.take_choice(search.graph(), id);
                return true;
            }
            if let reasons @ 1.. = self.leave(search, id) {
                self.picks.push(Pick::new(id, reasons));
                self.division.take(Fork::preemption(id), reasons.into());
                return true;
            }
        }
    }

    fn preemptions(&self) -> usize {
        self.picks.iter().filter(|pick| pick.preempted != 0).count()
    }

    fn copy(&mut self) -> Box<dyn Schedules> {
        Box::new(self.clone())
    }

    fn contested(&self, _: &Graph) -> Vec<(Fork, u8)> {
        let picks = self.picks.iter().map(|pick| (Fork::pick(pick.at), u8::from(pick.contested)));
        let events = (0..).map(|id| Fork::preemption(EventId(id))).zip(self.reasons.clone());
        picks.chain(events).filter(|&(_, reasons)| reasons != 0).collect()
    }

    fn contest(&mut self, fork: Fork, reasons: u8) {
        if fork.is_pick() {
            let picks = self.picks.iter_mut().filter(|pick| pick.at == fork.event());
            picks.for_each(|pick| pick.contested = true);
        } else if let Some(known) = self.reasons.get_mut(fork.event().index()) {
            *known |= reasons;
        }
    }
}
