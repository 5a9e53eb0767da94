//! Finds out whether a loop that repeats itself ever ends.
//!
//! Its first turns are ordinary events. After those the thread goes *on trial*: it gets the same
//! answers from a provisional `Spin` event, which is much faster. If the loop ends, those turns
//! become events after all.

use super::{LATER_PROOF, MAX_PERIOD, Visit, alike, holds, is_quiet, learn, same_place, turn_of};
use crate::graph::{Event, EventId, Format, Graph, Kind, Op, Site, same_site};
use crate::runtime::execution::{Execution, Progress, Request};

/// Alike turns that stay ordinary events when no hint shows where the loop begins, because a few
/// separate tries through one helper function look just like its first turns.
const UNHINTED_TURNS: u32 = 3;

/// Turns before a trial. Any further copy of a turn is consistent once three in a row are.
const TRIAL_AFTER: u32 = 6;
const SETTLED_TURNS: u32 = 3;

/// The recorded calls of a loop that may stay, so that the last can show a new operation or result.
const MAX_KEPT_CALLS: usize = 32;

/// The run of alike turns with which a thread's events end.
#[derive(Clone, Copy)]
struct Cycle {
    period: u32,
    /// The index of its first event.
    start: u32,
}

/// The shortest cycle of at least `turns` turns that `next` would continue. Its operands repeat too,
/// unless they never do, as when a loop offers a new number each time.
fn cycle(graph: &Graph, next: &Event, turns: u32) -> Option<Cycle> {
    // Addresses repeat by chance.
    let same_operands = |a: &Op, b: &Op| a.args == b.args || a.format == Format::Pointer;
    cycle_by(graph, next, turns, same_operands).or_else(|| {
        let has_longer_turns = cycle_by(graph, next, SETTLED_TURNS, same_operands).is_some();
        cycle_by(graph, next, turns, |_, _| true).filter(|_| !has_longer_turns)
    })
}

fn cycle_by(
    graph: &Graph,
    next: &Event,
    turns: u32,
    are_alike: impl Fn(&Op, &Op) -> bool,
) -> Option<Cycle> {
    let events = graph.thread(next.thread());
    let length = events.len() as u32;
    let at = |index: u32| &graph[events[index as usize]];
    let repeats = |index: u32, period: u32| {
        let (late, early) = (at(index), at(index - period));
        let hints = late.hint.zip(early.hint);
        is_quiet(graph, events[index as usize])
            && alike(graph, late, early)
            && are_alike(&late.op, &early.op)
            && hints.map_or(late.hint == early.hint, |(a, b)| same_site(a, b))
    };
    let mut periods =
        (1..length.min(MAX_PERIOD + 1)).filter(|&period| same_place(at(length - period), next));
    periods.find_map(|period| {
        let repeated =
            (period..length).rev().take_while(|&index| repeats(index, period)).count() as u32;
        (repeated / period + 1 >= turns)
            .then_some(Cycle { period, start: length - repeated - period })
    })
}

/// The rank of the last write that only wrote back what `read` took.
fn same_answer(graph: &Graph, read: EventId) -> u32 {
    let origin = graph.origin_of(graph[read].source);
    let unchanged =
        graph.slots_after(read).iter().take_while(|slot| graph.origin_of(slot.write) == origin);
    graph.rank(read) + unchanged.count() as u32
}

impl Execution {
    /// Gives a quiet turn the same answer as the last.
    pub(super) fn probe(
        &mut self,
        event: &Event,
        visit: &Visit,
        request: &Request,
    ) -> Option<Progress> {
        if event.streak.is_multiple_of(8) || event.streak == TRIAL_AFTER {
            let proof = self.loops.proof(event.site);
            if event.streak >= proof && self.try_collapse(event, proof)
                || self.try_trial(event, request, proof)
            {
                return Some(Progress::Retry);
            }
        }
        let rank = same_answer(self.graph(), visit.id);
        self.slice = self.slice.max(1);
        let id = if rank == self.graph().top(event.location) || self.wants_news(visit.hinted) {
            Some(self.add(*event))
        } else {
            self.search.add_at(*event, rank, 0)
        };
        if let Some(id) = id {
            return Some(self.complete(id, request));
        }
        // A spinning swap can displace the update that ends its wait, again and again, so that
        // its turns never run back to back.
        let known = holds(&self.loops.spinning, event.site);
        let turns = self.loops.limit.unwrap_or(if known { UNHINTED_TURNS } else { LATER_PROOF });
        (self.graph()[visit.id].paired && self.try_collapse(event, turns))
            .then_some(Progress::Retry)
    }

    #[cold]
    fn try_trial(&mut self, next: &Event, request: &Request, proof: u32) -> bool {
        // A turn that makes one read several times has settled only after more visits to it.
        let is_due = next.streak == TRIAL_AFTER || next.streak.is_power_of_two();
        if !is_due || self.wants_news(true) {
            return false;
        }
        let graph = self.graph();
        let Some(Cycle { period, start }) = cycle(graph, next, SETTLED_TURNS) else {
            return false;
        };
        let events = graph.thread(self.current);
        let (turns, settled) =
            ((events.len() as u32 - start) / period, (SETTLED_TURNS * period) as usize);
        // Another thread's event among the last turns could forbid the next.
        if turns >= proof || events[events.len() - settled] + settled as u32 != graph.len() {
            return false;
        }
        // A trial that ended before its first answer would begin again, for ever.
        if !self.repeats(request, &graph[events[events.len() - period as usize]]) {
            return false;
        }
        self.add_spin(self.current, period, (proof - turns) * period, next.site);
        (self.unreplayed, self.loops.on_trial) = (1, true);
        true
    }

    fn repeats(&self, request: &Request, event: &Event) -> bool {
        self.asks_for(request, event) && request.op.args == event.op.args
    }

    /// Answers an operation of the thread on trial, or gives the verdict.
    pub(super) fn continue_trial(&mut self, marker: EventId, request: &Request) -> Progress {
        let (graph, skipped) = (self.search.graph(), self.threads[self.current].skipped);
        if skipped == 0 {
            self.performed.push(marker);
        }
        let turn = turn_of(graph, self.current, graph[marker].index);
        let id = turn[skipped as usize % turn.len()];
        let repeats = self.repeats(request, &graph[id]);
        if repeats && u64::from(skipped) < graph[marker].value {
            return self.skip(marker, id);
        }
        let (period, next) = (turn.len(), graph[id]);
        self.take_back(marker);
        (self.unreplayed, self.loops.on_trial) = (0, false);
        match repeats.then(|| cycle(self.graph(), &next, SETTLED_TURNS)).flatten() {
            Some(cycle) => {
                let length = self.graph().thread(self.current).len() as u32;
                let missing = self.needed_for_calls(cycle).saturating_sub(length);
                let added = missing.next_multiple_of(cycle.period).min(skipped);
                self.acquit(cycle.period as usize, added);
                self.collapse(cycle, skipped - added, next.site);
            }
            None => self.acquit(period, skipped),
        }
        Progress::Retry
    }

    /// Adds the `count` events that the thread went through on trial.
    fn acquit(&mut self, period: usize, count: u32) {
        let thread = self.current;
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
                self.search.add_at(event, rank, 0).expect("a settled turn can be repeated")
            } else {
                self.search.add(event)
            };
            if model.paired {
                self.search.graph_mut()[id + 1].hint =
                    self.graph().at(thread, model.index + 1).hint;
            }
            self.performed.push(id);
        }
        let thread = &mut self.threads[thread];
        (thread.cursor, thread.skipped, thread.echoes) = (end as u32, 0, 0);
    }

    #[cold]
    fn try_collapse(&mut self, next: &Event, turns: u32) -> bool {
        let found = cycle(self.graph(), next, turns);
        found.inspect(|&cycle| self.collapse(cycle, 0, next.site)).is_some()
    }

    /// How many of the thread's events must stay for the history to have each kind of call that
    /// `cycle` has made. If that is too many, the search says so instead.
    fn needed_for_calls(&mut self, Cycle { start, .. }: Cycle) -> u32 {
        if self.settings.semantics.criterion.is_none() || self.client.is_some() {
            return start;
        }
        let end = self.ledger.log.last_new_call(self.current, start, MAX_KEPT_CALLS);
        self.ledger.has_unjudged_calls |= end.is_none();
        end.unwrap_or(start)
    }

    /// Replaces most turns of `cycle`, and `unrecorded` further events of it, by a `Spin` event.
    fn collapse(&mut self, cycle: Cycle, unrecorded: u32, site: Site) {
        let (Cycle { period, start }, for_calls) = (cycle, self.needed_for_calls(cycle));
        let (graph, thread) = (self.search.graph(), self.current);
        let events = graph.thread(thread);
        let length = events.len() as u32;
        let hinted = (start..start + period).any(|index| graph.at(thread, index).hint.is_some());
        let before = events[..start as usize].iter().rev().find(|&&id| !is_quiet(graph, id));
        let spun_before = before
            .is_some_and(|&id| graph[id].kind == Kind::Spin && same_site(graph[id].site, site));
        let turns = if hinted || spun_before { 1 } else { UNHINTED_TURNS };
        let wanted = for_calls.max(start + period * turns);
        // Only what this run added, and nothing has followed, can be taken back.
        let own = (self.replayed..graph.len()).rev().take_while(|&id| graph[id].thread() == thread);
        let removed = (own.count() as u32).min(length.saturating_sub(wanted)) / period * period;

        learn(&mut self.loops.spinning, graph, &events[(length - period) as usize..]);
        self.take_back(graph.len() - removed);
        let marker = self.add_spin(thread, period, removed + unrecorded, site);
        self.performed.push(marker);
        self.leave_spin(length - removed);
    }
}
