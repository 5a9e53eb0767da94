//! Vector clocks for every event, in one flat buffer.
//!
//! A view holds, for each thread, how many of its events lie behind some event.

use super::EventId;

/// Views grow in steps of one vector register.
pub(crate) type Lanes = [u32; 4];

/// Counts stay below 2^31, and baseline x86-64 compares only signed lanes.
#[inline]
pub(crate) fn higher(a: Lanes, b: Lanes) -> Lanes {
    std::array::from_fn(|lane| (a[lane] as i32).max(b[lane] as i32) as u32)
}

/// The three views kept for each event.
#[derive(Clone, Copy)]
pub(super) enum Which {
    /// Program order and reads-from.
    Causes = 0,
    HappensBefore = 1,
    /// What a read of this write acquires.
    Message = 2,
}

const PER_EVENT: usize = 3;

#[derive(Clone)]
pub(super) struct Views {
    buffer: Vec<Lanes>,
    /// `Lanes` in one view.
    width: usize,
}

impl Views {
    pub fn new() -> Views {
        Views { buffer: Vec::new(), width: 1 }
    }

    #[inline]
    fn start(&self, event: EventId, which: Which) -> usize {
        (event.index() * PER_EVENT + which as usize) * self.width
    }

    #[inline]
    pub fn get(&self, event: EventId, which: Which) -> &[u32] {
        let start = self.start(event, which);
        self.buffer[start..start + self.width].as_flattened()
    }

    /// Makes room for `event`, whose views are then undefined until assigned.
    #[inline]
    pub fn reserve(&mut self, event: EventId) {
        let needed = self.start(event + 1, Which::Causes);
        if self.buffer.len() < needed {
            self.buffer.resize(needed * 2, [0; 4]);
        }
    }

    #[inline]
    pub fn clear(&mut self, event: EventId, which: Which) {
        let start = self.start(event, which);
        self.buffer[start] = [0; 4];
        for lane in 1..self.width {
            self.buffer[start + lane] = [0; 4];
        }
    }

    #[inline]
    pub fn assign(&mut self, event: EventId, which: Which, other: EventId, theirs: Which) {
        let (to, from) = (self.start(event, which), self.start(other, theirs));
        self.buffer[to] = self.buffer[from];
        for lane in 1..self.width {
            self.buffer[to + lane] = self.buffer[from + lane];
        }
    }

    #[inline]
    pub fn join(&mut self, event: EventId, which: Which, other: EventId, theirs: Which) {
        let (to, from) = (self.start(event, which), self.start(other, theirs));
        for lane in 0..self.width {
            self.buffer[to + lane] = higher(self.buffer[to + lane], self.buffer[from + lane]);
        }
    }

    #[inline]
    pub fn set(&mut self, event: EventId, which: Which, thread: usize, count: u32) {
        let start = self.start(event, which);
        self.buffer[start + thread / 4][thread % 4] = count;
    }

    pub fn trim(&mut self, end: EventId) {
        self.buffer.truncate(self.start(end, Which::Causes));
    }

    /// Widens every view to hold `threads` threads.
    pub fn fit(&mut self, threads: usize) {
        let width = threads.div_ceil(4);
        if width > self.width {
            let mut wider = vec![[0; 4]; self.buffer.len() / self.width * width];
            for (to, from) in wider.chunks_mut(width).zip(self.buffer.chunks(self.width)) {
                to[..from.len()].copy_from_slice(from);
            }
            (self.buffer, self.width) = (wider, width);
        }
    }

    /// Takes the shape of `other`, with undefined views for the events before `end`.
    pub fn reshape_like(&mut self, other: &Views, end: EventId) {
        self.width = other.width;
        self.reserve(end);
        self.buffer.truncate(self.buffer.len() / self.width * self.width);
    }

    /// Copies the views of `count` consecutive events.
    #[inline]
    pub fn copy_from(&mut self, event: EventId, other: &Views, theirs: EventId, count: u32) {
        let (to, from) = (self.start(event, Which::Causes), other.start(theirs, Which::Causes));
        let length = self.start(EventId(count), Which::Causes);
        self.buffer[to..to + length].copy_from_slice(&other.buffer[from..from + length]);
    }
}

/// Raises `view` to cover `other`.
#[inline]
pub(crate) fn join_into(view: &mut [u32], other: &[u32]) {
    for (mine, theirs) in view.iter_mut().zip(other) {
        *mine = (*mine).max(*theirs);
    }
}
