//! What the threads of a random program are made of: loops as people write them.

use std::cell::{Cell, UnsafeCell};
use std::hint::{black_box, spin_loop};
use std::sync::atomic::Ordering::{self, Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicU32, fence};

#[derive(Default)]
pub struct Shared {
    pub words: [AtomicU32; 2],
    lock: AtomicU32,
    pub guarded: AtomicU32,
    plain: UnsafeCell<u32>,
}

// SAFETY: the model reports each race on `plain`.
unsafe impl Sync for Shared {}

/// A step's word, the other word, and whether its accesses synchronise.
#[derive(Clone, Copy)]
pub struct At<'a> {
    pub shared: &'a Shared,
    pub word: &'a AtomicU32,
    pub other: &'a AtomicU32,
    pub is_strong: bool,
}

pub type Step = (&'static str, fn(At<'_>) -> u32);

/// What loops wait for. Smaller values are stored too, so that turns can fail in several ways.
pub const READY: u32 = 3;

/// Enough turns for a loop to go on trial.
const TRIES: u32 = 8;

#[derive(Default)]
struct Backoff(Cell<u32>);

impl Backoff {
    fn snooze(&self) {
        match self.0.get() {
            2 => std::thread::yield_now(),
            step => (0..1 << step).for_each(|_| spin_loop()),
        }
        self.0.set(2.min(self.0.get() + 1));
    }
}

impl At<'_> {
    fn order(self, strong: Ordering) -> Ordering {
        if self.is_strong { strong } else { Relaxed }
    }

    fn load(self) -> u32 {
        self.word.load(self.order(Acquire))
    }

    pub fn store(self, value: u32) -> u32 {
        self.word.store(value, self.order(Release));
        0
    }

    fn unlock(self) -> u32 {
        let count = self.shared.guarded.load(Relaxed);
        self.shared.guarded.store(count + 1, Relaxed);
        self.shared.lock.store(0, self.order(Release));
        count
    }
}

pub const SIMPLE: &[Step] = &[
    ("load", |at| at.load()),
    ("store 1", |at| at.store(1)),
    ("store 2", |at| at.store(2)),
    ("fetch_or", |at| at.word.fetch_or(1, at.order(SeqCst))),
    ("fence and load", |at| (fence(SeqCst), at.load()).1),
];

// SAFETY: the model reports each race.
pub const PLAIN: &[Step] = &[
    ("plain write", |at| unsafe { at.shared.plain.get().replace(7) }),
    ("plain read", |at| unsafe { *at.shared.plain.get() }),
    ("plain read in a failing turn", |at| {
        while at.load() < READY {
            black_box(unsafe { *at.shared.plain.get() });
        }
        0
    }),
];

/// Each result is the number of increments before its own, if the step is right.
pub const INCREMENTS: &[Step] = &[
    ("compare-exchange lock", |at| {
        while at.shared.lock.compare_exchange_weak(0, 1, Acquire, Relaxed).is_err() {
            spin_loop();
        }
        at.unlock()
    }),
    ("lock that tests first", |at| {
        let backoff = Backoff::default();
        while at.shared.lock.compare_exchange(0, 1, Acquire, Relaxed).is_err() {
            while at.shared.lock.load(Relaxed) == 1 {
                backoff.snooze();
            }
        }
        at.unlock()
    }),
    ("swap lock", |at| {
        while at.shared.lock.swap(1, Acquire) == 1 {}
        at.unlock()
    }),
    ("retry", |at| {
        let mut seen = at.shared.guarded.load(Relaxed);
        while let Err(now) =
            at.shared.guarded.compare_exchange_weak(seen, seen + 1, SeqCst, Relaxed)
        {
            seen = now;
        }
        seen
    }),
];

pub const LOOPS: &[Step] = &[
    ("wait", |at| {
        while at.load() < READY {}
        0
    }),
    ("wait and back off", |at| {
        let backoff = Backoff::default();
        while at.load() < READY {
            backoff.snooze();
        }
        0
    }),
    ("wait on two words", |at| {
        loop {
            let other = at.other.load(Relaxed);
            if at.load() >= READY {
                return other;
            }
            spin_loop();
        }
    }),
    ("wait and keep the last miss", |at| {
        let mut missed = 9;
        while let seen @ ..READY = at.load() {
            missed = seen;
        }
        missed
    }),
    ("wait and tell the back-off", |at| {
        let backoff = Backoff::default();
        while at.load() < READY {
            backoff.snooze();
        }
        backoff.0.get()
    }),
    ("wait and count on the heap", |at| {
        let mut turns = black_box(Box::new(0));
        while at.load() < READY {
            *turns = 2.min(*turns + 1);
        }
        *turns
    }),
    ("wait and count in an array", |at| {
        let mut turns = [0; 4];
        while let seen @ ..READY = at.load() {
            turns[seen as usize] = 2.min(turns[seen as usize] + 1);
        }
        turns[0] + 3 * turns[1]
    }),
    ("wait and raise an alarm", |at| {
        let mut turns = 0;
        while at.load() < READY {
            if turns == 2 {
                at.other.fetch_or(2, Relaxed);
            }
            turns = 3.min(turns + 1);
        }
        0
    }),
    ("fetch_update", |at| {
        let add = |seen| (seen < 2).then_some(seen + 1);
        at.word.try_update(Release, Relaxed, add).unwrap_or_else(|seen| 10 + seen)
    }),
    ("retry and back off", |at| {
        let (mut seen, backoff) = (at.word.load(Relaxed), Backoff::default());
        while let Err(now) = at.word.compare_exchange_weak(seen, seen | 1, Release, Acquire) {
            seen = now;
            backoff.snooze();
        }
        seen
    }),
    ("retry after a stronger load", |at| {
        let mut seen = at.word.load(Acquire);
        while let Err(now) = at.word.compare_exchange(seen, seen, Relaxed, Relaxed) {
            seen = now;
        }
        seen + 10 * at.other.load(Relaxed)
    }),
    ("retry on another word", |at| {
        let mut seen = at.other.load(Relaxed);
        while let Err(now) = at.word.compare_exchange(seen, seen, Relaxed, Relaxed) {
            seen = now;
        }
        seen
    }),
    ("give up", |at| {
        for _ in 0..TRIES {
            match at.load() {
                ..READY => spin_loop(),
                seen => return seen,
            }
        }
        10
    }),
    ("give up on what it has just read", |at| {
        let mut left = TRIES;
        loop {
            let seen = at.load();
            if left == 0 {
                return 10 + seen;
            } else if seen >= READY {
                return seen;
            }
            left -= 1;
        }
    }),
    ("give up on two words", |at| {
        for _ in 0..TRIES {
            let other = at.other.load(Relaxed);
            if at.load() >= READY {
                return other;
            }
        }
        10
    }),
    ("give up and tell when", |at| (0..TRIES).find(|_| at.load() >= READY).unwrap_or(TRIES)),
    ("give up only on ones", |at| {
        let mut turns = 0;
        loop {
            match at.load() {
                READY.. => return 0,
                1 if turns == TRIES => return 10,
                0 => turns = TRIES.min(turns + 1),
                _ => {}
            }
        }
    }),
    ("wait for its own count", |at| (0..TRIES).any(|turn| at.load() + 4 == turn).into()),
];
