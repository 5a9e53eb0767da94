//! Finds out whether a loop that repeats itself ever ends.
//!
//! Its first turns are ordinary events. After those the thread goes *on trial*: it gets the same
//! answers from a provisional `Spin` event, which is much faster. If the loop ends, those turns
//! become events after all.

use super::collapse::MAX_FOLLOWED;
use super::{Attempt, Execution, Request};
use crate::graph::{Event, EventId, Kind};
use crate::runtime::loops::{
    Cycle, Endless, LATER_PROOF, Locals, SETTLED_TURNS, Trial, Visit, asks_for, cycle, same_answer,
};

/// Turns before a trial.
const TRIAL_AFTER: u32 = 6;

/// The rests, of 256 hints each, that may stand for one turn of a proof. Long back-off makes it
/// shorter, since all its hints must be run.
const RESTS_PER_TURN: u32 = 2;

/// The same for all the turns in which locals still change.
const RESTS_WHILE_CHANGING: u32 = 1 << 18;

/// The turns of a proof that is `turns` long where there is no back-off.
pub(super) fn shortened(turns: u32, rests_per_turn: u32) -> u32 {
    (u64::from(turns) * u64::from(RESTS_PER_TURN) / u64::from(rests_per_turn.max(RESTS_PER_TURN)))
        .max(1) as u32
}

impl Execution {
    /// Gives a quiet turn the same answer as the last.
    pub(super) fn answer_quiet_turn(
        &mut self,
        event: &Event,
        visit: &Visit,
        request: &Request,
    ) -> Option<Attempt> {
        self.sample_locals(request);
        if event.streak.is_multiple_of(8) || event.streak == TRIAL_AFTER {
            let proofs = [Endless::Spins, Endless::Counts]
                .map(|kind| self.exploration.loops.proof(kind, event.site));
            let is_due = event.streak >= proofs[0].max(proofs[1])
                || event.streak >= proofs[0].min(proofs[1])
                    && (event.streak.is_power_of_two() || !self.sees_locals());
            if is_due && self.try_collapse(event, proofs) || self.try_trial(event, request) {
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
        // back to back, so no trial begins. Such a loop is therefore collapsed after fewer turns.
        let loops = &self.exploration.loops;
        let proofs = [Endless::Spins, Endless::Counts].map(|kind| {
            let fewer = if loops.knows(kind, event.site) { SETTLED_TURNS } else { LATER_PROOF };
            loops.limit.unwrap_or(fewer)
        });
        (self.graph()[visit.id].paired && self.try_collapse(event, proofs))
            .then_some(Attempt::Retry)
    }

    /// Collapses a loop that has made the turns that its kind needs: one that spins, or that counts.
    #[cold]
    fn try_collapse(&mut self, next: &Event, [spins, counts]: [u32; 2]) -> bool {
        let Some(found) = cycle(self.graph(), next, spins.min(counts)) else { return false };
        let locals = self.judge_locals(found);
        let turns = (self.running().cursor - found.start) / found.period;
        let is_proved = turns >= if locals == Locals::Change { counts } else { spins };
        if is_proved {
            self.collapse(found, locals, 0, 0, next.site);
        }
        is_proved
    }

    #[cold]
    fn try_trial(&mut self, next: &Event, request: &Request) -> bool {
        // A turn that makes one read several times has settled only after more visits to it.
        let is_due = next.streak == TRIAL_AFTER || next.streak.is_power_of_two();
        if !is_due || self.exploration.wants_news(true) {
            return false;
        }
        let graph = self.graph();
        let Some(cycle) = cycle(graph, next, SETTLED_TURNS) else { return false };
        let (events, period) = (graph.thread(self.current()), cycle.period);
        let settled = (SETTLED_TURNS * period) as usize;
        // Another thread's event among the last turns could forbid the next.
        if events[events.len() - settled] + settled as u32 != graph.end() {
            return false;
        }
        // A trial that ended before its first answer would begin again, for ever.
        if !self.repeats(request, &graph[events[events.len() - period as usize]]) {
            return false;
        }
        let rests = self.running().rests;
        let mut trial = Trial { cycle, locals: None, first_rests: rests, rests, turn_rests: 0 };
        let length = self.extend_trial(&mut trial, next);
        if length == 0 {
            return false;
        }
        self.add_spin(self.current(), period, length, next.site);
        self.run.set_behind(1);
        self.run.trial = Some(trial);
        true
    }

    /// The events that `trial` is to have, as far as is known before the turn that begins with
    /// `next`. That is one more turn while the locals change, or their back-off is not measured.
    fn extend_trial(&self, trial: &mut Trial, next: &Event) -> u32 {
        let (loops, thread) = (&self.exploration.loops, self.running());
        let (Cycle { period, start }, locals) = (trial.cycle, self.judge_locals(trial.cycle));
        let made = (thread.position() - start) / period;
        trial.turn_rests = thread.rests - std::mem::replace(&mut trial.rests, thread.rests);
        let (proof, is_watched) = match locals {
            Locals::Change => {
                let proof = loops.proof(Endless::Counts, next.site);
                let followed = loops.limit.unwrap_or(proof.min(MAX_FOLLOWED));
                let rests = thread.rests - trial.first_rests;
                (proof, made < followed && rests < RESTS_WHILE_CHANGING)
            }
            _ => (loops.proof(Endless::Spins, next.site), false),
        };
        let is_unmeasured =
            thread.skipped == 0 && thread.rests > 0 && self.exploration.settings.is_revised;
        if made < proof && (is_watched || is_unmeasured) {
            return thread.skipped + period;
        }
        trial.locals = Some(locals);
        let proof = if loops.limit.is_some() { proof } else { shortened(proof, trial.turn_rests) };
        thread.skipped + proof.saturating_sub(made).saturating_mul(period)
    }

    fn repeats(&self, request: &Request, event: &Event) -> bool {
        asks_for(&self.run.objects, request, event) && request.op.args == event.op.args
    }

    /// Answers an operation of the thread on trial, or gives the verdict.
    pub(super) fn continue_trial(
        &mut self,
        mut trial: Trial,
        marker: EventId,
        request: &Request,
    ) -> Attempt {
        let (graph, skipped) = (self.exploration.search.graph(), self.running().skipped);
        if skipped == 0 {
            self.run.performed.push(marker);
        }
        let turn = graph.turn_of(self.current(), graph[marker].index);
        let (id, period) = (turn[skipped as usize % turn.len()], turn.len());
        let repeats = self.repeats(request, &graph[id]);
        if repeats && u64::from(skipped) < graph[marker].value {
            return self.skip(marker, id);
        }
        let next = graph[id];
        if repeats && trial.locals.is_none() {
            self.sample_locals(request);
            let length = self.extend_trial(&mut trial, &next);
            (self.graph_mut()[marker].value, self.run.trial) = (length.into(), Some(trial));
            return Attempt::Retry;
        }
        self.take_back(marker);
        self.run.set_behind(0);
        self.run.trial = None;
        match trial.locals.filter(|_| repeats) {
            Some(locals) => {
                self.collapse(trial.cycle, locals, skipped, trial.turn_rests, next.site)
            }
            None if self.collapse_bounded(trial.cycle, skipped, next.site) => {}
            None => self.record_trial_turns(period, skipped),
        }
        Attempt::Retry
    }

    /// Forgets the events from `length` on, all added in this run.
    pub(super) fn take_back(&mut self, length: EventId) {
        self.exploration.search.truncate(length);
        self.exploration.strategy.take_back(length);
        while self.run.performed.last().is_some_and(|&id| id >= length) {
            self.run.performed.pop();
        }
    }

    /// Adds the `count` events that the thread went through on trial.
    pub(super) fn record_trial_turns(&mut self, period: usize, count: u32) {
        let thread = self.current();
        let first = self.graph().thread(thread).len();
        let (end, follows_spin) =
            (first + count as usize, self.graph().at(thread, first as u32 - 1).kind == Kind::Spin);
        while self.graph().thread(thread).len() < end {
            let events = self.graph().thread(thread);
            let is_across = follows_spin && events.len() < first + period;
            let earlier = events[events.len() - period - usize::from(is_across)];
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
}
