//! Tests whose allocator carves its blocks from a static, and writes to those that come back.

use std::alloc::{GlobalAlloc, Layout};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

const SIZE: usize = 1 << 20;

struct Arena(AtomicUsize);

static mut MEMORY: [u8; SIZE] = [0; SIZE];

#[global_allocator]
static ARENA: Arena = Arena(AtomicUsize::new(0));

// SAFETY: no byte is given out twice.
unsafe impl GlobalAlloc for Arena {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let room = layout.size() + layout.align();
        let offset = self.0.fetch_add(room, Relaxed);
        assert!(offset + room <= SIZE);
        let start = (&raw mut MEMORY).cast::<u8>().wrapping_add(offset);
        start.wrapping_add(start.align_offset(layout.align()))
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the block is the allocator's again.
        unsafe { block.add(layout.size() - 1).write(0xdd) };
    }
}

mod data_race {
    #[test]
    fn a_carved_block_is_used_after_free() {
        let block = std::hint::black_box(Box::new([1u8; 16]));
        let gone = &raw const *block;
        drop(block);
        // SAFETY: it is not.
        std::hint::black_box(unsafe { (*gone)[0] });
    }
}

mod exhaustive {
    #[test]
    fn a_vector_grows_in_an_arena_in_1() {
        let mut numbers = Vec::new();
        (0..100).for_each(|number| numbers.push(number));
        assert_eq!(numbers[99], 99);
    }
}
