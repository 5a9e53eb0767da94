//! The start of a test, up to its first spawn, which need not run again.
//!
//! Under `cargo wmlin` a run's memory lies at fixed addresses, so a copy of it can be put back. That is
//! done only for a long start that has used none of wmlin's own types, whose state lies elsewhere.

use super::Execution;
use crate::graph::{Graph, Kind, LocationId};
use crate::runtime::state::{Phase, Start};
use crate::runtime::threads::coroutine;
use std::time::{Duration, Instant};

/// A shorter start is as quickly run as put back.
const LONG_START: Duration = Duration::from_micros(200);

/// All in which the events of one thread can differ between graphs.
fn choices(graph: &Graph) -> impl Iterator<Item = (Kind, u32, LocationId)> {
    graph.ids().map(|id| &graph[id]).map(|event| (event.kind, event.variant, event.location))
}

impl Execution {
    /// Whether the current thread, which is about to spawn, is to suspend so that its start is kept.
    pub fn pauses_at_start(&mut self) -> bool {
        let is_long = self.run.began.take().is_some_and(|began| began.elapsed() > LONG_START);
        let (thread, run) = (self.running(), &self.run);
        let pauses = is_long
            && matches!(run.phase(), Phase::Retracing | Phase::Extending)
            && run.threads[1..].iter().all(|other| other.spawn.is_none())
            && (thread.turns.effects, thread.skipped, thread.hidden_panics) == (0, 0, 0)
            && !run.objects.has_handles
            && run.heap.blocks.is_empty();
        if pauses {
            (self.run.pauses_at_start, self.run.threads.next) = (true, Some(0));
        }
        pauses
    }

    #[cold]
    pub fn keep_start(&mut self) {
        let front_end = self.exploration.settings.front_end.keep_start();
        self.exploration.may_keep_start = front_end.is_some();
        let run = &self.run;
        self.exploration.start = front_end.map(|front_end| Start {
            choices: choices(self.graph()).take(run.threads[0].cursor as usize).collect(),
            stack_top: coroutine::live_stack(0).start,
            thread: run.threads[0].without_job(),
            performed: run.performed.clone(),
            objects: run.objects.clone(),
            heap: run.heap.clone(),
            counts: run.counts.clone(),
            is_revised: run.is_revised,
            front_end,
        });
    }

    /// Takes a run that has just begun to the end of the start that was kept, if its graph has that.
    pub fn skip_start(&mut self) {
        let Execution { exploration, run } = self;
        let graph = exploration.search.graph();
        run.began = None;
        let fits =
            |it: &&Start| choices(graph).take(it.choices.len()).eq(it.choices.iter().copied());
        let Some(start) = exploration.start.as_ref().filter(fits) else {
            // The first run is slow for other reasons.
            run.began = (exploration.may_keep_start && graph.len() > 0).then(Instant::now);
            return;
        };
        exploration.settings.front_end.restore_start(&*start.front_end);
        coroutine::suspend_at(0, start.stack_top);
        run.threads[0] = start.thread.without_job();
        run.performed.clone_from(&start.performed);
        run.objects.restore(&start.objects);
        run.heap.clone_from(&start.heap);
        run.counts.clone_from(&start.counts);
        run.is_revised = start.is_revised;
        run.set_behind(graph.len() - start.choices.len() as u32);
    }
}
