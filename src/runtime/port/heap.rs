//! Tracked allocations.

use super::events::{choose, operate};
use super::{FailureKind, ObjectId};
use crate::base::Site;
use crate::graph::{MemOrder, Op, Rule, Step};
use crate::runtime::objects::{Block, Freed, Use};
use crate::runtime::running::{checked, try_checked};
use crate::runtime::step::Execution;
use std::alloc::Layout;
use std::ptr::NonNull;

static REUSE: Rule = Rule::plain("allocate");
static CLAIM: Rule =
    Rule::update("reuse of an address", |taken, _, _| Step::write_if(taken == 0, 1));

fn block(x: &mut Execution, memory: NonNull<u8>, site: Option<Site>) -> Option<Block> {
    let block = x.run.heap.blocks.get(&memory).copied();
    if block.is_none() {
        let place = site.map(|site| format!(" at {site}")).unwrap_or_default();
        let message = format!(
            "the pointer {memory:p}{place} does not come from a tracked allocation of this execution"
        );
        x.run.fail(FailureKind::Usage, message);
    }
    block
}

pub(super) fn now(x: &Execution) -> (usize, u32) {
    (x.current(), x.running().cursor)
}

/// Blocks are known by their addresses, so each needs one of its own.
fn padded(layout: Layout) -> Layout {
    Layout::from_size_align(layout.size().max(1), layout.align()).expect("a valid layout")
}

/// Explores taking each block whose free happens before this, and taking none.
pub(super) fn reuse(layout: Layout, site: Site) -> Option<NonNull<u8>> {
    let free = checked(site, |x| match x.exploration.settings.facade {
        // loom has no such choice, and its tests are sized without it.
        true => Vec::new(),
        false => x.run.heap.reusable(layout, x.current(), x.view()),
    });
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
        x.run.heap.blocks.insert(memory, Block { layout, object });
        // Under `cargo wmlin`, the front end sees every use.
        if !cfg!(wmlin_object) {
            let (start, life) = (memory.addr().get(), x.run.objects.add());
            x.run.heap.lives.insert(start, (start + layout.size(), life));
        }
        memory
    })
}

/// The object that stands for the whole block at `memory`.
pub(crate) fn block_object(memory: NonNull<u8>, site: Site) -> Option<ObjectId> {
    checked(site, |x| block(x, memory, Some(site)).map(|block| block.object))
}

/// Frees the block at `memory`, running `drop_contents` unless it was freed before.
pub(crate) fn deallocate(memory: NonNull<u8>, site: Option<Site>, drop_contents: impl FnOnce()) {
    let freed = try_checked(|x| {
        let Block { layout, object } = block(x, memory, site)?;
        x.access(object, Use::Free, site);
        x.run.objects[object].owed = None;
        (!std::mem::replace(&mut x.run.objects[object].dropped, true)).then_some(layout)
    });
    if let Some(layout) = freed.flatten() {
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
            let freed =
                Freed { memory, layout, at: now(x), word: x.run.objects.add(), reused: None };
            x.run.heap.freed.push(freed);
        });
    }
}

/// Fails the model unless the block at `memory` was allocated with `layout`.
pub(crate) fn require_layout(memory: NonNull<u8>, layout: Layout, site: Site) {
    checked(site, |x| {
        let allocated = block(x, memory, Some(site)).map(|block| block.layout);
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
    if let Some(object) = block_object(memory, site) {
        checked(site, |x| x.run.objects[object].owed = None);
    }
}
