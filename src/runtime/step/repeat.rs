//! Runs a thread through the turns that a `Spin` event stands for, without adding events.

use super::{Attempt, Execution, Handle, Request};
use crate::base::{NotExhaustive, Site};
use crate::graph::{Event, EventId, Kind, MemOrder, Op, Rule};
use crate::runtime::loops::asks_for;
use crate::runtime::threads::coroutine::stack_position;
use crate::runtime::threads::turns::Turns;

static SPIN: Rule = Rule::plain("spin");

impl Execution {
    /// Adds a `Spin` event that stands for `count` further events of `thread`.
    pub(super) fn add_spin(&mut self, thread: usize, period: u32, count: u32, at: Site) -> EventId {
        let mut marker = Event::new(Kind::Spin, thread, Op::new(&SPIN, MemOrder::RELAXED), at);
        (marker.variant, marker.value) = (period, count.into());
        marker.op.args[1] = u64::from(self.exploration.loops.later_proof()) * u64::from(period);
        self.exploration.search.add(marker)
    }

    /// Moves the current thread past the `Spin` event at `index`.
    pub(super) fn leave_spin(&mut self, index: u32) {
        let gives_up = self.graph().at(self.current(), index).frozen;
        self.forget_turns(index, index + 1);
        self.run.threads.running_mut().spin_end = if gives_up { 0 } else { index + 1 };
        self.run.named_reads.collapse(self.exploration.search.graph(), self.current(), index);
    }

    /// Moves the current thread to `cursor`. What it has done since its event `index` counts as done there.
    pub(super) fn forget_turns(&mut self, index: u32, cursor: u32) {
        let (current, thread) = (self.current(), self.run.threads.running_mut());
        thread.cursor = cursor;
        thread.turns = Turns { effects: thread.turns.effects, ..Turns::default() };
        (thread.skipped, thread.single_read.1) = (0, 0);
        self.run.samples.forget(current);
        self.run.undone.retain(|turn| turn.thread != current || turn.end <= index);
        self.run.objects.collapse(current, index);
        self.exploration.settings.front_end.collapse(current, index);
        self.exploration.histories.log.collapse(current, index);
    }

    /// Answers an operation of the turns that the `Spin` event `id` stands for.
    pub(super) fn repeat_turn(&mut self, id: EventId, request: &Request) -> Attempt {
        if let Some(trial) = self.run.trial {
            return self.continue_trial(trial, id, request);
        }
        let (thread, skipped) = (self.current(), self.running().skipped);
        let is_retraced = id < self.run.retraced;
        let marker = &mut self.exploration.search.graph_mut()[id];
        if skipped == 0 {
            self.run.performed.push(id);
            // The long first proof need not be run again. Should the loop count its turns, the
            // thread may now take another path.
            let enough = marker.op.args[1];
            if is_retraced && marker.value > enough {
                (marker.value, marker.op.args[0]) = (enough, 1);
            }
        }
        let (index, finished) = (marker.index, u64::from(skipped) >= marker.value);
        if !finished {
            let turn = self.graph().turn_of(thread, index);
            let event = turn[skipped as usize % turn.len()];
            if asks_for(&self.run.objects, request, &self.graph()[event]) {
                return self.skip(id, event);
            }
            self.graph_mut()[id].value = skipped.into();
        }
        self.run.catch_up();
        self.run.threads[thread].may_diverge |= !finished || self.graph()[id].op.args[0] == 1;
        self.leave_spin(index);
        if !finished {
            self.run.threads[thread].spin_end = 0;
            self.exploration.not_exhaustive.insert(NotExhaustive::LongLoop);
            if is_retraced {
                return self.depart(Some(request));
            }
        }
        Attempt::Retry
    }

    /// Answers with `event`, of the turn that `marker` repeats.
    pub(super) fn skip(&mut self, marker: EventId, event: EventId) -> Attempt {
        let (graph, thread) = (self.exploration.search.graph(), self.run.threads.running_mut());
        thread.skipped += 1 + u32::from(graph[event].paired);
        if graph[marker].variant == 1 {
            thread.single_read = (event, graph[marker].value as u32);
        }
        Attempt::Done(event)
    }

    /// A short cut for the commonest loop, whose turn is one read: the value that it finds again.
    /// Whatever is unusual is left to [`repeat_turn`](Self::repeat_turn).
    #[inline(always)]
    pub fn repeat_single_read(&mut self, handle: &Handle, request: &Request) -> Option<u64> {
        let thread =
            self.run.threads.get(self.current()).filter(|it| it.skipped < it.single_read.1)?;
        let event = self.exploration.search.graph().get(thread.single_read.0)?;
        let is_same = request.site == event.site
            && request.op.same_instruction(&event.op)
            && request.op.args == event.op.args
            && self.run.objects.known_location(handle) == Some(event.location);
        let is_usual = !self.run.has_failed() && stack_position() >= self.run.stack_limit;
        (is_same && is_usual && self.run.deadline.tick_unless_due()).then(|| {
            let thread = self.run.threads.running_mut();
            (thread.skipped, thread.hint, thread.hints) = (thread.skipped + 1, None, 0);
            event.value
        })
    }
}
