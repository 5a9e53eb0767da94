//! Finds out whether a loop that repeats itself ever ends.
//!
//! Its first turns are ordinary events. After those the thread goes *on trial*: it gets the same
//! answers from a provisional `Spin` event, which is much faster. If the loop ends, those turns
//! become events after all.

use super::{Attempt, Execution, Exploration, Request};
use crate::base::Site;
use crate::graph::{Event, EventId, Kind};
use crate::runtime::loops::{
    Cycle, LATER_PROOF, SETTLED_TURNS, Visit, asks_for, cycle, is_quiet, same_answer,
};
use crate::runtime::settings::CallMode;

/// Alike turns that stay ordinary events when no hint shows where the loop begins, because a few
/// separate tries through one helper function look just like its first turns.
const UNHINTED_TURNS: u32 = 3;

/// Turns before a trial.
const TRIAL_AFTER: u32 = 6;

/// The recorded calls of a loop that may stay, so that the last can show a new operation or result.
const MAX_KEPT_CALLS: usize = 32;

impl Execution {
    /// Gives a quiet turn the same answer as the last.
    pub(super) fn answer_quiet_turn(
        &mut self,
        event: &Event,
        visit: &Visit,
        request: &Request,
    ) -> Option<Attempt> {
        if event.streak.is_multiple_of(8) || event.streak == TRIAL_AFTER {
            let proof = self.exploration.loops.proof(event.site);
            if event.streak >= proof && self.try_collapse(event, proof)
                || self.try_trial(event, request, proof)
            {
                return Some(Attempt::Retry);
            }
        }
        let rank = same_answer(self.graph(), visit.id);
        self.run.threads.slice = self.run.threads.slice.max(1);
        let is_last = rank == self.graph().top(event.location);
        let id = match is_last || self.exploration.wants_news(visit.hinted) {
            true => Some(self.exploration.add(*event)),
            false => self.exploration.search.add_at(*event, rank, 0),
        };
        if let Some(id) = id {
            return Some(self.complete(id, request));
        }
        // With  A: while lock.swap(1) == 1 {}   B: lock.swap(0)  each new swap of A can take the
        // write that B took, which B must then take from A, and so on for ever. A's turns never run
        // back to back, so no trial begins. Such a loop is therefore collapsed after fewer turns:
        // `LATER_PROOF`, or `UNHINTED_TURNS` where the line is known to spin.
        let loops = &self.exploration.loops;
        let fewer = if loops.spins(event.site) { UNHINTED_TURNS } else { LATER_PROOF };
        let turns = loops.limit.unwrap_or(fewer);
        (self.graph()[visit.id].paired && self.try_collapse(event, turns)).then_some(Attempt::Retry)
    }

    #[cold]
    fn try_trial(&mut self, next: &Event, request: &Request, proof: u32) -> bool {
        // A turn that makes one read several times has settled only after more visits to it.
        let is_due = next.streak == TRIAL_AFTER || next.streak.is_power_of_two();
        if !is_due || self.exploration.wants_news(true) {
            return false;
        }
        let graph = self.graph();
        let Some(Cycle { period, start }) = cycle(graph, next, SETTLED_TURNS) else { return false };
        let events = graph.thread(self.current());
        let (turns, settled) =
            ((events.len() as u32 - start) / period, (SETTLED_TURNS * period) as usize);
        // Another thread's event among the last turns could forbid the next.
        if turns >= proof || events[events.len() - settled] + settled as u32 != graph.end() {
            return false;
        }
        // A trial that ended before its first answer would begin again, for ever.
        if !self.repeats(request, &graph[events[events.len() - period as usize]]) {
            return false;
        }
        self.add_spin(self.current(), period, (proof - turns) * period, next.site);
        self.run.set_behind(1);
        self.run.on_trial = true;
        true
    }

    fn repeats(&self, request: &Request, event: &Event) -> bool {
        asks_for(&self.run.objects, request, event) && request.op.args == event.op.args
    }

    /// Answers an operation of the thread on trial, or gives the verdict.
    pub(super) fn continue_trial(&mut self, marker: EventId, request: &Request) -> Attempt {
        let (graph, skipped) = (self.exploration.search.graph(), self.running().skipped);
        if skipped == 0 {
            self.run.performed.push(marker);
        }
        let turn = graph.turn_of(self.current(), graph[marker].index);
        let id = turn[skipped as usize % turn.len()];
        let repeats = self.repeats(request, &graph[id]);
        if repeats && u64::from(skipped) < graph[marker].value {
            return self.skip(marker, id);
        }
        let (period, next) = (turn.len(), graph[id]);
        self.take_back(marker);
        self.run.set_behind(0);
        self.run.on_trial = false;
        match repeats.then(|| cycle(self.graph(), &next, SETTLED_TURNS)).flatten() {
            Some(cycle) => {
                let length = self.graph().thread(self.current()).len() as u32;
                let missing = self.needed_for_calls(cycle).saturating_sub(length);
                let added = missing.next_multiple_of(cycle.period).min(skipped);
                self.record_trial_turns(cycle.period as usize, added);
                self.collapse(cycle, skipped - added, next.site);
            }
            None => self.record_trial_turns(period, skipped),
        }
        Attempt::Retry
    }

    /// Forgets the events from `length` on, all added in this run.
    fn take_back(&mut self, length: EventId) {
        self.exploration.search.truncate(length);
        self.exploration.strategy.take_back(length);
        while self.run.performed.last().is_some_and(|&id| id >= length) {
            self.run.performed.pop();
        }
    }

    /// Adds the `count` events that the thread went through on trial.
    fn record_trial_turns(&mut self, period: usize, count: u32) {
        let thread = self.current();
        let end = self.graph().thread(thread).len() + count as usize;
        while self.graph().thread(thread).len() < end {
            let events = self.graph().thread(thread);
            let earlier = events[events.len() - period];
            let model = self.graph()[earlier];
            let mut event = Event::new(model.kind, thread, model.op, model.site);
            (event.location, event.hint) = (model.location, model.hint);
            let id = if model.kind == Kind::Read {
                event.streak = model.streak + 1;
                let rank = same_answer(self.graph(), earlier);
                let added = self.exploration.search.add_at(event, rank, 0);
                added.expect("a settled turn can be repeated")
            } else {
                self.exploration.search.add(event)
            };
            if model.paired {
                self.graph_mut()[id + 1].hint = self.graph().at(thread, model.index + 1).hint;
            }
            self.run.performed.push(id);
        }
        let thread = &mut self.run.threads[thread];
        (thread.cursor, thread.skipped, thread.single_read.1) = (end as u32, 0, 0);
    }

    #[cold]
    fn try_collapse(&mut self, next: &Event, turns: u32) -> bool {
        let found = cycle(self.graph(), next, turns);
        found.inspect(|&cycle| self.collapse(cycle, 0, next.site)).is_some()
    }

    /// How many of the thread's events must stay for the history to have each kind of call that
    /// `cycle` has made. If that is too many, the search says so instead.
    fn needed_for_calls(&mut self, Cycle { start, .. }: Cycle) -> u32 {
        let Exploration { settings, histories, .. } = &mut self.exploration;
        if settings.semantics.criterion.is_none() || settings.calls != CallMode::Checked {
            return start;
        }
        let end = histories.log.last_new_call(self.run.threads.current, start, MAX_KEPT_CALLS);
        histories.has_unjudged_calls |= end.is_none();
        end.unwrap_or(start)
    }

    /// Replaces most turns of `cycle`, and `unrecorded` further events of it, by a `Spin` event.
    fn collapse(&mut self, cycle: Cycle, unrecorded: u32, site: Site) {
        let (Cycle { period, start }, for_calls) = (cycle, self.needed_for_calls(cycle));
        let (graph, thread) = (self.exploration.search.graph(), self.current());
        let events = graph.thread(thread);
        let length = events.len() as u32;
        let hinted = (start..start + period).any(|index| graph.at(thread, index).hint.is_some());
        let before = events[..start as usize].iter().rev().find(|&&id| !is_quiet(graph, id));
        let spun_before =
            before.is_some_and(|&id| graph[id].kind == Kind::Spin && graph[id].site == site);
        let turns = if hinted || spun_before { 1 } else { UNHINTED_TURNS };
        let wanted = for_calls.max(start + period * turns);
        // Only what this run added, and nothing has followed, can be taken back.
        let added = self.run.retraced.until(graph.end());
        let own = added.rev().take_while(|&id| graph[id].thread() == thread);
        let removed = (own.count() as u32).min(length.saturating_sub(wanted)) / period * period;

        self.exploration.loops.learn(false, graph, &events[(length - period) as usize..]);
        self.take_back(graph.end() - removed);
        let marker = self.add_spin(thread, period, removed + unrecorded, site);
        self.run.performed.push(marker);
        self.leave_spin(length - removed);
    }
}
