//! Tracked allocations, and the check for leaks.
//!
//! Freed memory is kept until the execution ends, so that a use after free harms nothing.

use super::execution::{Execution, Request};
use super::fault::FailureKind;
use super::objects::ObjectId;
use super::races::{CREATE, FREE};
use super::{checked, choose, perform, try_checked};
use crate::graph::{Kind, Op, Order, Rule, Site, Step};
use crate::hash::FastMap;
use std::alloc::Layout;
use std::ptr::NonNull;

static REUSE: Rule = Rule::plain("allocate");
static CLAIM: Rule =
    Rule::update(
        "reuse of an address",
        |taken, _, _| {
            if taken == 0 { Step::Write(1) } else { Step::Read }
        },
    );

struct Block {
    memory: NonNull<u8>,
    layout: Layout,
    object: ObjectId,
}

/// A thread, and how many of its events lie before a moment.
type Moment = (usize, u32);

struct Freed {
    memory: NonNull<u8>,
    layout: Layout,
    at: Moment,
    /// Decides between threads that both want the address.
    word: ObjectId,
    reused: Option<Moment>,
}

#[derive(Default)]
pub(super) struct Heap {
    blocks: FastMap<usize, Block>,
    freed: Vec<Freed>,
}

impl Execution {
    fn now(&self) -> Moment {
        (self.current, self.threads[self.current].cursor)
    }

    /// The blocks that the current thread knows to be free, in the same order in every replay.
    fn reusable(&self, layout: Layout) -> Vec<usize> {
        let known =
            |(thread, position): Moment| thread == self.current || position < self.view()[thread];
        let is_free = |freed: &Freed| {
            freed.layout == layout && known(freed.at) && !freed.reused.is_some_and(known)
        };
        // loom has no such choice, and its tests are sized without it.
        let count = if self.settings.facade { 0 } else { self.heap.freed.len() };
        let mut free: Vec<_> =
            (0..count).rev().filter(|&at| is_free(&self.heap.freed[at])).collect();
        free.sort_by_key(|&at| self.heap.freed[at].at.0);
        free
    }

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
        self.storage.counts.settle();
        self.heap.freed.clear();
        for (_, Block { memory, layout, object }) in self.heap.blocks.drain() {
            if self.objects[object].dropped {
                // SAFETY: `allocate` got it with this layout, its owner has freed it, and it is listed once.
                unsafe { std::alloc::dealloc(memory.as_ptr(), layout) };
            }
        }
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

/// Blocks are known by their addresses, so each needs one of its own.
fn padded(layout: Layout) -> Layout {
    Layout::from_size_align(layout.size().max(1), layout.align()).expect("a valid layout")
}

/// Explores taking each block whose free happens before this, and taking none.
fn reuse(layout: Layout, site: Site) -> Option<NonNull<u8>> {
    let free = checked(site, |x| x.reusable(layout));
    let choice = if free.is_empty() { 0 } else { choose(&REUSE, free.len() as u32 + 1, site) };
    let at = free[(choice as usize).checked_sub(1)?];
    let object = checked(site, |x| x.heap.freed[at].word);
    let op = Op::new(&CLAIM, Order::RELAXED);
    perform(Request { kind: Kind::Read, op, object, operand: 0, site }).wrote.then(|| {
        checked(site, |x| {
            x.heap.freed[at].reused = Some(x.now());
            x.heap.freed[at].memory
        })
    })
}

/// Allocates `layout`. Whether a freed block comes back is an explored choice.
pub(crate) fn allocate(layout: Layout, what: &'static &'static str, site: Site) -> NonNull<u8> {
    let layout = padded(layout);
    let reused = reuse(layout, site);
    checked(site, |x| {
        let memory = match reused {
            Some(memory) => memory,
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
        let &Block { layout, object, .. } = x.block(memory, site)?;
        x.write_plain(object, FREE, site);
        x.objects[object].owed = None;
        (!std::mem::replace(&mut x.objects[object].dropped, true)).then_some(layout)
    });
    if let Some(layout) = block.flatten() {
        drop_contents();
        try_checked(|x| {
            let freed = Freed { memory, layout, at: x.now(), word: x.objects.add(), reused: None };
            x.heap.freed.push(freed);
        });
    }
}

/// Fails the model unless the block at `memory` was allocated with `layout`.
pub(crate) fn require_layout(memory: NonNull<u8>, layout: Layout, site: Site) {
    checked(site, |x| {
        let allocated = x.block(memory, Some(site)).map(|block| block.layout);
        if let Some(allocated) = allocated.filter(|&allocated| allocated != padded(layout)) {
            let message = format!(
                "the block freed at {site} with {layout:?} was allocated with {allocated:?}"
            );
            x.fail(FailureKind::Usage, message);
        }
    });
}

/// Lets the block at `memory` outlive the execution.
pub(crate) fn leak(memory: NonNull<u8>, site: Site) {
    if let Some(object) = block_object(memory, site) {
        checked(site, |x| x.objects[object].owed = None);
    }
}
