//! Random waiting loops against the same loops unrolled, in which no line is visited twice.

#[path = "../support/generate/rng.rs"]
#[allow(dead_code, reason = "the oracles use the rest")]
mod rng;

use crate::support::{MODELS, results, under};
use rng::Rng;
use std::collections::BTreeSet;
use wmlin::cell::Cell;
use wmlin::sync::atomic::AtomicU32;
use wmlin::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use wmlin::{hint, thread};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Poll {
    Load,
    TwoLoads,
    /// What it writes depends on its count.
    Exchange,
    Swap,
}

/// What a loop does with its count, which starts at 0, after a miss.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Habit {
    None,
    Counts,
    BacksOff,
    Cycles,
    GivesUp,
    /// It tells the other thread once.
    Escalates,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Home {
    Local,
    ParentsStack,
    CellOnHeap,
}

#[derive(Clone, Copy, Debug)]
struct Loop {
    poll: Poll,
    habit: Habit,
    home: Home,
    threshold: u32,
    hints: bool,
}

#[derive(Default)]
struct Shared {
    word: AtomicU32,
    data: AtomicU32,
    alarm: AtomicU32,
}

const BUSY: u32 = 0;
const FREE: u32 = 1;

/// The turns of an unrolled loop.
const UNROLLED: [fn(Loop, &Shared, u32) -> bool; 12] = [
    |it, shared, count| it.tries(shared, count),
    |it, shared, count| it.tries(shared, count),
    |it, shared, count| it.tries(shared, count),
    |it, shared, count| it.tries(shared, count),
    |it, shared, count| it.tries(shared, count),
    |it, shared, count| it.tries(shared, count),
    |it, shared, count| it.tries(shared, count),
    |it, shared, count| it.tries(shared, count),
    |it, shared, count| it.tries(shared, count),
    |it, shared, count| it.tries(shared, count),
    |it, shared, count| it.tries(shared, count),
    |it, shared, count| it.tries(shared, count),
];

/// Whether it got through, its count, and the data that it then read. `None` if it ran out of turns.
type Exit = Option<(bool, u32, u32)>;

impl Loop {
    fn random(rng: &mut Rng, polls: &[Poll], most: usize) -> Loop {
        use Habit::*;
        Loop {
            poll: rng.pick(polls),
            habit: rng.pick(&[None, Counts, BacksOff, BacksOff, Cycles, GivesUp, Escalates]),
            home: rng.pick(&[Home::Local, Home::Local, Home::ParentsStack, Home::CellOnHeap]),
            threshold: 1 + rng.below(most) as u32,
            hints: rng.pick(&[true, true, false]),
        }
    }

    #[track_caller]
    fn tries(self, Shared { word, data, .. }: &Shared, count: u32) -> bool {
        match self.poll {
            Poll::Load => word.load(Relaxed) != BUSY,
            Poll::TwoLoads => (data.load(Relaxed), word.load(Acquire)).1 != BUSY,
            Poll::Exchange => {
                let new = FREE + count.min(self.threshold);
                word.compare_exchange(FREE, new, Acquire, Relaxed).unwrap_or_else(|it| it) != BUSY
            }
            Poll::Swap => word.fetch_or(0, Acquire) != BUSY,
        }
    }

    /// The next count, or `None` to give up.
    fn after_miss(self, shared: &Shared, count: u32) -> Option<u32> {
        let hints = if self.habit == Habit::BacksOff { 1 << count } else { 1 };
        (0..hints).filter(|_| self.hints).for_each(|_| hint::spin_loop());
        if self.habit == Habit::Escalates && count + 1 == self.threshold {
            shared.alarm.store(1, Relaxed);
        }
        match self.habit {
            Habit::None => Some(0),
            Habit::Counts => Some(count + 1),
            Habit::BacksOff | Habit::Escalates => Some(self.threshold.min(count + 1)),
            Habit::Cycles => Some((count + 1) % (self.threshold + 1)),
            Habit::GivesUp => (count < self.threshold).then_some(count + 1),
        }
    }

    fn run(self, shared: &Shared, parents: &mut u32, is_unrolled: bool) -> Exit {
        let (mut local, cell) = (0, Box::new(Cell::new(0)));
        // Enough for every count to come up, and to come up again.
        let mut turns = UNROLLED.iter().take(2 * self.threshold as usize + 2);
        let plain = if self.home == Home::Local { &mut local } else { parents };
        loop {
            let count = if self.home == Home::CellOnHeap { cell.get() } else { *plain };
            // All real loops share this line.
            let is_through = if is_unrolled {
                turns.next()?(self, shared, count)
            } else {
                self.tries(shared, count)
            };
            match (!is_through).then(|| self.after_miss(shared, count)).flatten() {
                None => return Some((is_through, count, shared.data.load(Relaxed))),
                Some(next) if next == count => {}
                Some(next) if self.home == Home::CellOnHeap => cell.set(next),
                Some(next) => *plain = next,
            }
        }
    }
}

/// The exits of `loops`, whether the releasing thread saw an alarm, and the final word.
fn run(loops: &[Loop], releases_first: bool, is_unrolled: bool) -> Option<(Vec<Exit>, u32, u32)> {
    let (shared, mut counts) = (&Shared::default(), [0; 2]);
    let release = || {
        let alarm = shared.alarm.load(Relaxed);
        shared.data.store(1, Relaxed);
        match loops[0].threshold % 2 {
            0 => shared.word.store(FREE, Release),
            _ => _ = shared.word.swap(FREE, Release),
        }
        alarm
    };
    let (exits, alarm) = thread::scope(|scope| {
        let early = releases_first.then(|| scope.spawn(release));
        let waiters: Vec<_> = (loops.iter().zip(&mut counts))
            .map(|(it, count)| scope.spawn(move || it.run(shared, count, is_unrolled)))
            .collect();
        let alarm = early.unwrap_or_else(|| scope.spawn(release)).join().unwrap();
        (waiters.into_iter().map(|it| it.join().unwrap()).collect::<Vec<_>>(), alarm)
    });
    exits.iter().all(Option::is_some).then(|| (exits, alarm, shared.word.load(Relaxed)))
}

#[test]
fn an_exhaustive_search_has_just_the_outcomes_of_the_unrolled_loops() {
    let seeds = std::env::var("LOOP_SEEDS").map_or(120, |seeds| seeds.parse().unwrap());
    let (mut exhaustive, mut followed) = (0, 0);
    for seed in 0..seeds {
        let rng = &mut Rng::new(seed);
        let loops = match rng.one_in(3) {
            true => [(); 2].map(|()| Loop::random(rng, &[Poll::Load, Poll::Exchange], 2)).to_vec(),
            false => vec![Loop::random(
                rng,
                &[Poll::Load, Poll::TwoLoads, Poll::Exchange, Poll::Swap],
                5,
            )],
        };
        let (model, releases_first) = (rng.pick(&MODELS), rng.one_in(2));
        let [(expected, unrolled), (found, report)] = [true, false].map(|is_unrolled| {
            let (seen, report) = results(under(model), || run(&loops, releases_first, is_unrolled));
            (seen.into_iter().flatten().collect::<BTreeSet<_>>(), report)
        });
        let context = format!("seed {seed}, {loops:?} under {model}: {report}");
        assert!(unrolled.is_exhaustive() && !unrolled.to_string().contains("assumed"), "{context}");
        let keeps_changing = |it: &Loop| {
            it.habit == Habit::Counts || (it.habit, it.home) == (Habit::Cycles, Home::CellOnHeap)
        };
        assert_eq!(report.is_exhaustive(), !loops.iter().any(keeps_changing), "{context}");
        if report.is_exhaustive() {
            assert_eq!(found, expected, "{context}");
            exhaustive += 1;
            followed +=
                u64::from(loops.iter().any(|it| it.habit != Habit::None && it.threshold > 3));
        }
    }
    assert!(exhaustive > seeds / 2 && followed > seeds / 10, "{exhaustive}, {followed}");
}
