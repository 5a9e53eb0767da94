//! Finds the blocks that nothing reaches when an execution ends.
//!
//! Any word that points into a block reaches it, so an integer may hide a leak, and a pointer that
//! is kept in another form shows one that is none.

use super::heap::{ADDRESS_BITS, Block};
use crate::base::FastSet;
use crate::front::object::system::locals;
use crate::front::object::world::{Once, World};
use crate::runtime::port::FailureKind;
use crate::runtime::port::raw::{Fault, live_stack};
use std::ops::Range;

/// Where leaks are only a notice, they are looked for in the first few runs, and then ever less.
const EARLY_RUNS: u64 = 16;

/// The aligned words of `range`, which must be readable.
pub(super) fn words(range: Range<usize>) -> impl Iterator<Item = usize> {
    let starts = (range.start.next_multiple_of(8)..range.end & !7).step_by(8);
    // SAFETY: as the caller promises. The read is volatile, since the bytes may be padding.
    starts.map(|address| unsafe { (address as *const usize).read_volatile() })
}

fn unreached(world: &mut World) -> Vec<Block> {
    let mut open: Vec<usize> =
        world.memory.undo.written().flat_map(|cell| words(cell..cell + 8)).collect();
    open.extend(&world.memory.immortal);
    for (number, thread) in world.threads.iter().enumerate() {
        if thread.is_alive {
            open.extend(words(live_stack(number)).chain([thread.argument]));
        }
        if thread.is_alive || number == 0 {
            open.extend(words(locals::block_of(number)).chain(thread.keys.iter().map(|key| key.1)));
        }
    }
    let mut reached = FastSet::default();
    while let Some(word) = open.pop() {
        // A pointer to an `Arc`'s value of no size lies just past its block.
        let mut live_at =
            |address| world.memory.heap.block_at(address).filter(|it| it.is_live).copied();
        let address = word & ADDRESS_BITS;
        if let Some(block) = live_at(address).or_else(|| live_at(address.wrapping_sub(1)))
            && reached.insert(block.address)
        {
            open.extend(words(block.address..block.address + block.size));
        }
    }
    world
        .memory
        .heap
        .live_blocks()
        .filter(|block| !reached.contains(&block.address))
        .copied()
        .collect()
}

/// To be called at the end of a complete execution, before its writes are undone.
pub(crate) fn check(world: &mut World) -> Option<Fault> {
    let runs = world.totals.runs;
    let is_due = world.config.leaks_fail || runs <= EARLY_RUNS || runs.is_power_of_two();
    if world.memory.heap.live == 0 || !is_due && world.memory.carried_out.is_empty() {
        return None;
    }
    let leaked = unreached(world);
    if let Some(block) =
        leaked.iter().find(|block| world.memory.carried_out.contains(&block.address))
    {
        let message = format!(
            "the block allocated at {} was moved into `wmlin::outside` and kept there, but the \
             model's memory starts afresh in each execution. Clone the value inside `outside`.",
            block.site
        );
        return Some(Fault::new(FailureKind::Usage, message));
    }
    let Block { size, site, .. } = leaked.first()?;
    let message = format!(
        "a block of {size} bytes, allocated at {site}, is never freed, and nothing reaches it"
    );
    if world.config.leaks_fail {
        return Some(Fault::new(FailureKind::Leak, message));
    }
    world.notice_once(Once::Leak, || message + " (WMLIN_LEAKS=1 makes that a failure)");
    None
}
