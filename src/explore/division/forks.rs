//! The places at which a schedule can go another way, and whose they are to take.

use crate::base::mix;
use crate::graph::{EventId, Graph, Kind};
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

/// A place at which a schedule can go another way. The search comes to the higher ones first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Fork(pub u32);

impl Fork {
    const PER_EVENT: u32 = 3;

    /// Whether a thread is preempted before `event`.
    pub fn preemption(event: EventId) -> Fork {
        Fork(Fork::PER_EVENT * event.0)
    }

    /// Which thread runs the segment that begins with `event`.
    pub fn pick(event: EventId) -> Fork {
        Fork(Fork::PER_EVENT * event.0 + 1)
    }

    /// Which write `event` takes, or which rank.
    pub fn choice(event: EventId) -> Fork {
        Fork(Fork::PER_EVENT * event.0 + 2)
    }

    pub fn event(self) -> EventId {
        EventId(self.0 / Fork::PER_EVENT)
    }

    pub fn is_pick(self) -> bool {
        self == Fork::pick(self.event())
    }
}

/// Which way a run has gone at a fork. Checkpoints store it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Way {
    pub fork: Fork,
    /// The reasons for a preemption, or a hash of the pick or the choice.
    pub name: u64,
    /// How much had been learned about the test's loops when the run began.
    pub known_loops: u32,
}

/// The reasons for which some worker has taken a fork.
#[derive(Clone)]
pub(super) struct Claim(Arc<[AtomicU8]>, usize);

impl Claim {
    pub fn many(count: usize) -> impl Iterator<Item = Claim> {
        let all: Arc<[_]> = (0..count).map(|_| AtomicU8::new(0)).collect();
        (0..count).map(move |index| Claim(all.clone(), index))
    }

    pub fn taken(&self) -> &AtomicU8 {
        &self.0[self.1]
    }
}

/// One worker's part in a search.
#[derive(Clone, Default)]
pub(crate) struct Division {
    /// The forks of its stack that others have too, lowest first.
    pub(super) shared: Vec<(Fork, Claim)>,
    /// The runs that have led to its stack.
    pub(super) route: Vec<Way>,
    /// It takes no fork below this.
    pub(super) floor: Fork,
    /// While a route is followed, the only fork to take, and the reasons for it.
    pub(super) sought: Option<(Fork, u8)>,
    /// Its shard and their number, if there are several.
    pub(super) shard: Option<(u64, u64)>,
    /// Its runs since it last shared its stack.
    pub(super) runs: u32,
}

impl Division {
    /// Those of `reasons` for which this worker is to take `fork`. It has left all higher ones.
    #[inline]
    pub fn claim(&mut self, fork: Fork, reasons: u8) -> u8 {
        if let Some((sought, reasons)) = self.sought {
            return if fork == sought { reasons } else { 0 };
        }
        if fork < self.floor || reasons == 0 {
            return 0;
        }
        self.leave_above(fork);
        match self.shared.pop_if(|(last, _)| *last == fork) {
            Some((_, claim)) => reasons & !claim.taken().fetch_or(reasons, Relaxed),
            None => reasons,
        }
    }

    /// The same for a fork that needs no reason.
    #[inline]
    pub fn claims(&mut self, fork: Fork) -> bool {
        self.claim(fork, 1) != 0
    }

    #[inline]
    fn leave_above(&mut self, fork: Fork) {
        while self.shared.pop_if(|(last, _)| *last > fork).is_some() {}
    }

    /// Whether a route is being followed, so that nothing may be passed over as known or needless.
    #[inline]
    pub fn is_seeking(&self) -> bool {
        self.sought.is_some()
    }

    #[inline]
    pub fn is_sharded(&self) -> bool {
        self.shard.is_some()
    }

    /// Whether this shard makes the first preemption that has this `hash`.
    pub fn owns(&self, hash: u64) -> bool {
        self.shard.is_none_or(|(index, count)| mix(hash, 0) % count == index)
    }

    /// Whether the pick at `event` comes from a preemption, which was then this shard's.
    pub fn has_preempted_at(&self, event: EventId) -> bool {
        self.route.iter().any(|way| way.fork == Fork::preemption(event))
    }

    /// The next run goes the way of that `name` at `fork`.
    #[inline]
    pub fn take(&mut self, fork: Fork, name: u64) {
        while self.route.pop_if(|last| last.fork >= fork).is_some() {}
        self.route.push(Way { fork, name, known_loops: 0 });
    }

    /// The same for the choice that `id`, the last event, has been given.
    #[inline]
    pub fn take_choice(&mut self, graph: &Graph, id: EventId) {
        let event = &graph[id];
        let rank = if event.kind == Kind::Choice { 0 } else { graph.rank(id) };
        self.take(Fork::choice(id), u64::from(rank) << 32 | u64::from(event.variant));
    }

    #[inline]
    pub fn begin_run(&mut self, known_loops: u32) {
        self.runs = self.runs.saturating_add(1);
        if let Some(last) = self.route.last_mut() {
            last.known_loops = known_loops;
        }
    }

    /// Sorts as the runs of an undivided search follow each other, but for those of one fork.
    pub fn position(&self) -> Vec<u64> {
        self.route.iter().map(|way| u64::from(!way.fork.0)).collect()
    }

    /// Lets others claim the forks up to `last`.
    pub(super) fn share_up_to(&mut self, last: Fork) {
        self.leave_above(last);
        let mut old = std::mem::take(&mut self.shared).into_iter().peekable();
        for (fork, new) in (0..).map(Fork).zip(Claim::many(last.0 as usize + 1)) {
            self.shared.push(old.next_if(|it| it.0 == fork).unwrap_or((fork, new)));
        }
        self.runs = 0;
    }
}
