//! Frees work that another thread allocated, without the two then sharing cache lines.
//!
//! Allocators keep a thread's freed blocks for that thread, whoever allocated them. A block from
//! another worker would serve this one's small allocations in every later execution, side by side
//! with that worker's own.

use crate::explore::Work;
use std::hint::black_box;

/// Work is kept until there is this much, so that freeing it is rare.
const KEPT_BYTES: usize = 256 << 10;

/// The shape of glibc's cache: a list for every 16 bytes of size, each of at most so many blocks.
const SIZE_STEP: usize = 16;
const LARGEST: usize = 1032;
const BLOCKS: usize = 16;

/// Work that has been loaded.
#[derive(Default)]
pub(crate) struct Spent {
    work: Vec<Work>,
    bytes: usize,
}

impl Spent {
    pub fn add(&mut self, work: Work) {
        let Some(part) = &work.subtrees else {
            return;
        };
        self.bytes += part.bytes();
        self.work.push(work);
        if self.bytes > KEPT_BYTES {
            *self = Spent::default();
            refill_allocator_cache();
        }
    }
}

/// Replaces the blocks that the allocator keeps for this thread by blocks of its own.
pub(crate) fn refill_allocator_cache() {
    for size in (SIZE_STEP + 8..=LARGEST).step_by(SIZE_STEP) {
        let take = || [(); BLOCKS].map(|()| black_box(Vec::<u8>::with_capacity(size)));
        let (cached, fresh) = (take(), take());
        // The fresh blocks fill the cache, so that the others go back to where they came from.
        drop(fresh);
        drop(cached);
    }
}
