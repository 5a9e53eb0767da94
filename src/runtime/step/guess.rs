//! Runs the core of an execution with load buffering, in which some reads are answered by a guess.
//!
//! Until the whole core has run, nothing says that this execution exists. So a thread runs only as
//! far as its next event in the core needs: the result of its last one is held back, and with it
//! the rest of the user's code. If a thread does anything else than the core says, the run is
//! discarded, and a panic or a race on the way there is no failure.

use super::{Attempt, Execution, ObjectId, Phase, Request};
use crate::base::NotExhaustive;
use crate::explore::{Guessed, may_be_address};
use crate::graph::{Event, EventId, Format, Kind};
use crate::runtime::fault::FailureKind;

impl Execution {
    /// The thread that must run next; `None` once that is free again.
    #[cold]
    pub(super) fn thread_due(&mut self) -> Option<usize> {
        if self.run.phase() == Phase::Guessing {
            if let Some(thread) = self.next_planned().or_else(|| self.next_scripted()) {
                return Some(thread);
            }
            self.run.confirm();
            self.exploration.learn(Guessed::Confirmed);
        }
        let thread = self.run.speculation.held.iter().map(|&(thread, _)| thread).min();
        if thread.is_none() {
            self.run.enter(Phase::Extending);
        }
        thread
    }

    fn next_planned(&mut self) -> Option<usize> {
        let rest = &self.exploration.strategy.plan()[self.run.speculation.position..];
        let done = rest.iter().position(|&id| !self.has_run(id))?;
        self.run.speculation.position += done;
        Some(self.graph()[rest[done]].thread())
    }

    #[cold]
    pub(super) fn speculate(&mut self, request: &Request) -> Attempt {
        let (current, due) = (self.current(), self.thread_due());
        if due.is_none() || self.run.has_failed() {
            return Attempt::Retry;
        }
        if due != Some(current) {
            self.run.threads.next = due;
            return Attempt::Suspend;
        }
        if let Some(answer) = self.take_held() {
            return Attempt::Done(answer);
        }
        let attempt = match self.upcoming(current) {
            Some(id) => self.retrace_planned(id, request),
            None => self.follow_script(request),
        };
        let Attempt::Done(answer) = attempt else { return attempt };
        // An operation of a primitive, whose format is `Hidden`, is not held back, unless it is a
        // relaxed one of a thread that has had a guess. With  A: slot.register(w)   B: slot.wake()
        // A stores its waker only after its event has been answered. If A were stopped there, B
        // would read that a waker is registered, and find none.
        let has_guessed = self.run.speculation.guessers & (1 << current) != 0;
        let order = request.op.instruction();
        let is_relaxed = !order.acquires() && !order.releases();
        if request.object != ObjectId::NONE
            && (request.op.format != Format::Hidden || (has_guessed && is_relaxed))
        {
            self.run.speculation.held.push((current, answer));
            return Attempt::Retry;
        }
        if !self.run.has_failed() && request.object != ObjectId::NONE {
            self.thread_due();
        }
        attempt
    }

    /// Whether the current thread, which is held back after a spawn, may go on.
    pub fn is_released(&mut self) -> bool {
        if self.run.has_failed() {
            return self.run.phase() != Phase::Failed;
        }
        self.run.threads.next = self.thread_due().filter(|&thread| thread != self.current());
        self.run.threads.next.is_none() && self.take_held().is_some()
    }

    fn take_held(&mut self) -> Option<EventId> {
        let held = &mut self.run.speculation.held;
        let place = held.iter().position(|&(thread, _)| thread == self.run.threads.current)?;
        Some(held.swap_remove(place).1)
    }

    fn retrace_planned(&mut self, id: EventId, request: &Request) -> Attempt {
        let Event { kind, op, source, .. } = self.graph()[id];
        if kind == Kind::Spin {
            return self.retrace(id, request);
        }
        let asked = if kind == Kind::Parked { Kind::Read } else { kind };
        if asked != request.kind || !op.same_instruction(&request.op) {
            return self.refute(id, false);
        }
        let write = self.graph().write_of(id);
        let promised = (write != EventId::NONE && self.graph().is_read_by_others(write))
            .then(|| self.graph()[write].value);

        let attempt = if self.has_run(source) {
            self.retrace(id, request)
        } else {
            // The source still holds its value from before, and is made to look as if it had run.
            self.run.speculation.guessers |= 1 << self.current();
            let writer = self.graph()[source].thread();
            let cursor = std::mem::replace(&mut self.run.threads[writer].cursor, u32::MAX);
            let attempt = self.retrace(id, request);
            self.run.threads[writer].cursor = cursor;
            attempt
        };

        if !self.has_run(id) && self.graph()[id].op.args != op.args {
            self.exploration.learn(Guessed::Amended(id));
        } else if let Some(promised) = promised {
            let value = std::mem::replace(&mut self.graph_mut()[write].value, promised);
            let is_address = |value| may_be_address(op.format, value);
            if value != promised && !(is_address(value) && is_address(promised)) {
                return self.refute(write, true);
            }
            self.graph_mut()[write].value = value;
        }
        attempt
    }

    fn refute(&mut self, id: EventId, by_value: bool) -> Attempt {
        self.exploration.learn(Guessed::Refuted { event: id, by_value });
        self.give_up_guess()
    }

    /// Stops the run, which [`discard`](Self::discard) then clears away.
    pub(super) fn give_up_guess(&mut self) -> Attempt {
        self.run.fail(FailureKind::Nondeterminism, String::new());
        Attempt::Retry
    }

    /// Learns from a run in which `culprit` met `fault` before its guesses had come true.
    #[cold]
    pub fn discard(&mut self, fault: FailureKind, culprit: usize, was_unwinding: bool) {
        match (fault, self.upcoming(culprit)) {
            (FailureKind::Panic, Some(event)) => {
                self.exploration.learn(Guessed::Refuted { event, by_value: false });
            }
            // A use after free, say, which cannot be run past to see whether it is real.
            (FailureKind::DataRace | FailureKind::Limit, _) if !was_unwinding => {
                self.exploration.not_exhaustive.insert(NotExhaustive::UnconfirmedFault);
            }
            _ => {}
        }
        self.exploration.learn(Guessed::Discarded);
    }
}
