//! All that this front end knows at a test's first spawn, from which later runs go on.

use super::changes::Changes;
use super::counts::Ledgers;
use super::memory::Memory;
use super::spawns::Spawns;
use super::system::files::Unseen;
use super::system::locals;
use super::system::scopes::Scope;
use super::world::{Destructor, ThreadState, World};
use crate::base::FastMap;
use crate::runtime::port::ObjectId;
use crate::runtime::port::raw::{live_stack, regions};
use std::mem::MaybeUninit;

/// A start that has taken more of the heap than this is run again.
const MAX_HEAP: usize = 64 << 20;

pub(super) struct Start {
    /// The first thread's stack, thread-locals and heap, and what it has written to older memory.
    bytes: Vec<(usize, Box<[MaybeUninit<u8>]>)>,
    memory: Memory,
    thread: ThreadState,
    changes: Changes,
    ledgers: Ledgers,
    spawns: Spawns,
    keys: Vec<Option<Destructor>>,
    futexes: FastMap<usize, ObjectId>,
    scopes: Vec<Scope>,
    output: Vec<u8>,
}

impl Start {
    /// Only while the first thread is suspended, and the only one. `None` if it has done something that
    /// must be done in each run.
    pub fn keep(world: &mut World) -> Option<Start> {
        let heap = regions::heap(0).start..world.memory.heap.end_of(0);
        let is_contained = !world.has_acted_outside
            && world.not_exhaustive.is_empty()
            && world.restorals.is_empty()
            && world.threads[0].unseen[Unseen::Files as usize] == [None; 2]
            && heap.len() <= MAX_HEAP;
        is_contained.then_some(())?;
        let ranges = [live_stack(0), locals::block_of(0), heap].into_iter();
        let bytes = ranges.chain(world.memory.undo.ranges()).map(|range| {
            // SAFETY: the run has these bytes in use, and is suspended.
            (
                range.start,
                unsafe { std::slice::from_raw_parts(range.start as _, range.len()) }.into(),
            )
        });
        Some(Start {
            bytes: bytes.collect(),
            memory: world.memory.keep(),
            thread: world.threads[0].clone(),
            changes: world.changes[0].clone(),
            ledgers: world.ledgers.clone(),
            spawns: world.spawns.clone(),
            keys: world.keys.clone(),
            futexes: world.futexes.clone(),
            scopes: world.scopes.clone(),
            output: world.output.clone(),
        })
    }

    /// Only for a run that has just begun.
    pub fn restore(&self, world: &mut World) {
        world.memory.restore(&self.memory);
        for (address, bytes) in &self.bytes {
            // SAFETY: nothing else uses the regions, and the older memory is that which a run of the
            // start would write now.
            unsafe { (*address as *mut MaybeUninit<u8>).copy_from(bytes.as_ptr(), bytes.len()) };
        }
        world.threads[0].clone_from(&self.thread);
        world.changes[0].clone_from(&self.changes);
        world.ledgers.clone_from(&self.ledgers);
        world.spawns.clone_from(&self.spawns);
        world.keys.clone_from(&self.keys);
        world.futexes.clone_from(&self.futexes);
        world.scopes.clone_from(&self.scopes);
        world.output.clone_from(&self.output);
    }
}
