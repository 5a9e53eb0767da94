//! What a thread has lately done to memory, by which the turns of its loops are compared.

use super::memory::Use;
use crate::base::mix;
use crate::runtime::port::raw::{Stamp, regions};
use std::cell::Cell;

/// A turn with more writes than this, or a longer write to memory that outlives it, is like no other.
const LOGGED: usize = 256;
const MAX_SIZE: usize = 256;

#[derive(Clone, Copy, Default)]
struct Entry {
    address: usize,
    size: usize,
    /// A hash of the bytes before the write. `None` for the end of a local's life.
    old: Option<u64>,
}

#[derive(Clone)]
pub(super) struct Changes {
    log: [Entry; LOGGED],
    count: u64,
    /// The thread's stack below this belongs to no loop that is under way.
    floor: usize,
    names: u64,
    /// Its position at its last plain access to memory that outlives a turn.
    pub touched: u32,
    /// Its calls of the allocator, of the C library and the like.
    pub effects: u32,
    /// How often the positions of its events have changed their meaning.
    pub collapses: u32,
    /// One past its latest position at which it wrote what another thread has written since.
    overwritten: Cell<u32>,
}

#[inline(always)]
fn content(address: usize, size: usize) -> u64 {
    let end = address + size.min(MAX_SIZE);
    let (mut hash, mut at) = (address as u64, address);
    // SAFETY: the test is about to write these bytes, or has done so and not freed them.
    unsafe {
        while at + 8 <= end {
            (hash, at) = (mix(hash, (at as *const u64).read_unaligned()), at + 8);
        }
        while at < end {
            (hash, at) = (mix(hash, (at as *const u8).read_volatile().into()), at + 1);
        }
    }
    hash
}

impl Changes {
    pub fn new() -> Changes {
        let log = [Entry::default(); LOGGED];
        Changes {
            log,
            count: 0,
            floor: usize::MAX,
            names: 0,
            touched: 0,
            effects: 0,
            collapses: 0,
            overwritten: Cell::new(0),
        }
    }

    pub fn reset(&mut self) {
        (self.floor, self.names, self.touched) = (usize::MAX, 0, 0);
        self.overwritten.set(0);
    }

    pub fn collapse(&mut self) {
        self.collapses += 1;
        self.overwritten.set(0);
    }

    /// Another thread overwrites what this one wrote at `position`.
    #[inline]
    pub fn note_overwritten(&self, position: u32) {
        self.overwritten.update(|it| it.max(position + 1));
    }

    /// Whether memory still shows all that the thread has written from `position` on. With
    ///  A: loop { *m.lock() += 1 }   B: *m.lock() = 0  a turn of A could seem to change nothing.
    pub fn shows_writes_from(&self, position: u32) -> bool {
        self.overwritten.get() <= position
    }

    #[inline(always)]
    fn push(&mut self, entry: Entry) {
        self.log[self.count as usize % LOGGED] = entry;
        self.count += 1;
    }

    #[inline(always)]
    pub fn has_loop(&self) -> bool {
        self.floor != usize::MAX
    }

    /// To be called before the thread of `stamp` makes a plain access.
    #[inline(always)]
    pub fn note(&mut self, stamp: Stamp, address: usize, size: usize, kind: Use) {
        if !self.has_loop() || (regions::stack(stamp.thread()).start..self.floor).contains(&address)
        {
            return;
        }
        match kind {
            Use::Allocate => return,
            Use::Free => return self.push(Entry { address, size, old: None }),
            Use::Write => self.push(Entry { address, size, old: Some(content(address, size)) }),
            _ => {}
        }
        self.touched = stamp.clock();
    }

    /// No loop that is under way can find its turn idle, so nothing need be noted until the next begins.
    pub fn end_turns(&mut self) {
        self.floor = usize::MAX;
    }

    /// What has been written so far may no longer be read.
    pub fn forget(&mut self) {
        self.count += LOGGED as u64 + 1;
    }

    /// A turn begins in the frame above `frame`. Returns the count of writes so far.
    pub fn begin_turn(&mut self, frame: usize) -> u64 {
        self.floor = frame;
        self.count
    }

    /// A number that no other call in this run returns.
    pub fn fresh_name(&mut self, thread: usize) -> u64 {
        self.names += 1;
        mix(mix(1, thread as u64), self.names)
    }

    /// A hash of how memory has changed since there were `count` writes, apart from locals that
    /// have ended, or lie below `frame`. It is 0 for no change, and those of two spans that undo each
    /// other are equal. `None` if that is not known.
    pub fn since(&self, count: u64, frame: usize) -> Option<u64> {
        if self.count - count > LOGGED as u64 {
            return None;
        }
        let entries = |from, to| (from..to).map(|at: u64| &self.log[at as usize % LOGGED]);
        let dead = regions::owner(frame).map_or(0..0, |thread| regions::stack(thread).start..frame);
        let mut change = 0;
        for (at, entry) in (count..).zip(entries(count, self.count)) {
            let Entry { address, size, old: Some(old) } = *entry else { continue };
            let ends_it = |it: &Entry| {
                it.old.is_none() && (it.address..it.address + it.size).contains(&address)
            };
            let is_same = |it: &Entry| it.old.is_some() && (it.address, it.size) == (address, size);
            if dead.contains(&address)
                || entries(at + 1, self.count).any(ends_it)
                || entries(count, at).any(is_same)
            {
                continue;
            }
            if size > MAX_SIZE {
                return None;
            }
            change ^= old ^ content(address, size);
        }
        Some(change)
    }
}
