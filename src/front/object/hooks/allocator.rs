//! Allocation, through Rust's global allocator or through C's.

use crate::base::Site;
use crate::front::object::engine::{self, as_test, hook};
use crate::front::object::memory::heap::room_for;
use crate::front::object::memory::{self, Use};
use crate::front::object::outside::forget_native_block;
use crate::front::object::places::{self, call_site};
use crate::front::object::world::{is_running_here, world};
use crate::runtime::port::FailureKind;
use crate::runtime::port::raw::{self, regions, stream};
use std::alloc::{GlobalAlloc, Layout, System};
use std::ops::Range;
use std::ptr::NonNull;

/// What `malloc` aligns to.
const ALIGN: usize = 16;

/// A larger request fails, as it would on any machine.
const MAX_REQUEST: usize = 1 << 40;

/// A stream takes one freed block in so many again at once, for a chance at an ABA bug.
const REUSE_ODDS: u32 = 8;

fn site(thread: usize) -> Site {
    world(|it| it.threads[thread].allocating).unwrap_or_else(call_site)
}

/// Null if it is far too large.
fn allocate(size: usize, align: usize, zeroed: bool) -> usize {
    let Some(room) = room_for(size, align).filter(|_| size <= MAX_REQUEST) else {
        return 0;
    };
    let thread = engine::stamp().thread();
    let site = site(thread);
    let reused = if engine::is_stream() { None } else { raw::reuse(room, site) };
    let reused = reused.map(|memory| memory.addr().get());
    let Some((address, is_zero)) =
        world(|it| it.memory.heap.allocate(thread, size, room, reused, site))
    else {
        let most = regions::heap(thread).len() >> 20;
        engine::unsupported(&format!("a thread that takes more than {most} MiB of memory"), site);
    };
    world(|it| it.threads[thread].has_reused |= !is_zero);
    if zeroed && !is_zero {
        // SAFETY: the block has just been allocated.
        unsafe { (address as *mut u8).write_bytes(0, size) };
    }
    access(address, size, Use::Allocate, site);
    address
}

#[inline(never)]
fn access(address: usize, size: usize, kind: Use, site: Site) {
    memory::access(engine::stamp(), address, size.max(1), kind, site);
}

/// The size of the block at `address`, which may be from before the model.
fn size_at(address: usize, site: Site) -> usize {
    if regions::owner(address).is_none() {
        // SAFETY: the caller was about to pass it to `free` or `realloc`.
        return unsafe { libc::malloc_usable_size(address as _) };
    }
    let block =
        world(|it| it.memory.heap.block_at(address).copied()).filter(|it| it.address == address);
    block.map(|block| block.size).unwrap_or_else(|| {
        let (site, what) = (places::users(site), places::describe(address));
        engine::fail(
            FailureKind::BadAddress,
            format!("what is freed at {site} is no block, but {what}"),
        )
    })
}

/// A block from before the model only counts as freed, since the next run needs it.
fn free(address: usize) {
    if address == 0 {
        return;
    }
    let thread = engine::stamp().thread();
    let site = site(thread);
    access(address, size_at(address, site), Use::Free, site);
    let Some(block) = bury(address) else {
        return;
    };
    if engine::is_stream() {
        let at_once = stream::random_below(REUSE_ODDS) == 0;
        world(|it| it.memory.heap.recycle(thread, block, at_once));
    } else if world(|it| it.memory.heap.has_met(thread, &block)) {
        // Only an address that has been in an atomic can make a compare-exchange succeed wrongly.
        raw::offer(NonNull::new(address as _).expect("not null"), block.room, site);
    } else {
        world(|it| it.memory.heap.recycle(thread, block, false));
    }
}

fn bury(address: usize) -> Option<memory::heap::Block> {
    world(|it| {
        let block = it.memory.heap.block_at(address).filter(|block| block.is_live)?;
        block.is_live = false;
        let block = *block;
        it.memory.heap.live -= 1;
        it.memory.checkers.remove(&address);
        it.memory.carved.remove(&address);
        it.memory.carried_out.retain(|&other| other != address);
        Some(block)
    })
}

fn reallocate(address: usize, size: usize, align: usize) -> usize {
    let new = allocate(size, align, false);
    if address != 0 && new != 0 {
        let kept = size_at(address, site(engine::stamp().thread())).min(size);
        // SAFETY: both blocks have that many bytes. If the old one was freed, `free` says so.
        unsafe { (new as *mut u8).copy_from(address as _, kept) };
        free(address);
    }
    new
}

fn layout(size: usize, align: usize) -> Layout {
    // SAFETY: the caller of the allocator had a layout.
    unsafe { Layout::from_size_align_unchecked(size, align) }
}

/// Outside the model, a block of the model's is only marked as gone.
fn free_natively(address: usize) {
    if regions::owner(address).is_none() {
        forget_native_block(address);
        // SAFETY: its owner frees it, and all native blocks come from C's allocator.
        unsafe { libc::free(address as _) };
    } else if is_running_here() {
        bury(address);
    }
}

fn allocate_natively(size: usize, align: usize, zeroed: bool) -> usize {
    let layout = layout(size, align);
    // SAFETY: Rust's allocator is never asked for no bytes.
    unsafe { if zeroed { System.alloc_zeroed(layout) } else { System.alloc(layout) } }.addr()
}

fn reallocate_natively(address: usize, old: usize, align: usize, size: usize) -> usize {
    if regions::owner(address).is_none() {
        forget_native_block(address);
        // SAFETY: as the caller of `realloc` promises.
        return unsafe { System.realloc(address as _, layout(old, align), size) }.addr();
    }
    let new = allocate_natively(size, align, false);
    if new != 0 {
        // SAFETY: both blocks have that many bytes.
        unsafe { (new as *mut u8).copy_from(address as _, old.min(size)) };
        free_natively(address);
    }
    new
}

/// Calls the test's global allocator, which by default comes back through `malloc` and its kin.
/// The lives of blocks that it makes in another way are told here: of `old`, and of `size` new bytes.
fn through_global(old: Range<usize>, size: usize, call: impl FnOnce() -> usize) -> usize {
    let (thread, site) = (engine::stamp().thread(), call_site());
    if world(|it| it.memory.carved.contains(&old.start)) {
        access(old.start, old.len(), Use::Free, site);
    }
    let outer = world(|it| it.threads[thread].allocating.replace(site));
    let address = as_test(call);
    world(|it| it.threads[thread].allocating = outer);
    if address != 0 && !is_whole_block(address, size) {
        world(|it| it.memory.carved.insert(address));
        access(address, size, Use::Allocate, site);
    }
    address
}

/// Whether the block at `address` is wmlin's or from before the model, so that the test's own
/// allocator must not be given it.
fn bypassed_global(address: usize) -> bool {
    world(|it| match regions::owner(address) {
        Some(_) => it.memory.checkers.contains(&address),
        None => !it.memory.carved.contains(&address),
    })
}

fn for_checker(address: usize) -> usize {
    world(|it| it.memory.checkers.insert(address));
    address
}

/// An arena's first piece has the arena's address, but not its size.
fn is_whole_block(address: usize, size: usize) -> bool {
    world(|it| {
        it.memory.heap.block_at(address).is_some_and(|it| (it.address, it.size) == (address, size))
    })
}

type Allocator = extern "C" fn(usize, usize) -> usize;

#[unsafe(no_mangle)]
extern "C" fn __wmlin_rust_alloc(size: usize, align: usize, global: Allocator) -> usize {
    hook(
        || allocate_natively(size, align, false),
        |_| through_global(0..0, size, || global(size, align)),
    )
}

#[unsafe(no_mangle)]
extern "C" fn __wmlin_rust_alloc_zeroed(size: usize, align: usize, global: Allocator) -> usize {
    hook(
        || allocate_natively(size, align, true),
        |_| through_global(0..0, size, || global(size, align)),
    )
}

#[unsafe(no_mangle)]
extern "C" fn __wmlin_rust_realloc(
    address: usize,
    old: usize,
    align: usize,
    size: usize,
    global: extern "C" fn(usize, usize, usize, usize) -> usize,
) -> usize {
    hook(
        || reallocate_natively(address, old, align, size),
        |_| match bypassed_global(address) {
            true => for_checker(reallocate(address, size, align)),
            false => {
                through_global(address..address + old, size, || global(address, old, align, size))
            }
        },
    )
}

#[unsafe(no_mangle)]
extern "C" fn __wmlin_rust_dealloc(
    address: usize,
    size: usize,
    align: usize,
    global: extern "C" fn(usize, usize, usize),
) {
    let call = || {
        global(address, size, align);
        0
    };
    hook(
        || free_natively(address),
        |_| match bypassed_global(address) {
            true => free(address),
            false => _ = through_global(address..address + size, 0, call),
        },
    );
}

// wmlin's own code never uses the test's global allocator. Its types allocate in the model too.

#[unsafe(no_mangle)]
extern "C" fn __wmlin_checker_alloc(size: usize, align: usize) -> usize {
    hook(|| allocate_natively(size, align, false), |_| for_checker(allocate(size, align, false)))
}

#[unsafe(no_mangle)]
extern "C" fn __wmlin_checker_alloc_zeroed(size: usize, align: usize) -> usize {
    hook(|| allocate_natively(size, align, true), |_| for_checker(allocate(size, align, true)))
}

#[unsafe(no_mangle)]
extern "C" fn __wmlin_checker_realloc(
    address: usize,
    old: usize,
    align: usize,
    size: usize,
) -> usize {
    hook(
        || reallocate_natively(address, old, align, size),
        |_| for_checker(reallocate(address, size, align)),
    )
}

/// A thread's job is a native block, which its thread frees in the model.
#[unsafe(no_mangle)]
extern "C" fn __wmlin_checker_dealloc(address: usize, _size: usize, _align: usize) {
    let free = |_| match regions::owner(address) {
        _ if world(|it| it.memory.carved.contains(&address)) => {}
        Some(_) => free(address),
        None => free_natively(address),
    };
    hook(|| free_natively(address), free);
}

#[unsafe(no_mangle)]
extern "C" fn __wmlin_c_malloc(size: usize) -> usize {
    hook(|| allocate_natively(size.max(1), 1, false), |_| allocate(size, ALIGN, false))
}

#[unsafe(no_mangle)]
extern "C" fn __wmlin_c_calloc(count: usize, size: usize) -> usize {
    let size = count.saturating_mul(size).min(isize::MAX as usize);
    hook(|| allocate_natively(size.max(1), 1, true), |_| allocate(size, ALIGN, true))
}

#[unsafe(no_mangle)]
extern "C" fn __wmlin_c_realloc(address: usize, size: usize) -> usize {
    let natively = || {
        let is_models = regions::owner(address).is_some();
        let old =
            is_models.then(|| world(|it| it.memory.heap.block_at(address).map(|block| block.size)));
        reallocate_natively(address, old.flatten().unwrap_or(1), 1, size)
    };
    hook(natively, |_| reallocate(address, size, ALIGN))
}

#[unsafe(no_mangle)]
extern "C" fn __wmlin_c_posix_memalign(out: &mut usize, align: usize, size: usize) -> i32 {
    *out = hook(|| allocate_natively(size.max(1), align, false), |_| allocate(size, align, false));
    if *out == 0 { libc::ENOMEM } else { 0 }
}

#[unsafe(no_mangle)]
extern "C" fn __wmlin_c_free(address: usize) {
    hook(|| free_natively(address), |_| free(address));
}

#[unsafe(no_mangle)]
extern "C" fn __wmlin_c_munmap(address: usize, size: usize) -> i32 {
    hook(
        || (),
        |_| {
            world(|it| {
                it.memory.undo.forget(address..address + size);
                it.changes.iter_mut().for_each(|changes| changes.forget());
            });
            // The system may give the same addresses to any thread.
            access(address, size, Use::Allocate, call_site());
        },
    );
    // SAFETY: as the caller promises.
    unsafe { libc::munmap(address as _, size) }
}
