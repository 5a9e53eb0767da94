//! Random executions, for tests too large to exhaust.
//!
//! Threads run by priority, with a few random demotions, as in PCT (Burckhardt, Kothari,
//! Musuvathi and Nagarakatte, ASPLOS 2010): a bug that needs few ordering constraints is likely
//! to be hit. Now and then a read takes a stale write, or a store an early place.
//!
//! A sample depends only on the seed and its own number, so any range of them can run alone.

use super::strategy::{Running, Scheduling, Strategy, Waiting, Work};
use super::tree::Search;
use crate::base::NotExhaustive;
use crate::graph::{Event, EventId, Graph, Kind, MAX_THREADS, Variants};
use std::ops::Range;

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

pub(super) struct Sampled {
    seed: u64,
    /// The samples after the one that is running.
    left: Range<u64>,
    random: Random,
    priorities: [i64; MAX_THREADS],
    lowest: i64,
    /// One operation in so many demotes its thread, and one access in so many is weak. Both vary
    /// between samples, since neither the test's length nor the bug's depth is known.
    demotion_odds: u32,
    weak_odds: u32,
}

impl Sampled {
    /// Ready for the first of `left`.
    pub fn new(seed: u64, left: Range<u64>) -> Sampled {
        let mut random = Random(Random(seed).next() ^ Random(!left.start).next());
        Sampled {
            seed,
            left,
            priorities: std::array::from_fn(|_| (random.next() >> 1) as i64),
            lowest: 0,
            demotion_odds: 2 << random.below(9),
            weak_odds: 2 << random.below(6),
            random,
        }
    }
}

impl Strategy for Sampled {
    fn next_run(&mut self, _: &mut Search) -> bool {
        !self.left.is_empty()
    }

    fn begin_run(&mut self, search: &mut Search, _: u32) {
        *self = Sampled::new(self.seed, self.left.clone());
        self.left.start += 1;
        search.drop_finishing_events();
        search.truncate(EventId::FIRST);
    }

    fn not_exhaustive(&self) -> Vec<NotExhaustive> {
        vec![NotExhaustive::Sampling]
    }

    fn save(&mut self, _: &mut Search) -> Work {
        self.left.clone().into()
    }

    fn load(&mut self, _: &mut Search, work: &mut Work) {
        self.left = work.numbers.clone();
    }

    fn split(&mut self, _: &mut Search) -> Option<Work> {
        let given = self.left.start.midpoint(self.left.end)..self.left.end;
        self.left.end = given.start;
        (!given.is_empty()).then(|| given.into())
    }

    fn position(&self) -> Vec<u64> {
        vec![self.left.start]
    }

    fn scheduling(&self) -> Scheduling {
        Scheduling { steers: true, ..Scheduling::default() }
    }

    fn interrupts(&mut self, search: &mut Search, running: Running) -> bool {
        let Running { thread, hinted, has_moved, .. } = running;
        if has_moved && (hinted || self.random.one_in(self.demotion_odds)) {
            self.lowest -= 1;
            self.priorities[thread] = self.lowest;
            return true;
        }
        // A write or a spawn may have let a thread of higher priority run.
        let last = search.graph().last_of(thread);
        has_moved && last.is_some_and(|last| matches!(last.kind, Kind::Write | Kind::Spawn))
    }

    fn pick(&mut self, _: &mut Search, threads: &[Waiting], _: usize) -> Option<usize> {
        (0..threads.len()).filter(|&t| threads[t].enabled).max_by_key(|&t| self.priorities[t])
    }

    fn add(&mut self, search: &mut Search, mut event: Event) -> EventId {
        if event.kind == Kind::Choice {
            event.variant = self.random.below(event.op.args[0] as u32);
        }
        if event.is_access() && event.differs_from == 0 {
            let graph = search.graph();
            let (slots, top) = (graph.slots(event.location), graph.top(event.location));
            let mut depth = 0;
            if self.random.one_in(self.weak_odds) {
                let last = *graph.thread(event.thread()).last().expect("a thread has started");
                let unseen = slots.iter().rev().take_while(|&&slot| !graph.hides(last, slot));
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

    fn begin_wait(&mut self, search: &mut Search, event: Event) -> Option<EventId> {
        let top = search.graph().top(event.location);
        self.random.one_in(self.weak_odds.max(4)).then(|| search.add_at(event, top, 1))?
    }

    fn wants_news(&self, _: &Graph, _: bool) -> bool {
        true
    }
}
