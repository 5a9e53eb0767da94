//! Runs the one execution that a seed names.

use super::{Attempt, Execution, Request};
use crate::graph::{Event, EventId, Kind, MAX_THREADS};
use crate::runtime::fault::FailureKind;
use crate::runtime::state::{Fit, Phase, Script};
use crate::runtime::threads::Status;
use crate::seed::{Move, Seed};

impl Execution {
    #[cold]
    pub(super) fn follow_script(&mut self, request: &Request) -> Attempt {
        let Some(step) = self.run.script.as_ref().and_then(Script::upcoming) else {
            // Whatever is left, such as finding that every thread is stuck, needs no choices.
            self.end_script();
            self.exploration.search.finish_without_branching();
            return Attempt::Retry;
        };
        if step.thread != self.current() {
            return self.give_way(request);
        }
        let is_timed =
            self.run.threads.running().timer.is_some() && (step.depth, step.variant) == (0, 0);
        if is_timed && self.is_blocked(request) || self.is_due(self.current()) {
            return Attempt::TimedOut;
        }
        let added = match step.spin {
            true => self.spin_as(step, request),
            false => self.add_as(step, request),
        };
        let (Some(id), Some(script)) = (added, &mut self.run.script) else {
            self.end_script();
            return Attempt::Retry;
        };
        script.position += 1;
        if step.spin {
            self.run.set_behind(self.run.behind() + 1);
            return Attempt::Retry;
        }
        self.complete(id, request)
    }

    fn spin_as(&mut self, step: Move, request: &Request) -> Option<EventId> {
        let graph = self.graph();
        let earlier = graph.thread(self.current()).iter().rev().map(|&id| graph[id].kind);
        let turn = earlier.skip_while(|&kind| kind == Kind::Spin);
        let usable =
            turn.take_while(|kind| matches!(kind, Kind::Read | Kind::Write | Kind::Fence)).count();
        let fits = (1..=usable).contains(&(step.variant as usize));
        fits.then(|| self.add_spin(self.current(), step.variant, step.depth, request.site))
    }

    fn add_as(&mut self, step: Move, request: &Request) -> Option<EventId> {
        let mut event = self.event_for(self.current(), request)?;
        if event.is_access() {
            let rank = self.graph().top(event.location).checked_sub(step.depth)?;
            let rank = rank + u32::from(event.kind == Kind::Write);
            return match self.run.phase() == Phase::Guessing {
                true => self.add_among_guesses(event, rank, step.variant),
                false => self.exploration.search.add_at(event, rank, step.variant),
            };
        }
        event.variant = event.variant.checked_add(step.variant)?;
        let child = event.variant as usize;
        let fits = match event.kind {
            Kind::Spawn => child < MAX_THREADS && !self.graph().is_spawned(child),
            Kind::Choice => u64::from(event.variant) < event.op.args[0],
            _ => step.variant == 0,
        };
        fits.then(|| self.exploration.search.add(event))
    }

    /// The thread of the seed's next move, while the seed has guesses open.
    pub(super) fn next_scripted(&mut self) -> Option<usize> {
        let thread =
            self.run.script.as_ref().filter(|script| script.is_guessing())?.upcoming()?.thread;
        if self.run.behind() > 0 {
            return Some(self.current());
        }
        if self.run.threads.get(thread).is_none_or(|thread| thread.status == Status::Absent) {
            self.end_script();
            return None;
        }
        Some(thread)
    }

    /// Adds an access to a graph that is checked only once the last guess has come true.
    fn add_among_guesses(&mut self, event: Event, rank: u32, variant: u32) -> Option<EventId> {
        let Script { seed, position } = self.run.script.as_ref()?;
        let (guesses, position) = (seed.guesses.clone(), *position);
        let guess = guesses.iter().find(|guess| guess.read == position).map(|guess| guess.value);
        if guess.is_some() {
            self.run.speculation.guessers |= 1 << self.current();
        }
        let id = self.exploration.search.add_unchecked(event, rank, variant, guess)?;
        let graph = self.exploration.search.graph_mut();
        for guess in guesses.iter().filter(|guess| guess.source == position) {
            let (read, write) = (*self.run.performed.get(guess.read as usize)?, graph.write_of(id));
            let comes_true = write != EventId::NONE
                && (graph[read].kind, graph[read].location) == (Kind::Read, event.location)
                && graph[write].value == guess.value;
            comes_true.then(|| graph.redirect(read, write))?;
            graph.settle_views();
        }
        let is_last = guesses.iter().all(|guess| guess.source <= position);
        (!is_last || self.exploration.search.is_consistent()).then_some(id)
    }

    /// Compares what has run with the seed. A run that differs goes on to its end if it can, since
    /// an abandoned thread may hold a lock of std's that the search which follows needs.
    pub fn end_script(&mut self) {
        let Some(Script { seed, .. }) = self.run.follow(None) else { return };
        let ran = self.seed();
        let shape = |seed: &Seed| (seed.length, seed.fingerprint.events);
        self.run.fit = match shape(&ran) == shape(&seed) {
            false => Fit::None,
            true if ran.fingerprint != seed.fingerprint => Fit::Events,
            true => Fit::Exact,
        };
        if self.run.fit == Fit::None && seed.guesses.is_empty() {
            self.exploration.is_quiet = true;
            self.exploration.search.finish_without_branching();
        } else if self.run.fit == Fit::None && !self.has_only_daemons() {
            self.run.fail(FailureKind::Usage, "the seed does not fit".into());
        }
    }
}
