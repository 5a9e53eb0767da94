//! loom's switch for the parts of a test that are explored.

use crate::base::NotExhaustive;
use crate::explore::Method;
use crate::runtime::running::try_with;
use crate::runtime::state::{Exploring, Phase};
use crate::runtime::step::Execution;

/// Turns the switch for all threads. Only the facade has one.
///
/// # Panics
///
/// If it is `On` or `Off` already, and no other thread has turned it.
#[track_caller]
pub fn set_exploring(wanted: Exploring) {
    if try_with(|x| !x.exploration.settings.facade || x.turn(wanted)) == Some(false) {
        match wanted {
            Exploring::On => panic!("`explore` was called while the model was being explored"),
            _ => panic!("`stop_exploring` was called while the model was not being explored"),
        }
    }
}

impl Execution {
    /// Only a search over schedules has a "from here on". Any other must start again as one, which
    /// steers the rest of this run if it can.
    fn go_over_to_schedules(&mut self) {
        let is_graph_search =
            matches!(self.exploration.settings.method, Method::Exhaustive | Method::LoadBuffering);
        if !is_graph_search || self.run.script.is_some() || self.exploration.scheduling.steers {
            return;
        }
        self.exploration.needs_schedules = true;
        if self.run.phase() == Phase::Extending {
            let strategy = Method::schedules_from(self.graph().end(), self.current());
            (self.exploration.scheduling, self.exploration.strategy) =
                (strategy.scheduling(), strategy);
        }
    }

    /// False if the test has misused the switch.
    fn turn(&mut self, wanted: Exploring) -> bool {
        self.go_over_to_schedules();
        let before = self.run.exploring;
        if before == Exploring::Skipping {
            return true;
        }
        self.run.exploring = wanted;
        // A hint takes effect only at the thread's next event, and the others run before the turn.
        let (thread, graph) = (self.current(), self.graph());
        let last = &graph[self.run.threads.latest(graph)];
        let is_early = self.running().hint.is_some() || last.woke_early();
        let next = match is_early {
            true => self.run.threads.upcoming(graph, thread),
            false => Some(graph.end() - self.run.behind()),
        };
        self.run.turners |= if is_early { u64::MAX } else { 1 << thread };
        let is_obeyed =
            self.exploration.strategy.explores_from(thread, next, wanted == Exploring::On);
        if is_obeyed && wanted != Exploring::On {
            self.exploration.not_exhaustive.insert(NotExhaustive::Unexplored);
        }
        // The calls of two threads may come in orders that loom does not try.
        let is_last_step = self.run.script.as_ref().is_some_and(|it| it.upcoming().is_none());
        before != wanted || self.run.turners != 1 << thread || !(is_obeyed || is_last_step)
    }
}
