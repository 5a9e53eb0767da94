//! What lasts for one run of the test.

use super::deadline::Deadline;
use super::script::{Fit, Script};
use crate::base::FastMap;
use crate::graph::{EventId, Graph};
use crate::runtime::fault::{Evidence, FailureKind, Fault};
use crate::runtime::loops::{NamedReads, Samples, Trial, UndoneTurn};
use crate::runtime::objects::{Heap, Objects, Race};
use crate::runtime::premises::Retreat;
use crate::runtime::settings::Settings;
use crate::runtime::threads::coroutine::stack_position;
use crate::runtime::threads::twins::Twins;
use crate::runtime::threads::{Job, Stacks, Threads};
use std::sync::MutexGuard;

/// What answers the operations of a run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Phase {
    /// A plan, in which some reads come before their sources.
    Guessing,
    /// The plan has run, and the threads that were held back go on, one by one.
    Releasing,
    /// The graph, which has events that this run has not performed.
    Retracing,
    /// A seed.
    Following,
    /// The search, which adds them to the graph.
    #[default]
    Extending,
    /// Nothing: each thread stops at its next operation.
    Failed,
    /// After a fault, a thread finishes its panic, and may still make so many operations.
    Unwinding(u32),
}

/// How far a run has got with its guesses.
#[derive(Default)]
pub(crate) struct Speculation {
    /// Whether the user's code has run on a guess of the search, which has yet to come true.
    pub is_unconfirmed: bool,
    /// How much of the plan has run.
    pub position: usize,
    /// The events whose answers are held back, each with its thread.
    pub held: Vec<(usize, EventId)>,
    /// A bit for each thread that has been given a guess.
    pub guessers: u64,
    /// A data race that counts if the guesses come true.
    race: Option<Box<Race>>,
}

/// Whether a loom test wants what it does now to be explored.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Exploring {
    /// It does.
    #[default]
    On,
    /// Not until it says so.
    Off,
    /// Not for the rest of this execution.
    Skipping,
}

#[derive(Default)]
pub(crate) struct Run {
    phase: Phase,
    fault: Option<Fault>,
    /// Events of the graph that it has not performed yet.
    behind: u32,
    /// The end of the graph when it began to extend it.
    pub retraced: EventId,
    /// The events in the order they ran, without write halves and parked reads.
    pub performed: Vec<EventId>,
    /// What its first thread runs.
    pub test: Option<&'static dyn Fn()>,
    pub threads: Threads,
    pub objects: Objects,
    pub heap: Heap,
    pub named_reads: NamedReads,
    pub speculation: Speculation,
    pub script: Option<Script>,
    pub fit: Fit,
    /// Whether it has done something that the first release would not have.
    pub is_revised: bool,
    /// The loop of the current thread, if its upcoming `Spin` event is only on trial.
    pub trial: Option<Trial>,
    pub samples: Samples,
    /// For each state that a thread has had between two turns, its latest position with that.
    pub states: FastMap<u64, u32>,
    /// Whether it has stopped because some thread's idle turn can never be its last, or because a
    /// volatile read has seen too much.
    pub is_redundant: bool,
    pub undone: Vec<UndoneTurn>,
    /// The reference counts that it has met, as its seed holds them.
    pub counts: Vec<u32>,
    /// The premise that it has refuted, if that is why it has stopped.
    pub retreat: Option<Retreat>,
    pub twins: Twins,
    /// When it began, until its first spawn, if its start may be kept.
    #[cfg(wmlin_object)]
    pub began: Option<std::time::Instant>,
    #[cfg(wmlin_object)]
    pub pauses_at_start: bool,
    pub exploring: Exploring,
    /// The threads that have turned that switch; all, if one did so before giving way at a hint.
    pub turners: u64,
    /// The thread whose timer has just fired.
    pub fired: Option<usize>,
    pub deadline: Deadline,
    /// Held until its threads have stopped, if it must not run beside certain others.
    pub alone: Option<MutexGuard<'static, ()>>,
    pub stacks: Option<Stacks>,
    /// The address below which the current thread's stack has overflowed.
    pub stack_limit: usize,
}

impl Run {
    /// Starts afresh on `graph`. Only buffers are kept.
    #[inline]
    pub fn reset(&mut self, graph: &Graph, settings: &Settings, main: Job) {
        self.threads.reset(graph.thread_count(), main, settings.site);
        self.objects.reset(graph.location_count());
        self.performed.clear();
        self.heap.reset();
        self.named_reads.0.clear();
        (self.exploring, self.turners) = (Exploring::On, 0);
        (self.phase, self.fault, self.speculation) = Default::default();
        (self.script, self.fit, self.stacks, self.fired) = Default::default();
        self.samples.clear();
        if cfg!(wmlin_object) {
            self.states.clear();
            self.undone.clear();
            self.twins.litters.clear();
            self.twins.told_apart = 0;
            self.counts.clear();
            (self.is_redundant, self.retreat) = (false, None);
        }
        (self.trial, self.is_revised, self.stack_limit) = Default::default();
        (self.deadline, self.retraced) = (Deadline::new(settings.deadline), graph.end());
        self.set_behind(graph.len());
    }

    #[inline]
    pub fn phase(&self) -> Phase {
        self.phase
    }

    #[inline]
    pub fn behind(&self) -> u32 {
        self.behind
    }

    pub fn set_behind(&mut self, events: u32) {
        self.behind = events;
        if matches!(self.phase, Phase::Retracing | Phase::Following | Phase::Extending) {
            self.phase = match (events, &self.script) {
                (1.., _) => Phase::Retracing,
                (0, Some(_)) => Phase::Following,
                (0, None) => Phase::Extending,
            };
        }
    }

    /// Notes that one more event of the graph has been performed.
    #[inline]
    pub fn catch_up(&mut self) {
        self.behind -= 1;
        if self.behind == 0 {
            self.set_behind(0);
        }
    }

    /// Goes on with `script`, or with none. Returns the one before.
    pub fn follow(&mut self, script: Option<Script>) -> Option<Script> {
        let earlier = std::mem::replace(&mut self.script, script);
        self.set_behind(self.behind);
        earlier
    }

    /// Moves on to `phase`, unless the run has failed.
    pub fn enter(&mut self, phase: Phase) {
        if !self.has_failed() || matches!(phase, Phase::Unwinding(_)) {
            self.phase = phase;
            self.set_behind(self.behind);
        }
    }

    /// The guesses have come true.
    pub fn confirm(&mut self) {
        self.speculation.is_unconfirmed = false;
        self.enter(Phase::Releasing);
        self.speculation.race.take().into_iter().for_each(|race| self.report(race));
    }

    #[inline]
    pub fn has_failed(&self) -> bool {
        matches!(self.phase, Phase::Failed | Phase::Unwinding(_))
    }

    /// Ends the run. Only the first fault counts.
    #[cold]
    pub fn fail(&mut self, kind: FailureKind, message: String) {
        self.enter(Phase::Failed);
        self.fault.get_or_insert(Fault::new(kind, message));
    }

    #[cold]
    pub fn fail_too_long(&mut self, message: String) {
        self.enter(Phase::Failed);
        self.fault.get_or_insert(Fault {
            kind: FailureKind::Limit,
            message,
            evidence: Evidence::TooLong,
        });
    }

    /// Ends the run, unless it is still a guess and can go on.
    #[cold]
    pub fn report(&mut self, race: Box<Race>) {
        if self.phase == Phase::Guessing && !race.is_fatal {
            self.speculation.race.get_or_insert(race);
        } else {
            self.enter(Phase::Failed);
            self.fault.get_or_insert(race.fault);
        }
    }

    /// Unwinding drops what other threads still use, so a race on the way is only an effect.
    pub fn fail_by_panic(&mut self, mut message: String) {
        let came_later =
            matches!(self.phase, Phase::Unwinding(_)) && !self.speculation.is_unconfirmed;
        if let Some(race) = self.fault.take_if(|f| came_later && f.kind == FailureKind::DataRace) {
            message += &format!("\nWhile it unwound, there was also a data race: {}", race.message);
        }
        self.fail(FailureKind::Panic, message);
    }

    #[cold]
    pub fn fail_overflow(&mut self) {
        let message = format!(
            "thread {} overflowed its stack of {} KiB. Look for endless recursion, or spawn it with \
             `thread::Builder::stack_size`.",
            self.threads.current,
            self.threads.running().stack >> 10
        );
        self.fail(FailureKind::Limit, message);
    }

    pub fn take_fault(&mut self) -> Option<Fault> {
        self.fault.take()
    }

    /// To be called for each operation of the test.
    #[inline(always)]
    pub fn tick(&mut self) {
        // An overflow inside the checker would leave its state half changed.
        if stack_position() < self.stack_limit {
            self.fail_overflow();
        }
        if !self.deadline.tick_unless_due() {
            self.look_at_clock();
        }
    }

    #[cold]
    pub fn look_at_clock(&mut self) {
        if !self.has_failed() && self.deadline.strikes() {
            self.fail(FailureKind::Limit, "the time ran out".into());
        }
    }

    #[inline]
    pub fn take_stack(&mut self) {
        if let Some(stacks) = &mut self.stacks {
            stacks.take(&self.threads, self.fault.is_some());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn race(is_fatal: bool) -> Box<Race> {
        Box::new(Race { fault: Fault::new(FailureKind::DataRace, "race".into()), is_fatal })
    }

    #[test]
    fn a_run_extends_once_it_has_caught_up_and_never_after_a_fault() {
        let mut run = Run::default();
        run.set_behind(2);
        run.catch_up();
        assert_eq!(run.phase(), Phase::Retracing);
        run.catch_up();
        assert_eq!(run.phase(), Phase::Extending);
        run.fail(FailureKind::Deadlock, String::new());
        run.fail(FailureKind::Leak, String::new());
        run.enter(Phase::Extending);
        run.set_behind(1);
        assert_eq!(run.phase(), Phase::Failed);
        assert_eq!(run.take_fault().unwrap().kind, FailureKind::Deadlock);
    }

    #[test]
    fn a_race_on_a_guess_waits_until_that_comes_true() {
        let [mut run, mut doomed] =
            [(); 2].map(|()| Run { phase: Phase::Guessing, ..Run::default() });
        run.report(race(false));
        doomed.report(race(true));
        assert_eq!([run.phase(), doomed.phase()], [Phase::Guessing, Phase::Failed]);
        run.confirm();
        assert_eq!(run.take_fault().unwrap().kind, FailureKind::DataRace);
    }
}
