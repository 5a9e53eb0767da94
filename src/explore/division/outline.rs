//! A stack in the form that a checkpoint stores: the few runs that lead to it, and what is known
//! of its forks.

use super::forks::{Claim, Fork, Way};
use super::stack::{Schedules, Stack};
use crate::base::FastMap;
use crate::explore::tree::{RunHash, Search, run_hash_of};
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

#[derive(Clone, Copy)]
pub(crate) struct RouteStep {
    pub way: Way,
    /// Of the events before the fork.
    pub run_hash: RunHash,
}

/// Forks in a row that several stacks may have.
#[derive(Clone, Copy)]
pub(crate) struct SharedFork {
    pub first: Fork,
    pub count: u32,
    /// The number of the first one's claim, by which other stacks name it. The rest count up.
    pub claim: u32,
    pub taken: u8,
}

#[derive(Default)]
pub(crate) struct Outline {
    /// The last of them has not run.
    pub route: Vec<RouteStep>,
    pub contested: Vec<(Fork, u8)>,
    pub shared: Vec<SharedFork>,
}

/// The claims of all the stacks of one checkpoint, by their numbers and by their addresses.
#[derive(Default)]
pub(crate) struct Claims {
    numbers: FastMap<*const AtomicU8, u32>,
    claims: FastMap<u32, Claim>,
}

impl Stack {
    /// Only with a run that is ready.
    pub fn outline(&mut self, claims: &mut Claims) -> Outline {
        let (graph, mut shared) = (&self.frame.graph, Vec::<SharedFork>::new());
        let (contested, division) = (self.schedules.contested(graph), self.schedules.division());
        for (fork, claim) in &division.shared {
            let (next, taken) = (claims.numbers.len() as u32, claim.taken().load(Relaxed));
            let claim = *claims.numbers.entry(claim.taken()).or_insert(next);
            let follows = |it: &&mut SharedFork| {
                (it.first.0 + it.count, it.claim + it.count, it.taken) == (fork.0, claim, taken)
            };
            match shared.last_mut().filter(follows) {
                Some(last) => last.count += 1,
                None => shared.push(SharedFork { first: *fork, count: 1, claim, taken }),
            }
        }
        let step = |&way: &Way| RouteStep { way, run_hash: run_hash_of(graph, way.fork.event()) };
        Outline { route: division.route.iter().map(step).collect(), contested, shared }
    }
}

impl dyn Schedules {
    /// Just after a run, gets the one of `step` ready. If there is none, the search is spent.
    pub fn seek(&mut self, search: &mut Search, RouteStep { way, run_hash }: RouteStep) -> bool {
        let is_preemption = way.fork == Fork::preemption(way.fork.event());
        self.division().sought = Some((way.fork, if is_preemption { way.name as u8 } else { 1 }));
        while self.next_run(search) && self.way().is_some_and(|it| it.name != way.name) {
            *self.ready() = None;
        }
        self.division().sought = None;
        self.next_run(search) && run_hash_of(search.graph(), way.fork.event()) == run_hash
    }

    /// Takes in what `outline` knows of the forks up to that of the run which is ready.
    pub fn recall(&mut self, outline: &Outline, claims: &mut Claims) {
        let Some(Way { fork: last, .. }) = self.way() else { return };
        for &(fork, reasons) in outline.contested.iter().filter(|it| it.0 < last) {
            self.contest(fork, reasons);
        }
        for &SharedFork { first, count, claim, taken } in &outline.shared {
            let below = count.min((last.0 + 1).saturating_sub(first.0));
            for (offset, new) in (0..).zip(Claim::many(below as usize)) {
                let claim = claims.claims.entry(claim.wrapping_add(offset)).or_insert(new);
                claim.taken().fetch_or(taken, Relaxed);
                self.division().shared.push((Fork(first.0 + offset), claim.clone()));
            }
        }
    }
}
