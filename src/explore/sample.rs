//! Random executions, for tests too large to exhaust.
//!
//! Threads run by priority, with a few random demotions, as in PCT (Burckhardt, Kothari,
//! Musuvathi and Nagarakatte, ASPLOS 2010): a bug that needs few ordering constraints is likely
//! to be hit. Now and then a read takes a stale write, or a store an early place.
//!
//! A sample depends only on the seed and its own number, so any range of them can run alone.

use super::Search;
use crate::graph::{Event, EventId, Kind, MAX_THREADS, Variants};

/// SplitMix64.
pub(crate) struct Random(pub u64);

impl Random {
    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }

    pub fn below(&mut self, bound: u32) -> u32 {
        (((self.next() >> 32) * u64::from(bound)) >> 32) as u32
    }

    fn one_in(&mut self, odds: u32) -> bool {
        self.below(odds) == 0
    }
}

/// Which samples to run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Samples {
    pub seed: u64,
    /// The numbers `first`, `first + stride` and so on, below `end`.
    pub first: u64,
    pub stride: u64,
    pub end: u64,
}

pub(crate) struct Sampler {
    /// `first` is the sample that is running.
    samples: Samples,
    random: Random,
    priorities: [i64; MAX_THREADS],
    lowest: i64,
    /// One operation in so many demotes its thread, and one access in so many is weak. Both vary
    /// between samples, since neither the test's length nor the bug's depth is known.
    demotion_odds: u32,
    weak_odds: u32,
}

impl Sampler {
    pub fn new(samples: Samples) -> Sampler {
        let mut random = Random(Random(samples.seed).next() ^ Random(!samples.first).next());
        Sampler {
            samples,
            priorities: std::array::from_fn(|_| (random.next() >> 1) as i64),
            lowest: 0,
            demotion_odds: 2 << random.below(9),
            weak_odds: 2 << random.below(6),
            random,
        }
    }

    /// Moves to the next sample. False when none is left.
    pub fn advance(&mut self, search: &mut Search) -> bool {
        let first = self.samples.first.saturating_add(self.samples.stride);
        self.go_to(search, first);
        first < self.samples.end
    }

    pub fn go_to(&mut self, search: &mut Search, sample: u64) {
        *self = Sampler::new(Samples { first: sample, ..self.samples });
        search.unseal();
        search.truncate(0);
    }

    /// Perhaps demotes `thread` before its next operation; always, if it `yields`.
    pub fn demotes(&mut self, thread: usize, yields: bool) -> bool {
        let demoted = yields || self.random.one_in(self.demotion_odds);
        if demoted {
            self.lowest -= 1;
            self.priorities[thread] = self.lowest;
        }
        demoted
    }

    pub fn priority(&self, thread: usize) -> i64 {
        self.priorities[thread]
    }

    /// Adds `event` with one of its consistent choices.
    pub fn add(&mut self, search: &mut Search, mut event: Event) -> EventId {
        if event.kind == Kind::Choice {
            event.variant = self.random.below(event.op.args[0] as u32);
        }
        if event.is_access() && event.differs_from == 0 {
            let graph = search.graph();
            let (slots, top) = (graph.slots(event.location), graph.top(event.location));
            let mut depth = 0;
            if self.random.one_in(self.weak_odds) {
                let last = *graph
                    .thread(event.thread())
                    .last()
                    .expect("a thread starts before it accesses");
                let unseen = slots
                    .iter()
                    .rev()
                    .take_while(|&&slot| !graph.has_seen(graph.happens_before(last), slot));
                let unseen = unseen.count() as u32;
                depth = unseen.min(1 + self.random.below(unseen.max(1)));
            }
            let variant = match event.op.rule.variants {
                Variants::One => 0,
                Variants::Many => self.random.below(graph.thread_count() as u32),
                Variants::Spurious => u32::from(self.random.one_in(self.weak_odds)),
            };
            let rank = top - depth + u32::from(event.kind == Kind::Write);
            if (depth, variant) != (0, 0)
                && let Some(id) = search.add_at(event, rank, variant)
            {
                return id;
            }
        }
        search.add(event)
    }

    /// Whether a wait that could end spuriously does so.
    pub fn wakes_spuriously(&mut self) -> bool {
        self.random.one_in(self.weak_odds.max(4))
    }
}
