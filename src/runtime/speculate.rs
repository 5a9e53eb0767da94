//! Runs the core of an execution with load buffering, in which some reads are answered by a guess.
//!
//! Until the whole core has run, nothing says that this execution exists. So a thread runs only as
//! far as its next event in the core needs: the result of its last one is held back, and with it
//! the rest of the user's code. If a thread does anything else than the core says, the run is
//! discarded, and a panic or a race on the way there is no failure.

use super::execution::{Execution, Progress, Request};
use super::fault::{FailureKind, Fault, Gap};
use super::heap::Heap;
use super::script::Script;
use super::{coroutine, with};
use crate::explore::may_be_address;
use crate::graph::{Event, EventId, Format, Kind, NONE};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Phase {
    #[default]
    Over,
    Guessing,
    /// The core has run, and the threads that were held back go on, one by one.
    Releasing,
    Discarded,
}

#[derive(Default)]
pub(super) struct Speculation {
    phase: Phase,
    /// How much of the plan has run.
    position: usize,
    /// The events whose answers are held back, each with its thread.
    held: Vec<(usize, EventId)>,
    /// A bit for each thread that has been given a guess.
    guessers: u64,
    /// A data race that counts if the core is confirmed.
    race: Option<Fault>,
}

impl Speculation {
    #[inline]
    pub fn is_active(&self) -> bool {
        self.phase != Phase::Over
    }

    pub fn is_guessing(&self) -> bool {
        self.phase == Phase::Guessing
    }
}

/// Holds the current thread back after a spawn, which may be its last event in the core.
#[cold]
pub(super) fn hold_back() {
    with(|x| x.speculation.held.push((x.current, NONE)));
    let goes_on = |x: &mut Execution| {
        if x.fault.is_some() {
            return x.grace.is_some();
        }
        x.next = x.thread_due().filter(|&thread| thread != x.current);
        x.next.is_none() && x.take_held().is_some()
    };
    while !with(goes_on) {
        coroutine::suspend();
    }
}

impl Execution {
    /// Whether the last run was no execution, because a guess did not come true.
    #[inline]
    pub fn is_discarded(&self) -> bool {
        self.speculation.phase == Phase::Discarded
    }

    /// Whether the user's code is running on a guess of the search, as opposed to one of a seed.
    pub(super) fn is_unconfirmed(&self) -> bool {
        self.speculation.is_guessing() && !self.cycles.plan.is_empty()
    }

    #[inline]
    pub(super) fn begin_speculation(&mut self) {
        if !self.cycles.plan.is_empty() || self.script.as_ref().is_some_and(Script::is_guessing) {
            self.speculation = Speculation { phase: Phase::Guessing, ..Speculation::default() };
        }
    }

    /// The thread that must run next; `None` once that is free again.
    #[cold]
    pub(super) fn thread_due(&mut self) -> Option<usize> {
        if self.speculation.is_guessing() {
            if let Some(thread) = self.next_planned().or_else(|| self.next_scripted()) {
                return Some(thread);
            }
            (self.speculation.phase, self.cycles.confirmed) = (Phase::Releasing, true);
            self.fault = self.fault.take().or(self.speculation.race.take());
        }
        let thread = self.speculation.held.iter().map(|&(thread, _)| thread).min();
        if thread.is_none() {
            self.speculation.phase = Phase::Over;
        }
        thread
    }

    fn next_planned(&mut self) -> Option<usize> {
        let rest = &self.cycles.plan[self.speculation.position..];
        let done = rest.iter().position(|&id| !self.has_run(id))?;
        self.speculation.position += done;
        Some(self.graph()[rest[done]].thread())
    }

    #[cold]
    pub(super) fn speculate(&mut self, request: &Request) -> Progress {
        let (current, due) = (self.current, self.thread_due());
        if due.is_none() || self.fault.is_some() {
            return Progress::Retry;
        }
        if due != Some(current) {
            self.next = due;
            return Progress::Suspend;
        }
        if let Some(answer) = self.take_held() {
            return Progress::Done(answer);
        }
        let progress = match self.upcoming(current) {
            Some(id) => self.replay_planned(id, request),
            None => self.follow_script(request),
        };
        let Progress::Done(answer) = progress else {
            return progress;
        };
        // A lock or a channel may have work to finish that the next thread relies on.
        let has_guessed = self.speculation.guessers & (1 << current) != 0;
        let is_relaxed =
            !request.op.instruction().acquires() && !request.op.instruction().releases();
        if request.object != NONE
            && (request.op.format != Format::Hidden || (has_guessed && is_relaxed))
        {
            self.speculation.held.push((current, answer));
            return Progress::Retry;
        }
        if self.fault.is_none() && request.object != NONE {
            self.thread_due();
        }
        progress
    }

    fn take_held(&mut self) -> Option<EventId> {
        let held = &mut self.speculation.held;
        let place = held.iter().position(|&(thread, _)| thread == self.current)?;
        Some(held.swap_remove(place).1)
    }

    pub(super) fn note_guess(&mut self) {
        self.speculation.guessers |= 1 << self.current;
    }

    fn replay_planned(&mut self, id: EventId, request: &Request) -> Progress {
        let Event { kind, op, source, .. } = self.graph()[id];
        if kind == Kind::Spin {
            return self.replay(id, request);
        }
        let asked = if kind == Kind::Parked { Kind::Read } else { kind };
        if asked != request.kind || !op.same_instruction(&request.op) {
            return self.refute(id, false);
        }
        let write = self.graph().write_of(id);
        let promised = (write != NONE && self.graph().is_read_by_others(write))
            .then(|| self.graph()[write].value);

        let progress = if self.has_run(source) {
            self.replay(id, request)
        } else {
            // The source still holds its value from before, and is made to look as if it had run.
            self.note_guess();
            let writer = self.graph()[source].thread();
            let cursor = std::mem::replace(&mut self.threads[writer].cursor, u32::MAX);
            let progress = self.replay(id, request);
            self.threads[writer].cursor = cursor;
            progress
        };

        if !self.has_run(id) && self.graph()[id].op.args != op.args {
            self.cycles.cores.amend(&mut self.search, self.cycles.plan.len() as u32, id);
        } else if let Some(promised) = promised {
            let value = std::mem::replace(&mut self.search.graph_mut()[write].value, promised);
            let is_address = |value| may_be_address(op.format, value);
            if value != promised && !(is_address(value) && is_address(promised)) {
                return self.refute(write, true);
            }
            self.search.graph_mut()[write].value = value;
        }
        progress
    }

    fn refute(&mut self, id: EventId, by_value: bool) -> Progress {
        self.cycles.cores.refute(self.search.graph(), &self.cycles.plan, id, by_value);
        self.give_up_guess()
    }

    /// Stops the run, which [`discard`](Self::discard) then clears away.
    pub(super) fn give_up_guess(&mut self) -> Progress {
        self.fail(FailureKind::Nondeterminism, String::new());
        Progress::Retry
    }

    /// Keeps a data race for later if the run is still a guess, and else gives it back.
    pub(super) fn defer_race(&mut self, race: Fault) -> Option<Fault> {
        if !self.speculation.is_guessing() {
            return Some(race);
        }
        self.speculation.race.get_or_insert(race);
        None
    }

    /// After a fault: the thread that stopped the run and whether it is unwinding, if the run was
    /// still a guess.
    pub(super) fn stopped_guess(&self) -> Option<(usize, bool)> {
        self.is_unconfirmed().then(|| (self.current, self.is_unwinding(self.current)))
    }

    /// Clears away a run that stopped before its guesses had come true.
    #[cold]
    pub(super) fn discard(&mut self, (culprit, was_unwinding): (usize, bool)) {
        match self.fault.take().map(|fault| fault.kind) {
            Some(FailureKind::Panic) => {
                if let Some(id) = self.upcoming(culprit) {
                    self.cycles.cores.refute(self.search.graph(), &self.cycles.plan, id, false);
                }
            }
            // A use after free, say, which cannot be run past to see whether it is real.
            Some(FailureKind::DataRace | FailureKind::Limit) if !was_unwinding => {
                self.gaps.insert(Gap::UnconfirmedFault);
            }
            _ => {}
        }
        (self.speculation.phase, self.grace) = (Phase::Discarded, None);
        self.heap = Heap::default();
    }
}
