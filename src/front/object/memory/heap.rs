//! The blocks that a run allocates. Their addresses follow from what their own thread has done.

use crate::base::FastMap;
use crate::base::Site;
use crate::runtime::port::raw::regions;
use std::alloc::Layout;
use std::collections::VecDeque;

/// Bytes that a thread frees before it uses any of them again, so that a use after free is seen.
const QUARANTINE: usize = 1 << 20;

/// More than this is zeroed by the system.
const ZEROED_BY_HAND: usize = 1 << 20;

/// The bits of a pointer that are no tag.
pub(crate) const ADDRESS_BITS: usize = (1 << 48) - 1;

#[derive(Clone, Copy)]
pub(crate) struct Block {
    pub address: usize,
    pub size: usize,
    /// The room that it has, which a later block may take over.
    pub room: Layout,
    pub site: Site,
    pub is_live: bool,
}

#[derive(Clone, Default)]
struct Arena {
    /// In the order of their addresses.
    blocks: Vec<Block>,
    /// What its thread has freed, oldest first, with the sum of the sizes; then what may come back.
    quarantine: VecDeque<(usize, Layout)>,
    quarantined: usize,
    spare: FastMap<Layout, Vec<usize>>,
    /// The addresses that its thread has met in atomics, sorted.
    met: Vec<usize>,
}

#[derive(Clone, Default)]
pub(crate) struct Heap {
    arenas: Vec<Arena>,
    pub live: usize,
}

/// Sizes are rounded up by at most an eighth, so that freed blocks fit later ones.
pub(crate) fn room_for(size: usize, align: usize) -> Option<Layout> {
    let step = (size.checked_next_power_of_two()? / 16).max(16);
    Layout::from_size_align(size.max(1).next_multiple_of(step), align.max(16)).ok()
}

impl Heap {
    /// Leaves every arena zeroed, so that no run sees what an earlier one left.
    pub fn reset(&mut self) {
        for (thread, arena) in self.arenas.iter_mut().enumerate() {
            if let Some(last) = arena.blocks.last() {
                let (start, end) = (regions::heap(thread).start, last.address + last.room.size());
                // SAFETY: the region is mapped, and no thread of the run that used it will run again.
                unsafe {
                    match end - start {
                        length @ ..ZEROED_BY_HAND => (start as *mut u8).write_bytes(0, length),
                        length => {
                            _ = libc::madvise(
                                (start & !0xfff) as *mut _,
                                length + 0x1000,
                                libc::MADV_DONTNEED,
                            )
                        }
                    }
                }
            }
            arena.blocks.clear();
            arena.quarantine.clear();
            arena.spare.clear();
            arena.met.clear();
            arena.quarantined = 0;
        }
        self.live = 0;
    }

    #[inline]
    fn arena(&mut self, thread: usize) -> &mut Arena {
        if self.arenas.len() <= thread {
            self.arenas.resize_with(thread + 1, Arena::default);
        }
        &mut self.arenas[thread]
    }

    /// The block whose room holds `address`.
    pub fn block_at(&mut self, address: usize) -> Option<&mut Block> {
        let blocks = &mut self.arenas.get_mut(regions::owner(address)?)?.blocks;
        let index = blocks.partition_point(|block| block.address <= address).checked_sub(1)?;
        Some(&mut blocks[index]).filter(|block| address < block.address + block.room.size())
    }

    /// Where the next new block of `thread` can begin.
    pub fn end_of(&self, thread: usize) -> usize {
        let last = self.arenas.get(thread).and_then(|arena| arena.blocks.last());
        last.map_or(regions::heap(thread).start, |last| last.address + last.room.size())
    }

    pub fn live_blocks(&self) -> impl Iterator<Item = &Block> {
        self.arenas.iter().flat_map(|arena| &arena.blocks).filter(|block| block.is_live)
    }

    /// A block for `thread`, at `reused` if that is given, and whether it is still zeroed. `None`
    /// if the thread's region is full.
    pub fn allocate(
        &mut self,
        thread: usize,
        size: usize,
        room: Layout,
        reused: Option<usize>,
        site: Site,
    ) -> Option<(usize, bool)> {
        self.live += 1;
        let arena = self.arena(thread);
        let spare = || (!arena.spare.is_empty()).then(|| arena.spare.get_mut(&room)?.pop())?;
        if let Some(address) = reused.or_else(spare) {
            *self.block_at(address)? = Block { address, size, room, site, is_live: true };
            return Some((address, false));
        }
        let region = regions::heap(thread);
        let free = arena.blocks.last().map_or(region.start, |last| last.address + last.room.size());
        let address = free.next_multiple_of(room.align());
        (address.checked_add(room.size())? <= region.end).then(|| {
            arena.blocks.push(Block { address, size, room, site, is_live: true });
            (address, true)
        })
    }

    /// Lets `thread` take the room of a freed block, `at_once` or after it has freed many more.
    pub fn recycle(&mut self, thread: usize, block: Block, at_once: bool) {
        let arena = self.arena(thread);
        if at_once {
            return arena.spare.entry(block.room).or_default().push(block.address);
        }
        while arena.quarantined > QUARANTINE
            && let Some((address, room)) = arena.quarantine.pop_front()
        {
            arena.quarantined -= room.size();
            arena.spare.entry(room).or_default().push(address);
        }
        arena.quarantine.push_back((block.address, block.room));
        arena.quarantined += block.room.size();
    }

    /// `thread` has met `value` in an atomic.
    #[inline]
    pub fn meet(&mut self, thread: usize, value: u64) {
        let address = value as usize & ADDRESS_BITS;
        if regions::owner(address).is_some() {
            let met = &mut self.arena(thread).met;
            if let Err(place) = met.binary_search(&address) {
                met.insert(place, address);
            }
        }
    }

    /// Whether `thread` has met a pointer into `block` in an atomic.
    pub fn has_met(&mut self, thread: usize, block: &Block) -> bool {
        let met = &self.arena(thread).met;
        met.get(met.partition_point(|&it| it < block.address))
            .is_some_and(|&it| it < block.address + block.size)
    }
}
