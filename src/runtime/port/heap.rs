//! Tracked allocations.

use super::events::{choose, operate};
use super::{FailureKind, ObjectId};
use crate::base::{NotExhaustive, Site};
use crate::graph::{MemOrder, Op, Rule, Step};
pub(crate) use crate::runtime::objects::Shown;
use crate::runtime::objects::{Block, Freed, Use};
use crate::runtime::running::{checked, try_checked};
use crate::runtime::step::Execution;
use std::alloc::Layout;
use std::ptr::NonNull;

static REUSE: Rule = Rule::plain("allocate");
static CLAIM: Rule =
    Rule::update("reuse of an address", |taken, _, _| Step::write_if(taken == 0, 1));

/// The allocations of one thread that may get the address of a block which was shown as a reference,
/// and as a pointer. With `n` of them a loop has as many executions as `n + 1` things have partitions.
const REFERENCE_OFFERS: u32 = 3;
const POINTER_OFFERS: u32 = 6;

fn block(
    x: &mut Execution,
    memory: NonNull<u8>,
    shown: Shown,
    site: Option<Site>,
) -> Option<Block> {
    let block = x.run.heap.blocks.get_mut(&memory).map(|block| {
        block.shown = block.shown.max(shown);
        *block
    });
    if block.is_none() {
        let place = site.map(|site| format!(" at {site}")).unwrap_or_default();
        let message = format!(
            "the pointer {memory:p}{place} does not come from a tracked allocation of this execution"
        );
        x.run.fail(FailureKind::Usage, message);
    }
    block
}

/// Lets a later allocation take the address of a block that the current thread has freed.
pub(super) fn offer(x: &mut Execution, memory: NonNull<u8>, layout: Layout, shown: Shown) {
    let (at, word) = (now(x), x.run.objects.add());
    x.run.heap.freed.push(Freed { memory, layout, shown, at, word, reused: None });
    x.run.heap.has_pointers |= shown == Shown::AsPointer;
}

fn now(x: &Execution) -> (usize, u32) {
    (x.current(), x.running().cursor)
}

/// Blocks are known by their addresses, so each needs one of its own.
fn padded(layout: Layout) -> Layout {
    Layout::from_size_align(layout.size().max(1), layout.align()).expect("a valid layout")
}

/// The freed blocks that an allocation may get, in the same order in every run.
fn offered(x: &mut Execution, layout: Layout, site: Site) -> Vec<usize> {
    // loom has no such choice, and its tests are sized without it.
    if x.exploration.settings.facade || x.run.heap.freed.is_empty() {
        return Vec::new();
    }
    let offers = x.running().offers;
    let is_limited = offers >= REFERENCE_OFFERS && x.is_revised();
    let heap = &x.run.heap;
    let free = || heap.reusable(layout, x.current(), x.view());
    let pointers =
        || free().take_while(|_| heap.has_pointers).filter(|it| it.1.shown == Shown::AsPointer);
    // Under `cargo wmlin` these are std's blocks too, and the budget is the limit.
    let is_spent = is_limited && !cfg!(wmlin_object) && offers >= POINTER_OFFERS;
    let mut offered: Vec<_> = match (is_limited, is_spent) {
        (false, _) => free().map(|(at, _)| at).collect(),
        (true, false) => pointers().map(|(at, _)| at).collect(),
        (true, true) => Vec::new(),
    };
    offered.sort_by_key(|&at| heap.freed[at].at.0);
    let lacks_pointer = is_spent && pointers().next().is_some();
    let lacks_reference = is_limited
        && x.exploration.unoffered.is_none()
        && free().any(|it| it.1.shown != Shown::AsPointer);
    x.exploration.not_exhaustive.extend(lacks_pointer.then_some(NotExhaustive::Reuse));
    if lacks_reference {
        x.exploration.unoffered = Some(site);
    }
    x.run.threads.running_mut().offers += u32::from(!offered.is_empty());
    offered
}

/// Explores taking each block whose free happens before this, and taking none.
pub(super) fn reuse(layout: Layout, site: Site) -> Option<NonNull<u8>> {
    let free = checked(site, |x| offered(x, layout, site));
    let choice = if free.is_empty() { 0 } else { choose(&REUSE, free.len() as u32 + 1, site) };
    let at = free[(choice as usize).checked_sub(1)?];
    let object = checked(site, |x| x.run.heap.freed[at].word);
    let op = Op::new(&CLAIM, MemOrder::RELAXED);
    operate(object, op, site).wrote.then(|| {
        checked(site, |x| {
            x.run.heap.freed[at].reused = Some(now(x));
            x.run.heap.freed[at].memory
        })
    })
}

/// Allocates `layout`. Whether a freed block comes back is an explored choice.
pub(crate) fn allocate(layout: Layout, what: &'static &'static str, site: Site) -> NonNull<u8> {
    let layout = padded(layout);
    let reused = reuse(layout, site);
    #[cfg(wmlin_object)]
    let reused =
        Some(checked(site, |x| x.exploration.settings.front_end).allocate(layout, reused, site));
    checked(site, |x| {
        // SAFETY: the size is not zero.
        let memory = reused.or_else(|| NonNull::new(unsafe { std::alloc::alloc(layout) }));
        let memory = memory.unwrap_or_else(|| std::alloc::handle_alloc_error(layout));
        let object = x.run.objects.add();
        x.run.objects[object].owed = Some((what, site));
        x.access(object, Use::Create, Some(site));
        // Whoever knew the address before still does.
        let shown = x.run.heap.blocks.get(&memory).map_or(Shown::Never, |old| old.shown);
        x.run.heap.blocks.insert(memory, Block { layout, object, shown });
        // Under `cargo wmlin`, the front end sees every use.
        if !cfg!(wmlin_object) {
            let (start, life) = (memory.addr().get(), x.run.objects.add());
            x.run.heap.lives.insert(start, (start + layout.size(), life));
        }
        memory
    })
}

/// The object that stands for the whole block at `memory`, which the test is being `shown`.
pub(crate) fn block_object(memory: NonNull<u8>, shown: Shown, site: Site) -> Option<ObjectId> {
    checked(site, |x| block(x, memory, shown, Some(site)).map(|block| block.object))
}

/// Frees the block at `memory`, running `drop_contents` unless it was freed before.
pub(crate) fn deallocate(
    memory: NonNull<u8>,
    shown: Shown,
    site: Option<Site>,
    drop_contents: impl FnOnce(),
) {
    let freed = try_checked(|x| {
        let Block { layout, object, shown } = block(x, memory, shown, site)?;
        x.access(object, Use::Free, site);
        x.run.objects[object].owed = None;
        (!std::mem::replace(&mut x.run.objects[object].dropped, true)).then_some((layout, shown))
    });
    if let Some((layout, shown)) = freed.flatten() {
        drop_contents();
        #[cfg(wmlin_object)]
        crate::runtime::running::with(|x| x.exploration.settings.front_end).free(
            memory,
            layout.size(),
            site.unwrap_or(Site::caller()),
        );
        try_checked(|x| {
            // Only now, since the destructors have used what lies in the block.
            if let Some(life) = x.run.heap.life_at(memory.addr().get()) {
                x.access(life, Use::Free, site);
                x.run.objects[life].dropped = true;
            }
            if shown != Shown::Never || !x.is_revised() {
                offer(x, memory, layout, shown);
            }
        });
    }
}

/// Fails the model unless the block at `memory` was allocated with `layout`.
pub(crate) fn require_layout(memory: NonNull<u8>, layout: Layout, site: Site) {
    checked(site, |x| {
        let allocated = block(x, memory, Shown::AsPointer, Some(site)).map(|block| block.layout);
        if let Some(allocated) = allocated.filter(|&allocated| allocated != padded(layout)) {
            let message = format!(
                "the block freed at {site} with {layout:?} was allocated with {allocated:?}"
            );
            x.run.fail(FailureKind::Usage, message);
        }
    });
}

/// Lets the block at `memory` outlive the execution.
pub(crate) fn leak(memory: NonNull<u8>, site: Site) {
    if let Some(object) = block_object(memory, Shown::AsPointer, site) {
        checked(site, |x| x.run.objects[object].owed = None);
    }
}

/// A box takes the block at `memory` back. A destructor has no line, so its free gets this one.
pub(crate) fn take_back(memory: *mut u8, site: Site) {
    checked(site, |x| {
        let block = NonNull::new(memory).and_then(|memory| x.run.heap.blocks.get(&memory));
        for object in block.map(|it| it.object).into_iter().chain(x.run.heap.life_at(memory.addr()))
        {
            x.run.objects[object].made = Some(site);
        }
    });
}
