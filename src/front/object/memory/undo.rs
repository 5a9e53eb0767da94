//! The old values of memory from before the run.

use super::shadow::bytes_in;
use crate::base::FastMap;
use crate::base::Site;
use std::ops::Range;

#[derive(Clone, Default)]
pub(crate) struct Undo {
    /// By the address of an aligned word: which of its bytes were written, and what they held.
    cells: FastMap<usize, (u8, [u8; 8])>,
    /// The first write that the user may have meant to keep.
    pub first_users: Option<Site>,
}

impl Undo {
    /// To be called before `range` is written. A bad address faults here, as the write would.
    pub fn save(&mut self, range: Range<usize>) {
        for cell in (range.start & !7..range.end).step_by(8) {
            // SAFETY: the word lies in a page that is about to be written.
            let now = unsafe { (cell as *const [u8; 8]).read_volatile() };
            let (saved, old) = self.cells.entry(cell).or_insert((0, now));
            let fresh = bytes_in(cell, &range) & !*saved;
            // The word's other bytes may be the checker's, and have changed since.
            (0..8).filter(|byte| fresh >> byte & 1 == 1).for_each(|byte| old[byte] = now[byte]);
            *saved |= fresh;
        }
    }

    pub fn written(&self) -> impl Iterator<Item = usize> {
        self.cells.keys().copied()
    }

    /// The bytes that have been written.
    pub fn ranges(&self) -> impl Iterator<Item = Range<usize>> {
        self.cells.iter().flat_map(|(&cell, &(saved, _))| {
            let size = if saved == u8::MAX { 8 } else { 1 };
            let starts = (0..8).step_by(size).filter(move |byte| saved >> byte & 1 == 1);
            starts.map(move |byte| cell + byte..cell + byte + size)
        })
    }

    /// The memory of `range` is about to be given back to the system.
    pub fn forget(&mut self, range: Range<usize>) {
        self.cells.retain(|cell, _| !range.contains(cell));
    }

    pub fn restore(&mut self) {
        for (cell, (saved, old)) in self.cells.drain() {
            for byte in (0..8).filter(|byte| saved >> byte & 1 == 1) {
                let place = (cell + byte) as *mut u8;
                // SAFETY: the run wrote the byte, if it differs, and freed nothing from before it.
                unsafe {
                    if place.read_volatile() != old[byte] {
                        place.write_volatile(old[byte]);
                    }
                }
            }
        }
    }
}
