//! A thread's accesses to its own stack and thread-locals, which are most of all accesses and seldom
//! meet another's.
//!
//! They are only logged. The first time that another thread or an atomic touches a line of that memory,
//! the shadow is told what the log has of it. From then on, in later runs too, that line is checked.

use super::shadow::{Access, Shadow};
use std::ops::Range;

const LINE: usize = 16;

/// The bytes at the top of a stack, and at the start of the thread-locals, that are treated so.
pub(super) const WINDOW: usize = 128 << 10;

/// A full log is handed to the shadow.
const LOGGED: usize = 1 << 12;

#[derive(Clone, Copy)]
struct Entry {
    offset: u32,
    size: u32,
    access: Access,
}

pub(super) struct Window {
    start: usize,
    is_shared: Box<[bool; WINDOW / LINE]>,
    log: Vec<Entry>,
}

impl Window {
    pub fn new(start: usize) -> Window {
        Window { start, is_shared: Box::new([false; _]), log: Vec::with_capacity(LOGGED) }
    }

    pub fn reset(&mut self) {
        self.log.clear();
    }

    /// Logs a short `access` of its own thread, if the shadow has no need of it.
    #[inline(always)]
    pub fn takes_at_once(&mut self, address: usize, size: usize, access: Access) -> bool {
        let offset = address.wrapping_sub(self.start);
        if offset >= WINDOW - 4 * LINE || size > 3 * LINE || self.log.len() == self.log.capacity() {
            return false;
        }
        let (first, lines) = (offset / LINE, (offset % LINE + size).div_ceil(LINE));
        let next = std::array::from_fn(|line| u8::from(self.is_shared[first + line]));
        if u64::from(u32::from_le_bytes(next)) & ((1 << (8 * lines)) - 1) != 0 {
            return false;
        }
        self.log.push(Entry { offset: offset as u32, size: size as u32, access });
        true
    }

    /// The same for any access. If the shadow needs a part of it, it can be given the whole.
    pub fn takes(&mut self, range: Range<usize>, access: Access, shadow: &mut Shadow) -> bool {
        let inside = self.offsets(&range);
        if inside.is_empty() {
            return false;
        }
        if self.log.len() >= LOGGED {
            self.flush(shadow);
        }
        self.log.push(Entry { offset: inside.start as u32, size: inside.len() as u32, access });
        inside.len() == range.len() && !self.is_shared[lines(&inside)].contains(&true)
    }

    pub fn flush(&mut self, shadow: &mut Shadow) {
        self.replay(0..WINDOW, shadow);
        self.log.clear();
    }

    /// To be called before the shadow sees any other use of `range`.
    #[inline]
    pub fn share(&mut self, range: &Range<usize>, shadow: &mut Shadow) {
        let inside = self.offsets(range);
        for line in if inside.is_empty() { 0..0 } else { lines(&inside) } {
            if !std::mem::replace(&mut self.is_shared[line], true) {
                self.replay(line * LINE..(line + 1) * LINE, shadow);
            }
        }
    }

    #[inline]
    fn offsets(&self, range: &Range<usize>) -> Range<usize> {
        let offset = |address: usize| address.saturating_sub(self.start).min(WINDOW);
        offset(range.start)..offset(range.end)
    }

    /// Tells the shadow of the accesses to those `offsets` that it has not been checking.
    #[cold]
    fn replay(&self, offsets: Range<usize>, shadow: &mut Shadow) {
        let is_whole = offsets.len() == WINDOW;
        for &Entry { offset, size, access } in &self.log {
            let from = offsets.start.max(offset as usize);
            let to = offsets.end.min((offset + size) as usize);
            for line in if from < to { lines(&(from..to)) } else { 0..0 } {
                if !(is_whole && self.is_shared[line]) {
                    let (from, to) = (from.max(line * LINE), to.min((line + 1) * LINE));
                    // No other thread has been here, so nothing can race.
                    shadow.access(self.start + from..self.start + to, access, |_, _| true);
                }
            }
        }
    }

    /// Moves the accesses after `clock` back to it.
    pub fn backdate(&mut self, clock: u32) {
        self.log.iter_mut().for_each(|entry| entry.access.clock = entry.access.clock.min(clock));
    }
}

#[inline]
fn lines(offsets: &Range<usize>) -> Range<usize> {
    offsets.start / LINE..offsets.end.div_ceil(LINE)
}
