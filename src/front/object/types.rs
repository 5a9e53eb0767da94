//! What wmlin's own types need of the model's memory and clock.
//!
//! None of it is inlined, since the test's crate would rewrite it.

use super::engine::{self, hook, quiet_hook};
use super::memory::heap::room_for;
use super::memory::{self, Use};
use super::places;
use super::system::time;
use super::world::world;
use crate::base::Site;
use std::alloc::Layout;
use std::ptr::NonNull;
use std::time::Duration;

/// A block for `wmlin::alloc`, at `reused` if that is given.
pub(super) fn allocate(layout: Layout, reused: Option<NonNull<u8>>, site: Site) -> NonNull<u8> {
    let (size, reused) = (layout.size(), reused.map(|memory| memory.addr().get()));
    let address = hook(
        || 0,
        |stamp| {
            let block = room_for(size, layout.align()).and_then(|room| {
                world(|it| it.memory.heap.allocate(stamp.thread(), size, room, reused, site))
            });
            let Some((address, _)) = block else {
                engine::unsupported(&format!("an allocation of {size} bytes"), site);
            };
            memory::access(stamp, address, size, Use::Allocate, site);
            address
        },
    );
    NonNull::new(address as _).unwrap_or_else(|| {
        engine::unsupported("`wmlin::alloc` inside `wmlin::outside`", site);
    })
}

/// Ends the life of the `size` bytes at `address`, and of the block that holds `inside`. Its room
/// stays taken, since wmlin's types decide for themselves when an address comes back.
#[inline(never)]
pub(crate) fn free(address: usize, size: usize, inside: usize, site: Site) {
    let free = |stamp| {
        if size > 0 {
            memory::access(stamp, address, size, Use::Free, places::shown(site));
        }
        world(|it| {
            let block = it.memory.heap.block_at(inside);
            let was_live = block.is_some_and(|block| std::mem::take(&mut block.is_live));
            it.memory.heap.live -= usize::from(was_live);
        });
    };
    hook(|| (), free);
}

/// The thread has met `values` in an atomic, so a block of std's that they point to may come back.
#[inline(never)]
pub(crate) fn meet(values: [u64; 3]) {
    quiet_hook(
        || (),
        |at| {
            world(|it| {
                for value in values {
                    it.spawns.publish(value);
                    it.memory.heap.meet(at.thread(), value);
                }
            })
        },
    );
}

/// The `size` bytes at `address` are about to be written where no hook sees it.
#[inline(never)]
pub(crate) fn save(address: usize, size: usize) {
    hook(|| (), |_| world(|it| it.memory.save(address..address + size)));
}

/// A sleep or a wait has taken all of `duration`.
#[inline(never)]
pub(crate) fn elapse(duration: Duration) {
    hook(|| (), |stamp| time::elapse(stamp, duration));
}
