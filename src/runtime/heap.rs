//! Tracked allocations, and the check for leaks.
//!
//! Freed memory is kept until the execution ends, so that a use after free harms nothing.

use super::execution::Execution;
use super::fault::FailureKind;
use super::objects::ObjectId;
use super::races::{CREATE, FREE};
use super::{checked, choose, try_checked};
use crate::graph::{Rule, Site};
use crate::hash::FastMap;
use std::alloc::Layout;
use std::ptr::NonNull;

static REUSE: Rule = Rule::plain("allocate");

struct Block {
    memory: NonNull<u8>,
    layout: Layout,
    object: ObjectId,
}

#[derive(Default)]
pub(super) struct Heap {
    blocks: FastMap<usize, Block>,
    /// Freed blocks, oldest first, each with the thread that freed it.
    freed: Vec<(usize, NonNull<u8>, Layout)>,
}

impl Heap {
    fn reusable(&self, thread: usize, layout: Layout) -> impl Iterator<Item = usize> + '_ {
        (0..self.freed.len())
            .rev()
            .filter(move |&at| (self.freed[at].0, self.freed[at].2) == (thread, layout))
    }
}

impl Execution {
    /// After a complete execution: reports a leak, or else frees all tracked memory.
    pub(super) fn settle_heap(&mut self) {
        let mut leaks = self.objects.iter().filter_map(|object| object.owed);
        if let Some((what, site)) = leaks.next() {
            let message = match leaks.count() {
                0 => format!("the {what} made at {site} was never freed"),
                more => format!(
                    "the {what} made at {site} was never freed, and neither were {more} more allocations"
                ),
            };
            return self.fail(FailureKind::Leak, message);
        }
        for (_, memory, layout) in self.heap.freed.drain(..) {
            // SAFETY: `allocate` got it with this layout, its owner has freed it, and it is listed once.
            unsafe { std::alloc::dealloc(memory.as_ptr(), layout) };
        }
        self.heap.blocks.clear();
    }

    fn block(&mut self, memory: NonNull<u8>, site: Option<Site>) -> Option<&Block> {
        if !self.heap.blocks.contains_key(&memory.addr().get()) {
            let place = site.map(|site| format!(" at {site}")).unwrap_or_default();
            let message = format!(
                "the pointer {memory:p}{place} does not come from a tracked allocation of this execution"
            );
            self.fail(FailureKind::Usage, message);
        }
        self.heap.blocks.get(&memory.addr().get())
    }
}

/// Allocates `layout`. Whether a block that this thread has freed comes back is an explored choice.
pub(crate) fn allocate(layout: Layout, what: &'static &'static str, site: Site) -> NonNull<u8> {
    // Blocks are known by their addresses, so each needs one of its own.
    let layout =
        Layout::from_size_align(layout.size().max(1), layout.align()).expect("a valid layout");
    let reusable = checked(site, |x| x.heap.reusable(x.current, layout).count());
    let choice = if reusable == 0 { 0 } else { choose(&REUSE, reusable as u32 + 1, site) };
    checked(site, |x| {
        let reused = choice
            .checked_sub(1)
            .and_then(|nth| x.heap.reusable(x.current, layout).nth(nth as usize));
        let memory = match reused {
            Some(at) => x.heap.freed.remove(at).1,
            // SAFETY: the size is not zero.
            None => NonNull::new(unsafe { std::alloc::alloc(layout) })
                .unwrap_or_else(|| std::alloc::handle_alloc_error(layout)),
        };
        let object = x.objects.add();
        x.objects[object].owed = Some((what, site));
        x.write_plain(object, CREATE, Some(site));
        x.heap.blocks.insert(memory.addr().get(), Block { memory, layout, object });
        memory
    })
}

/// The object that stands for the whole block at `memory`.
pub(crate) fn block_object(memory: NonNull<u8>, site: Site) -> Option<ObjectId> {
    checked(site, |x| x.block(memory, Some(site)).map(|block| block.object))
}

/// Frees the block at `memory`, running `drop_contents` unless it was freed before.
pub(crate) fn deallocate(memory: NonNull<u8>, site: Option<Site>, drop_contents: impl FnOnce()) {
    let block = try_checked(|x| {
        let &Block { memory, layout, object } = x.block(memory, site)?;
        x.write_plain(object, FREE, site);
        x.objects[object].owed = None;
        (!std::mem::replace(&mut x.objects[object].dropped, true))
            .then_some((x.current, memory, layout))
    });
    if let Some(block) = block.flatten() {
        drop_contents();
        try_checked(|x| x.heap.freed.push(block));
    }
}

/// Lets the block at `memory` outlive the execution.
pub(crate) fn leak(memory: NonNull<u8>, site: Site) {
    if let Some(object) = block_object(memory, site) {
        checked(site, |x| x.objects[object].owed = None);
    }
}
