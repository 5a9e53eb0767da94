//! A lock-free stack whose nodes are in wmlin's tracked box.

use wmlin::alloc::Box;
use wmlin::specs::StackOp;
use wmlin::sync::atomic::AtomicPtr;
use wmlin::sync::atomic::Ordering::{Acquire, Relaxed, Release};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Variant {
    /// `pop` frees its node, which another `pop` may still be reading.
    FreeAtOnce,
    /// `pop` retires its node, and the drop of the list frees it.
    Repaired,
}

#[derive(Default)]
struct Node {
    value: u32,
    below: AtomicPtr<Node>,
    retired_before: AtomicPtr<Node>,
}

pub struct List {
    variant: Variant,
    top: AtomicPtr<Node>,
    retired: AtomicPtr<Node>,
}

impl List {
    pub fn new(variant: Variant) -> Self {
        List { variant, top: AtomicPtr::default(), retired: AtomicPtr::default() }
    }

    pub fn perform(&self, op: &StackOp<u32>) -> Option<u32> {
        let StackOp::Push(value) = *op else {
            assert_eq!(*op, StackOp::Pop, "the list only pushes and pops");
            return self.pop();
        };
        let node = Box::into_raw(Box::new(Node { value, ..Node::default() }));
        self.top.update(Release, Relaxed, |top| {
            // SAFETY: no other thread knows the node yet.
            unsafe { Box::borrow_raw(node) }.below.store(top, Relaxed);
            node
        });
        None
    }

    fn pop(&self) -> Option<u32> {
        let below = |top: *mut Node| {
            // SAFETY: none with `FreeAtOnce`, which is the bug. The model keeps the memory.
            (!top.is_null()).then(|| unsafe { Box::borrow_raw(top) }.below.load(Relaxed))
        };
        let top = self.top.try_update(Acquire, Acquire, below).ok()?;
        if self.variant == Variant::FreeAtOnce {
            // SAFETY: only this thread has unlinked the node.
            return Some(Box::into_inner(unsafe { Box::from_raw(top) }).value);
        }
        // SAFETY: nodes live as long as the list.
        let node = unsafe { Box::borrow_raw(top) };
        node.retired_before.store(self.retired.swap(top, Relaxed), Relaxed);
        Some(node.value)
    }
}

fn free_chain(mut next: *mut Node, link: fn(Node) -> AtomicPtr<Node>) {
    while !next.is_null() {
        // SAFETY: each node is on one chain, once.
        next = link(Box::into_inner(unsafe { Box::from_raw(next) })).into_inner();
    }
}

impl Drop for List {
    fn drop(&mut self) {
        free_chain(*self.top.get_mut(), |node| node.below);
        free_chain(*self.retired.get_mut(), |node| node.retired_before);
    }
}
