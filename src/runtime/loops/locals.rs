//! Whether a thread's locals come back to what they were, in a loop whose turns are alike.

use super::Cycle;
use crate::runtime::threads::{Status, Threads, frames};

/// The most turns after which locals are seen to come back.
const MAX_ROUND: usize = 256;

/// What the locals of a loop's turns have shown.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Locals {
    /// From the thread's event `from` on, they come back every `turns` turns.
    Repeat {
        from: u32,
        turns: u32,
    },
    Change,
}

/// A loop on trial.
#[derive(Clone, Copy)]
pub struct Trial {
    pub cycle: Cycle,
    /// `None` while they are still compared after each turn.
    pub locals: Option<Locals>,
    /// The thread's rests when the trial and its latest turn began, and those of the turn before.
    pub first_rests: u32,
    pub rests: u32,
    pub turn_rests: u32,
}

/// The locals of a thread before one of its reads.
#[derive(Clone, Copy)]
struct Sample {
    thread: usize,
    position: u32,
    own: u64,
    /// The stacks of its ancestors, from which a scoped thread may borrow.
    borrowed: u64,
    /// How many events those had performed. Once they have run, their stacks say nothing.
    lenders: u32,
}

impl Sample {
    fn equals(&self, other: &Sample) -> bool {
        self.own == other.own && (self.borrowed == other.borrowed || self.lenders != other.lenders)
    }
}

#[derive(Default)]
pub(crate) struct Samples(Vec<Sample>);

/// A hash of the current thread's locals, which begin at `locals`, and of its writes to cells.
pub fn own_locals(threads: &Threads, locals: usize) -> u64 {
    let thread = threads.running();
    // SAFETY: both are in use by the thread, which is running on this OS thread.
    unsafe {
        let hash = frames::digest(thread.cell_writes, locals..thread.base);
        frames::digest(hash, thread.closure.0..thread.closure.1)
    }
}

impl Samples {
    #[inline]
    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// Notes the locals of the current thread, which begin at `locals`.
    #[inline(never)]
    pub fn take(&mut self, threads: &Threads, locals: usize) {
        let (thread, state) = (threads.current, threads.running());
        let position = state.position();
        if self.0.last().is_some_and(|last| (last.thread, last.position) == (thread, position)) {
            return;
        }
        let ancestors = std::iter::successors(state.spawn, |&(parent, _)| threads[parent].spawn);
        let borrowed = ancestors
            .clone()
            .map(|(parent, _)| &threads[parent])
            .filter(|parent| parent.status == Status::Started && parent.request.locals != 0)
            // SAFETY: the stack of a suspended thread, which this OS thread alone runs.
            .fold(0, |hash, it| unsafe { frames::digest(hash, it.request.locals..it.base) });
        let lenders = ancestors.map(|(parent, _)| threads[parent].cursor).sum();
        self.0.push(Sample {
            thread,
            position,
            own: own_locals(threads, locals),
            borrowed,
            lenders,
        });
    }

    /// Positions in `thread` have changed their meaning.
    pub fn forget(&mut self, thread: usize) {
        self.0.retain(|sample| sample.thread != thread);
    }

    /// Judges the turns of `period` events that `thread` has made from its event `start` on, up to
    /// its latest sample.
    pub fn judge(&self, thread: usize, start: u32, period: u32) -> Locals {
        let own = self.0.iter().rev().filter(|sample| sample.thread == thread);
        let Some(latest) = own.clone().next() else { return Locals::Change };
        // At most one for each turn, latest first.
        let turns = own
            .take_while(|sample| sample.position >= start)
            .filter(|sample| (latest.position - sample.position).is_multiple_of(period));
        let Some(last) = turns.clone().skip(1).take(MAX_ROUND).find(|it| it.equals(latest)) else {
            return Locals::Change;
        };
        let round = turns.clone().take_while(|sample| sample.position > last.position);
        let earliest = turns.filter(|sample| round.clone().any(|it| it.equals(sample))).last();
        let from = earliest.map_or(last.position, |sample| sample.position);
        Locals::Repeat { from, turns: (latest.position - last.position) / period }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The verdict on turns of two events, whose samples begin at the second turn.
    fn judge(hashes: &[u64]) -> Locals {
        let sample = |(&own, turn): (&u64, u32)| Sample {
            thread: 1,
            position: 10 + 2 * turn,
            own,
            borrowed: 0,
            lenders: 0,
        };
        Samples(hashes.iter().zip(1..).map(sample).collect()).judge(1, 10, 2)
    }

    #[test]
    fn locals_repeat_from_the_first_turn_that_comes_back() {
        assert_eq!(judge(&[7, 7, 7]), Locals::Repeat { from: 12, turns: 1 });
        assert_eq!(judge(&[5, 6, 7, 7]), Locals::Repeat { from: 16, turns: 1 });
        assert_eq!(judge(&[5, 6, 7, 6, 7]), Locals::Repeat { from: 14, turns: 2 });
        assert_eq!([judge(&[7]), judge(&[7, 7, 8]), judge(&[])], [Locals::Change; 3]);
    }
}
