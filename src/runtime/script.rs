//! Runs the one execution that a seed names.

use super::execution::{Execution, Progress, Request, Status};
use super::fault::FailureKind;
use crate::explore::{Move, Seed};
use crate::graph::{Event, EventId, Kind, MAX_THREADS, NONE};

pub(super) struct Script {
    seed: Seed,
    position: u32,
}

impl Script {
    pub fn new(seed: Seed) -> Script {
        Script { seed, position: 0 }
    }

    pub fn upcoming(&self) -> Option<Move> {
        self.seed.step(self.position)
    }

    /// Whether a guess is yet to be made, or to come true.
    pub fn is_guessing(&self) -> bool {
        self.seed.guesses.iter().any(|guess| guess.source >= self.position)
    }
}

/// How well a seed fitted the test that it was run on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fit {
    Exact,
    /// The same events, with other values.
    Events,
    None,
}

impl Execution {
    #[cold]
    pub(super) fn follow_script(&mut self, request: &Request) -> Progress {
        let Some(step) = self.script.as_ref().and_then(Script::upcoming) else {
            // Whatever is left, such as finding that every thread is stuck, needs no choices.
            self.end_script();
            self.search.seal();
            return Progress::Retry;
        };
        if step.thread != self.current {
            return self.give_way(request);
        }
        let added = match step.spin {
            true => self.spin_as(step, request),
            false => {
                self.event_for(self.current, request).and_then(|event| self.add_as(step, event))
            }
        };
        let (Some(id), Some(script)) = (added, &mut self.script) else {
            self.end_script();
            return Progress::Retry;
        };
        script.position += 1;
        if step.spin {
            self.unreplayed += 1;
            return Progress::Retry;
        }
        self.complete(id, request)
    }

    fn spin_as(&mut self, step: Move, request: &Request) -> Option<EventId> {
        let graph = self.graph();
        let earlier = graph.thread(self.current).iter().rev().map(|&id| graph[id].kind);
        let turn = earlier.skip_while(|&kind| kind == Kind::Spin);
        let usable =
            turn.take_while(|kind| matches!(kind, Kind::Read | Kind::Write | Kind::Fence)).count();
        (1..=usable)
            .contains(&(step.variant as usize))
            .then(|| self.add_spin(self.current, step.variant, step.depth, request.site))
    }

    fn add_as(&mut self, step: Move, mut event: Event) -> Option<EventId> {
        if event.is_access() {
            let rank = self.graph().top(event.location).checked_sub(step.depth)?;
            let rank = rank + u32::from(event.kind == Kind::Write);
            return match self.speculation.is_guessing() {
                true => self.add_among_guesses(event, rank, step.variant),
                false => self.search.add_at(event, rank, step.variant),
            };
        }
        event.variant = event.variant.checked_add(step.variant)?;
        let fits = match event.kind {
            Kind::Spawn => {
                (event.variant as usize) < MAX_THREADS
                    && !self.graph().is_spawned(event.variant as usize)
            }
            Kind::Choice => u64::from(event.variant) < event.op.args[0],
            _ => step.variant == 0,
        };
        fits.then(|| self.search.add(event))
    }

    /// The thread of the seed's next move, while the seed has guesses open.
    pub(super) fn next_scripted(&mut self) -> Option<usize> {
        let thread = self.script.as_ref().filter(|script| script.is_guessing())?.upcoming()?.thread;
        if self.unreplayed > 0 {
            return Some(self.current);
        }
        if self.threads.get(thread).is_none_or(|thread| thread.status == Status::Absent) {
            self.end_script();
            return None;
        }
        Some(thread)
    }

    /// Adds an access to a graph that is checked only once the last guess has come true.
    fn add_among_guesses(&mut self, event: Event, rank: u32, variant: u32) -> Option<EventId> {
        let Script { seed, position } = self.script.as_ref()?;
        let (guesses, position) = (seed.guesses.clone(), *position);
        let guess = guesses.iter().find(|guess| guess.read == position);
        if guess.is_some() {
            self.note_guess();
        }
        let id = self.search.add_unchecked(event, rank, variant, guess.map(|guess| guess.value))?;
        let graph = self.search.graph_mut();
        for guess in guesses.iter().filter(|guess| guess.source == position) {
            let (read, write) = (*self.performed.get(guess.read as usize)?, graph.write_of(id));
            let comes_true = write != NONE
                && (graph[read].kind, graph[read].location) == (Kind::Read, event.location)
                && graph[write].value == guess.value;
            comes_true.then(|| graph.redirect(read, write))?;
            graph.settle_views();
        }
        let is_last = guesses.iter().all(|guess| guess.source <= position);
        (!is_last || self.search.is_consistent()).then_some(id)
    }

    /// Compares what has run with the seed, and stops the run if they differ.
    pub(super) fn end_script(&mut self) {
        let Some(Script { seed, .. }) = self.script.take() else {
            return;
        };
        let ran = self.seed();
        self.fit = if (ran.length, ran.fingerprint.events) != (seed.length, seed.fingerprint.events)
        {
            Fit::None
        } else if ran.fingerprint != seed.fingerprint {
            Fit::Events
        } else {
            Fit::Exact
        };
        if self.fit == Fit::None
            && self.threads.iter().any(|thread| thread.status != Status::Absent)
        {
            self.fail(FailureKind::Usage, "the seed does not fit".into());
        }
    }
}
