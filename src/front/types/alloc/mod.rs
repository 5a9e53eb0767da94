//! Allocations that the model watches for leaks, use after free and double free.

mod boxed;
mod track;

pub use boxed::Box;
pub use std::alloc::{Layout, handle_alloc_error};
pub use track::Track;

use crate::base::Site;
use crate::runtime::port::{self, heap};
use std::ptr::NonNull;

/// [`std::alloc::alloc`], tracked as a [`Box`] is. It never returns null.
///
/// # Safety
///
/// As for std's: `layout` must not have a size of zero.
#[track_caller]
pub unsafe fn alloc(layout: Layout) -> *mut u8 {
    heap::allocate(layout, &"allocation", Site::caller()).as_ptr()
}

/// As [`alloc`], filled with zeros.
///
/// # Safety
///
/// As for [`alloc`].
#[track_caller]
pub unsafe fn alloc_zeroed(layout: Layout) -> *mut u8 {
    // SAFETY: the caller answers for the layout, and the block is that large.
    unsafe {
        let memory = alloc(layout);
        memory.write_bytes(0, layout.size());
        memory
    }
}

/// Frees a block. A second free, another layout or a foreign pointer fails the model.
///
/// # Safety
///
/// The block must not be used again.
#[track_caller]
pub unsafe fn dealloc(pointer: *mut u8, layout: Layout) {
    free(pointer, layout, || ());
}

/// Moves a block to a new one of `new_size` bytes, and frees it. It never returns null.
///
/// # Safety
///
/// As for [`std::alloc::realloc`].
#[track_caller]
pub unsafe fn realloc(pointer: *mut u8, layout: Layout, new_size: usize) -> *mut u8 {
    // SAFETY: the caller answers for the size. The copy is made only from a live block.
    unsafe {
        let new = alloc(Layout::from_size_align_unchecked(new_size, layout.align()));
        free(pointer, layout, || new.copy_from(pointer, layout.size().min(new_size)));
        new
    }
}

#[track_caller]
fn free(pointer: *mut u8, layout: Layout, last_use: impl FnOnce()) {
    let site = Site::caller();
    let memory = NonNull::new(pointer)
        .unwrap_or_else(|| port::misuse(format!("a null pointer was freed at {site}")));
    if port::in_model() {
        heap::require_layout(memory, layout, site);
        heap::deallocate(memory, heap::Shown::AsPointer, Some(site), last_use);
    }
}
