//! Code of the test's that the model does not see.

use super::world::world;
use crate::runtime::port::raw::Native;
use std::cell::Cell;

thread_local!(static IS_OUTSIDE: Cell<bool> = const { Cell::new(false) });

/// While it lives, the model does not see what its thread does.
pub(crate) struct Outside(Native);

impl Outside {
    /// The code to run owns the `size` bytes at `address`.
    #[inline(never)]
    pub fn new(address: usize, size: usize) -> Outside {
        let native = Native::new();
        if let Some(stamp) = native.0 {
            world(|it| it.note_effect(stamp.thread()));
            world(|it| it.memory.note_carried_out(address..address + size));
            world(|it| it.has_acted_outside = true);
            IS_OUTSIDE.set(true);
        }
        Outside(native)
    }
}

impl Drop for Outside {
    #[inline(never)]
    fn drop(&mut self) {
        IS_OUTSIDE.set(IS_OUTSIDE.get() && self.0.0.is_none());
    }
}

/// The C library is about to get back the block at `address`, so no write to it may be undone.
#[inline]
pub(super) fn forget_native_block(address: usize) {
    if IS_OUTSIDE.get() {
        // SAFETY: the caller is about to pass it to `free` or `realloc`.
        let size = unsafe { libc::malloc_usable_size(address as _) };
        world(|it| it.memory.undo.forget(address..address + size));
    }
}

/// A run may have failed while it was outside.
pub(super) fn end_run() {
    IS_OUTSIDE.set(false);
}
