//! The way from one schedule to the next.

use super::picks::{LoomBound, Pick};
use super::races::can_be_contested;
use super::scheduler::Turn;
use super::states::{Budget, States};
use crate::base::mix;
use crate::explore::division::{Division, Fork, Schedules};
use crate::explore::tree::Search;
use crate::graph::{EventId, Format, Graph, Kind};

/// Whether `id` is an access that could have come before the last write, as far as its thread knew.
fn has_choices(graph: &Graph, id: EventId) -> bool {
    let event = &graph[id];
    event.is_access()
        && !event.paired
        && (event.op.format != Format::Hidden || event.variant > 0)
        && graph
            .slots(event.location)
            .iter()
            .rfind(|slot| slot.write < id)
            .is_some_and(|&last| !graph.hides(graph.previous(id), last))
}

impl LoomBound {
    /// The schedule, whose events end before `end`, has come to a known state.
    fn meet_known_state(&mut self, mut end: EventId) {
        let (mut marked, mut moved) = (0u64, 0u64);
        for pick in self.picks.iter_mut().rev() {
            let thread = 1 << pick.turn.thread;
            if marked & thread == 0 {
                pick.met_until = end.max(pick.met_until);
            }
            (marked, moved, end) = (marked | thread, moved | thread, pick.at);
            // The next event of a thread that has been blocked since then counts as made then.
            if pick.waiters & !moved != 0 {
                marked = 0;
            }
        }
    }

    /// The hash of `key` and the hold before the event `end`, and what a schedule with `turn` has left.
    fn state(&self, key: u64, turn: &Turn, end: EventId) -> (u64, Budget) {
        let hold = self.holds.current.filter(|&(first, _)| first < end);
        let left = self.bound - turn.preemptions - usize::from(hold.is_some());
        let name = hold.map_or(0, |(first, _)| self.states.name(first));
        // A shard sees only some of the races below the states that all shards have.
        let is_common = self.division.is_sharded() && left == self.bound;
        (mix(mix(key, is_common.into()), name), (left.min(u8::MAX.into()) as u8, turn.strays as u8))
    }

    /// The state in which the turn of `pick` begins.
    fn state_at(&self, pick: usize) -> (u64, Budget) {
        let Pick { at, turn, key, .. } = &self.picks[pick];
        self.state(mix(*key, u64::from(self.regions.explores(*at - 1))), turn, *at)
    }

    /// Whether a state is new. Those along a route were partly searched by another process.
    fn visit(&mut self, (key, budget): (u64, Budget)) -> bool {
        self.division.is_seeking() || self.states.visit(key, budget)
    }

    /// Looks at the events from `first` on. At a state that is known it drops the rest, and is false.
    fn visit_from(&mut self, search: &mut Search, first: EventId) -> bool {
        let graph = search.graph();
        let mut pick = self.picks.partition_point(|pick| pick.at <= first) - 1;
        let known = first.until(graph.end()).find(|&id| {
            if self.picks.get(pick + 1).is_some_and(|next| next.at == id) {
                pick += 1;
                self.visit(self.state_at(pick));
            }
            self.states.add(graph, id);
            self.find_races(graph, id);
            // The state between the halves of an update leads only to the one after them.
            if graph[id].paired && graph[id].kind == Kind::Read {
                return false;
            }
            // A look-up is slow, and saves nothing before an event that has other choices.
            if self.picks[pick].turn.preemptions == self.bound && !has_choices(graph, id) {
                return false;
            }
            let flags = 2
                | u64::from(self.regions.explores(id))
                | u64::from(graph[id].kind == Kind::Parked) << 2;
            let Pick { turn, key, .. } = &self.picks[pick];
            !self.visit(self.state(mix(*key, flags), turn, id + 1))
        });
        let Some(id) = known else { return true };
        search.truncate(id + 1);
        self.forget_from(id + 1);
        self.picks.pop_if(|pick| pick.at > id);
        self.meet_known_state(id + 1);
        false
    }

    /// Whether another thread may be able to run just before `id`.
    fn has_rival(&self, graph: &Graph, id: EventId) -> bool {
        let top = self.top();
        top.has_rivals
            || top.at.until(id).map(|id| &graph[id]).any(|event| {
                let may_wake = event.kind == Kind::Write && event.op.format == Format::Hidden;
                event.kind == Kind::Spawn || may_wake && top.waiters != 0
            })
    }

    /// Drops the events from `length` on, whatever choices they have left.
    fn abandon(&mut self, search: &mut Search, length: EventId) {
        while self.states.end() > length {
            search.truncate(self.states.end());
            self.states.pop(search.graph());
        }
        search.truncate(length);
        self.forget_from(length);
    }

    /// Drops what the last run added that has no other choices, and looks at the rest.
    fn end_run(&mut self, search: &mut Search) {
        search.undo_departure();
        search.drop_finishing_events();
        self.preempts_at = None;
        let is_given_up = std::mem::take(&mut self.holds.is_given_up);
        if let Some((first, _)) = self.holds.current.filter(|_| is_given_up) {
            self.cut = true;
            self.abandon(search, first + 1);
            self.picks.pop_if(|pick| pick.at > first);
        }
        if let Some(at) = self.futile_at.take() {
            self.abandon(search, at);
        }
        self.forget_from(search.graph().end());
        self.states.make_room(search.graph());
        self.visit_from(search, self.states.end());
    }

    /// Gives the last pick its next turn.
    fn next_turn(&mut self, graph: &Graph) -> bool {
        let (top, fork) = (self.picks.len() - 1, Fork::pick(graph.end()));
        if self.picks[top].left.is_empty() || !self.division.claims(fork) {
            return false;
        }
        let Turn { strays, preemptions, .. } = self.picks[top - 1].turn;
        while let Some(turn) = self.picks[top].left.pop() {
            if !self.may_stray(graph, strays, &turn) {
                continue;
            }
            let (key, is_first) = (turn.key(), preemptions == 0 && turn.preemptions > 0);
            let name = mix(mix(key, turn.preemptions as u64), turn.strays.into());
            (self.picks[top].key, self.picks[top].turn) = (key, turn);
            let state = self.state_at(top);
            let is_first = is_first
                && self.division.is_sharded()
                && self.holds.current.is_none()
                && !self.division.has_preempted_at(graph.end());
            if is_first && !self.division.owns(self.states.hash(state.0)) {
                continue;
            }
            if self.visit(state) {
                self.division.take(fork, name);
                return true;
            }
            self.meet_known_state(graph.end());
        }
        false
    }

    /// Gives `id`, the last event, its next choice.
    fn next_choice(&mut self, search: &mut Search, id: EventId) -> bool {
        if self.regions.explores(id) {
            return search.next_in_place(id, |graph| !self.refuses(graph, id));
        }
        match search.graph()[id].kind {
            Kind::Read => search.next_in_place(id, |graph| self.may_be_oldest(graph, id)),
            // It can still go before a store that is explored, which had no say in their order.
            Kind::Write => {
                search.next_in_place(id, |_| true)
                    && self.regions.explores(search.graph().slots_after(id)[0].write)
            }
            _ => false,
        }
    }

    /// Drops `id`, the last event, and tells whether a preemption before it is to be tried.
    fn leave(&mut self, search: &mut Search, id: EventId) -> bool {
        let top = self.picks.last_mut().expect("every event has a segment");
        let (begins_segment, was_met) = (top.at == id, id < top.met_until);
        top.met_until = id.min(top.met_until);
        let (graph, is_contested) = (search.graph(), self.states.is_contested(id));
        self.states.pop(graph);
        // The fairness bound leaves the later turns of an endless loop alone.
        let may_preempt = self.can_preempt() && !graph[id].frozen;
        let is_wanted = |it: &LoomBound| match may_preempt {
            true if it.division.is_seeking() => true,
            true if it.division.is_sharded() && it.preemptions() == 0 => {
                can_be_contested(graph, id) && it.division.owns(it.states.hash(it.top().key))
            }
            _ => is_contested || was_met && it.states.has_race(graph, id),
        };
        let matters = (may_preempt || !self.cut)
            && !begins_segment
            && graph[id].kind != Kind::Parked
            && self.regions.explores(id)
            && is_wanted(self)
            && self.has_rival(graph, id);
        search.truncate(id);
        self.cut |= matters && !may_preempt;
        matters && may_preempt && self.division.claims(Fork::preemption(id))
    }
}

impl Schedules for LoomBound {
    fn division(&mut self) -> &mut Division {
        &mut self.division
    }

    fn ready(&mut self) -> &mut Option<bool> {
        &mut self.ready
    }

    fn advance(&mut self, search: &mut Search) -> bool {
        self.end_run(search);
        loop {
            let length = search.graph().end();
            let Some(top) = self.picks.last() else { return false };
            if top.at == length {
                if self.next_turn(search.graph()) {
                    return true;
                }
                self.picks.pop();
                continue;
            }
            let id = length - 1;
            self.forget_from(id);
            if self.division.claims(Fork::choice(id)) && self.next_choice(search, id) {
                if self.visit_from(search, id) {
                    self.division.take_choice(search.graph(), id);
                    return true;
                }
            } else if self.leave(search, id) {
                self.preempts_at = Some(id);
                self.division.take(Fork::preemption(id), 1);
                return true;
            }
        }
    }

    fn preemptions(&self) -> usize {
        LoomBound::preemptions(self) + usize::from(self.preempts_at.is_some())
    }

    fn copy(&mut self) -> Box<dyn Schedules> {
        let mut tables = States::default();
        tables.adopt(&mut self.states);
        let copy = self.clone();
        self.states.adopt(&mut tables);
        Box::new(copy)
    }

    fn share(&mut self) {
        self.states.forget_open();
    }

    fn contested(&self, graph: &Graph) -> Vec<(Fork, u8)> {
        let is_contested = |&id: &EventId| {
            let pick = &self.picks[self.picks.partition_point(|pick| pick.at <= id) - 1];
            self.states.is_contested(id)
                || id < pick.met_until && self.states.has_had_race(graph, id)
        };
        let events = EventId::FIRST.until(self.states.end()).filter(is_contested);
        events
            .filter(|&id| can_be_contested(graph, id))
            .map(|id| (Fork::preemption(id), 1))
            .collect()
    }

    fn contest(&mut self, fork: Fork, _: u8) {
        if fork.event() < self.states.end() {
            self.states.contest(fork.event());
        }
    }
}
