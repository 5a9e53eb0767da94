//! The tracked allocations of a run.
//!
//! Freed memory is kept until the execution ends, so that a use after free harms nothing.

use super::table::Objects;
use crate::base::{FastMap, Site};
use crate::runtime::request::ObjectId;
use std::alloc::Layout;
use std::collections::BTreeMap;
use std::ptr::NonNull;

/// How the test may have come to know the address of a block. Only then can its reuse matter.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Shown {
    Never,
    AsReference,
    AsPointer,
}

#[derive(Clone, Copy)]
pub(crate) struct Block {
    pub layout: Layout,
    pub object: ObjectId,
    pub shown: Shown,
}

#[derive(Clone)]
pub(crate) struct Freed {
    pub memory: NonNull<u8>,
    pub layout: Layout,
    pub shown: Shown,
    /// The thread, and how many of its events lie before the free; then the same for its reuse.
    pub at: (usize, u32),
    pub reused: Option<(usize, u32)>,
    /// Decides between threads that both want the address.
    pub word: ObjectId,
}

#[derive(Clone, Default)]
pub(crate) struct Heap {
    pub blocks: FastMap<NonNull<u8>, Block>,
    pub freed: Vec<Freed>,
    /// Whether one of those was shown as a pointer.
    pub has_pointers: bool,
    /// By a block's start: its end, and an object that is read by each use of a wmlin type in it.
    /// That is not the block's own object, since such uses race with its free alone.
    pub lives: BTreeMap<usize, (usize, ObjectId)>,
}

impl Heap {
    #[inline]
    pub fn reset(&mut self) {
        self.blocks.clear();
        self.freed.clear();
        self.has_pointers = false;
        if !self.lives.is_empty() {
            self.lives.clear();
        }
    }

    /// The line that reports give for the free of the block that holds `address`, if that has begun.
    pub fn freed_at(&self, address: usize, objects: &Objects) -> Option<Site> {
        let (&start, _) = self.lives.range(..=address).next_back().filter(|it| address < it.1.0)?;
        let block = self.blocks.get(&NonNull::new(std::ptr::without_provenance_mut(start))?)?;
        objects[block.object].made.filter(|_| objects[block.object].dropped)
    }

    /// The life of the block that holds `address`.
    pub fn life_at(&self, address: usize) -> Option<ObjectId> {
        let (_, &(end, life)) = self.lives.range(..=address).next_back()?;
        (address < end).then_some(life)
    }

    /// The blocks that `current`, with `view`, knows to be free, latest first.
    pub fn reusable(
        &self,
        layout: Layout,
        current: usize,
        view: &[u32],
    ) -> impl Iterator<Item = (usize, &Freed)> {
        let known =
            move |(thread, position): (usize, u32)| thread == current || position < view[thread];
        self.freed.iter().enumerate().rev().filter(move |(_, freed)| {
            freed.layout == layout && known(freed.at) && !freed.reused.is_some_and(known)
        })
    }

    /// Gives back what a complete execution has freed. Any other may still be using it.
    pub fn release(&mut self, objects: &Objects) {
        for (memory, Block { layout, object, .. }) in self.blocks.drain() {
            if objects[object].dropped {
                // SAFETY: `allocate` got it with this layout, its owner has freed it, and it is listed once.
                unsafe { std::alloc::dealloc(memory.as_ptr(), layout) };
            }
        }
    }
}
