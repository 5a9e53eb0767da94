//! Twins: threads that one thread spawns in a row, with the same code and the same captures.
//!
//! Executions that differ only in which twin is which need one run between them (see
//! `explore/tree/twins.rs`). That holds while nothing tells them apart, which is a premise:
//!
//! - no twin learns who it is, spawns or panics;
//! - their parent does nothing between the spawns, and whoever joins them nothing between the joins,
//!   that any of them could notice. With  spawn(f); x = 1; spawn(f)  only the first `f` races with
//!   the write, and it may be the other that reads `x`.

#![cfg_attr(not(wmlin_object), allow(dead_code))]

use super::Execution;
use crate::graph::{CLONE, Event, Kind, UPKEEP};
use crate::runtime::premises::Retreat;
use crate::runtime::threads::twins::{Likeness, Litter};
use std::ptr;

impl Execution {
    /// The thread of which the current one's next child is a twin.
    pub fn twin_for(&self, likeness: Likeness) -> Option<usize> {
        let (parent, Execution { exploration, run }) = (self.current(), self);
        let litter = run.twins.litters.iter().rfind(|it| it.parent == parent)?;
        let is_clone = |it: &Event| ptr::eq(it.op.rule, &CLONE) || ptr::eq(it.op.rule, &UPKEEP);
        let last_call = exploration.histories.log.calls.iter().rfind(|it| it.thread == parent);
        (litter.likeness == likeness
            && exploration.premises.has_twins()
            && self.since(parent, litter.last + 1).iter().all(|&id| is_clone(&self.graph()[id]))
            && last_call.is_none_or(|call| call.end <= litter.last))
        .then_some(litter.youngest)
    }

    /// The current thread has spawned `child`, as a twin of its last if it `is_twin`.
    pub fn note_spawn(&mut self, child: usize, likeness: Likeness, is_twin: bool) {
        let (parent, last) = (self.current(), self.running().cursor - 1);
        let litters = &mut self.run.twins.litters;
        if !is_twin {
            litters.retain(|it| it.parent != parent || it.has_twins());
            litters.push(Litter::new(parent, likeness, last));
        }
        let litter = litters.iter_mut().rfind(|it| it.parent == parent).expect("it has one");
        (litter.last, litter.youngest) = (last, child);
        litter.members |= 1 << child;
    }

    /// The current thread has joined `thread`.
    pub fn note_join(&mut self, thread: usize) {
        let (joiner, index) = (self.current(), self.running().cursor - 1);
        let holds = |it: &Litter| it.has_twins() && it.members >> thread & 1 == 1;
        let Some(at) = self.run.twins.litters.iter().position(holds) else { return };
        let (first, _) = *self.run.twins.litters[at].joining.get_or_insert((joiner, index));
        if first != joiner || !self.only_joins(&self.run.twins.litters[at]) {
            self.run.twins.told_apart |= 1 << thread;
        }
        let litter = &mut self.run.twins.litters[at];
        litter.joined |= 1 << thread;
        litter.joining = litter.joining.filter(|_| litter.joined != litter.members);
    }

    /// Whether the thread that has begun to join `litter` has done nothing else since.
    fn only_joins(&self, litter: &Litter) -> bool {
        let Some((joiner, first)) = litter.joining else { return true };
        let graph = self.graph();
        self.since(joiner, first).iter().map(|&id| &graph[id]).all(|event| match event.kind {
            Kind::Join => {
                !event.is_timer() && litter.members >> graph[event.source].thread & 1 == 1
            }
            Kind::Fence => !event.order.releases(),
            _ => ptr::eq(event.op.rule, &UPKEEP),
        })
    }

    /// Whether an access that `thread` made after so many events, and that happens before the present,
    /// might not if some twins changed places.
    pub fn is_ordered_by_chance(&self, thread: usize, position: u32, is_atomic: bool) -> bool {
        let (graph, mut litters) = (self.graph(), self.run.twins.litters.iter());
        litters.any(|it| {
            // Between the spawns an atomic access is the clone of an `Arc`, which its drop follows.
            let lies_between = thread == it.parent && (it.first + 1..=it.last).contains(&position);
            let is_joining = it.joining.filter(|&(joiner, _)| joiner == self.current());
            matches!(it.likeness, Likeness::Hash(_))
                && (lies_between && !is_atomic && self.view()[thread] <= it.last + 1
                    || is_joining.is_some_and(|(joiner, first)| {
                        let before = graph.thread(joiner)[first as usize - 1];
                        position >= graph.happens_before(before)[thread]
                    }))
        })
    }

    /// `view`, less the parent's clones that it holds only because the twins in it are the younger.
    pub fn without_chance(&self, view: &[u32]) -> Vec<u32> {
        let (threads, mut view) = (&self.run.threads, view.to_vec());
        for litter in self.run.twins.litters.iter().filter(|it| it.has_twins()) {
            let members = || (0..threads.len()).filter(|&it| litter.members >> it & 1 == 1);
            let known = members().filter(|&it| view.get(it).is_some_and(|&end| end > 0)).count();
            let eldest = members().take(known).last().and_then(|it| threads[it].spawn);
            if let Some((parent, spawn)) = eldest.filter(|it| view[it.0] <= litter.last + 1) {
                view[parent] = view[parent].min(spawn + 1);
            }
        }
        view
    }

    /// At the end of a run: retreats if it has told some twins apart.
    pub fn check_twins(&mut self) {
        let Execution { exploration, run } = &*self;
        let is_refuted = |litter: &Litter| {
            let mut apart = run.twins.told_apart | exploration.settings.front_end.told_apart();
            for (number, thread) in run.threads.iter().enumerate() {
                apart |= u64::from(thread.panic.is_some()) << number;
                apart |= thread.spawn.map_or(0, |(parent, _)| 1 << parent);
            }
            litter.members & apart != 0 || !self.only_joins(litter)
        };
        if run.twins.litters.iter().filter(|it| it.has_twins()).any(is_refuted) {
            self.retreat(Retreat::OF_TWINS);
        }
    }
}
