//! What is left of a search over schedules, as a value that can go to another worker.

use super::forks::{Claim, Division, Fork, Way};
use crate::explore::tree::{Frame, Search};
use crate::graph::Graph;
use std::any::Any;
use std::sync::atomic::Ordering::Relaxed;

/// Sharing a stack costs about as much as a run, and may give the other worker nothing.
const RUNS_PER_SPLIT: u32 = 16;

/// A search over schedules, without its graph.
pub(crate) trait Schedules: Any + Send {
    fn division(&mut self) -> &mut Division;

    /// Whether a run is ready; `None` if the search must advance to know.
    fn ready(&mut self) -> &mut Option<bool>;

    /// Moves to the next schedule, or the next choice within one. False when none is left.
    fn advance(&mut self, search: &mut Search) -> bool;

    /// Those of the run that is ready.
    fn preemptions(&self) -> usize;

    /// A copy that has not seen this one's earlier runs.
    fn copy(&mut self) -> Box<dyn Schedules>;

    /// Other workers will make some of the runs below its present states.
    fn share(&mut self) {}

    /// The forks that races have called for, each with the reasons.
    fn contested(&self, graph: &Graph) -> Vec<(Fork, u8)>;

    /// Takes one of those back in, if the stack has that fork.
    fn contest(&mut self, fork: Fork, reasons: u8);
}

impl dyn Schedules {
    #[inline]
    pub fn next_run(&mut self, search: &mut Search) -> bool {
        let is_ready = self.ready().unwrap_or_else(|| self.advance(search));
        *self.ready().insert(is_ready)
    }

    /// The way that the run which is ready takes; `None` for the first.
    pub fn way(&mut self) -> Option<Way> {
        self.division().route.last().copied()
    }

    /// A copy, with the run that is ready.
    pub fn stack(&mut self, search: &mut Search) -> Stack {
        Stack::new(self.copy(), search)
    }

    /// Shares all forks with a copy, which does not have the next run.
    pub fn split(&mut self, search: &mut Search) -> Option<Stack> {
        if self.division().runs < RUNS_PER_SPLIT || !self.next_run(search) {
            return None;
        }
        let last = self.way()?.fork;
        self.division().share_up_to(last);
        self.share();
        let mut stack = self.stack(search);
        stack.schedules.pass();
        Some(stack)
    }

    /// Leaves the run that is ready to someone else. With a pick that is the rest of its fork too,
    /// since only the runs below one can tell whether the next is needed.
    pub fn pass(&mut self) {
        *self.ready() = None;
        let Some(Way { fork, .. }) = self.way().filter(|way| way.fork.is_pick()) else { return };
        let shared = &mut self.division().shared;
        shared.pop_if(|(last, _)| *last == fork);
        shared.extend(Claim::many(1).map(|claim| (fork, claim)));
        shared.last().into_iter().for_each(|(_, claim)| claim.taken().store(u8::MAX, Relaxed));
    }

    /// Keeps only the run that is ready, and what [`pass`](Self::pass) would leave with it.
    pub fn narrow(&mut self) {
        let floor = self.way().map(|Way { fork, .. }| fork.0 + u32::from(!fork.is_pick()));
        self.division().floor = Fork(floor.unwrap_or(0));
    }
}

pub(crate) struct Stack {
    pub(super) frame: Frame,
    pub schedules: Box<dyn Schedules>,
}

impl Stack {
    pub(in crate::explore) fn new(schedules: Box<dyn Schedules>, search: &mut Search) -> Stack {
        search.graph_mut().trim();
        Stack { frame: search.frame.clone(), schedules }
    }

    /// Makes `search` ready to go on with it.
    pub(in crate::explore) fn load<S: Schedules>(self, search: &mut Search) -> S {
        search.go_on_from(self.frame);
        let schedules: Box<dyn Any> = self.schedules;
        *schedules.downcast().expect("all workers make the same kind of search")
    }

    pub fn copy(&mut self) -> Stack {
        Stack { frame: self.frame.clone(), schedules: self.schedules.copy() }
    }

    pub fn keep_shard(&mut self, index: usize, count: usize) {
        self.schedules.division().shard = (count > 1).then_some((index as u64, count as u64));
    }
}
