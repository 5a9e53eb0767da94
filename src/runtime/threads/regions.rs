//! The memory of each model thread under `cargo wmlin`, at addresses that are the same in every
//! run and every process: its thread-locals, then its stack, then its heap.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Threads in one execution.
pub(crate) const COUNT: usize = 16_384;
pub(crate) const MAX_STACK: usize = 512 << 20;
pub(crate) const MAX_LOCALS: usize = 16 << 20;

/// Far from where Linux puts an executable, its heap and its mappings.
const BASE: usize = 0x1000_0000_0000;
const SIZE: usize = 2 << 30;
const STACK_END: usize = MAX_STACK + 2 * MAX_LOCALS;

/// The thread whose region holds `address`.
#[inline]
pub(crate) fn owner(address: usize) -> Option<usize> {
    Some(address.wrapping_sub(BASE) / SIZE).filter(|&thread| thread < COUNT)
}

/// Staggered, so that the same places of different threads do not compete for the cache.
#[inline]
pub(crate) fn locals(thread: usize) -> usize {
    BASE + thread * SIZE + thread % 16 * 0x1100
}

#[inline]
pub(crate) fn stack(thread: usize) -> Range<usize> {
    locals(thread) + MAX_LOCALS..locals(thread) + STACK_END
}

#[inline]
pub(crate) fn heap(thread: usize) -> Range<usize> {
    locals(thread) + STACK_END + 0x1_0000..BASE + (thread + 1) * SIZE
}

/// Makes the regions up to that of `thread` usable. They take memory only where they are touched.
#[inline]
pub(super) fn map(thread: usize) {
    static MAPPED: AtomicUsize = AtomicUsize::new(0);
    while let next = MAPPED.load(Relaxed)
        && next <= thread
    {
        let flags = libc::MAP_PRIVATE
            | libc::MAP_ANONYMOUS
            | libc::MAP_NORESERVE
            | libc::MAP_FIXED_NOREPLACE;
        let wanted = (BASE + next * SIZE) as *mut libc::c_void;
        // SAFETY: it replaces no mapping.
        let got =
            unsafe { libc::mmap(wanted, SIZE, libc::PROT_READ | libc::PROT_WRITE, flags, -1, 0) };
        assert!(
            got == wanted,
            "cargo wmlin cannot reserve 2 GiB of addresses for thread {next}: {}. Raise `ulimit -v`.",
            std::io::Error::last_os_error()
        );
        MAPPED.store(next + 1, Relaxed);
    }
}
