//! Michael and Scott's queue. Its nodes stay linked until it is dropped, so none is freed in use.

use std::ptr::null_mut;
use wmlin::specs::QueueOp;
use wmlin::sync::atomic::AtomicPtr;
use wmlin::sync::atomic::Ordering::{Acquire, Relaxed, Release};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Variant {
    /// `push` sees that the last link is null and then stores to it, so two pushes can both do so.
    LinkByStore,
    /// `push` links with a compare-exchange.
    Repaired,
}

struct Node {
    value: u32,
    next: AtomicPtr<Node>,
}

impl Node {
    fn allocate(value: u32) -> *mut Node {
        Box::into_raw(Box::new(Node { value, next: AtomicPtr::new(null_mut()) }))
    }
}

pub struct MsQueue {
    variant: Variant,
    /// The node before the front item.
    head: AtomicPtr<Node>,
    /// The last node, or the one before it.
    tail: AtomicPtr<Node>,
    /// Where the chain of all nodes starts.
    oldest: AtomicPtr<Node>,
}

impl MsQueue {
    pub fn new(variant: Variant) -> Self {
        let dummy = Node::allocate(0);
        MsQueue { variant, head: dummy.into(), tail: dummy.into(), oldest: dummy.into() }
    }

    pub fn push(&self, value: u32) {
        let node = Node::allocate(value);
        loop {
            let tail = self.tail.load(Acquire);
            let link = &self.node(tail).next;
            let next = link.load(Acquire);
            if !next.is_null() {
                self.advance_tail(tail, next);
            } else if self.append(link, node) {
                return self.advance_tail(tail, node);
            }
        }
    }

    pub fn pop(&self) -> Option<u32> {
        loop {
            let head = self.head.load(Acquire);
            let tail = self.tail.load(Acquire);
            let next = self.node(head).next.load(Acquire);
            if next.is_null() {
                return None;
            } else if head == tail {
                self.advance_tail(tail, next);
            } else if self.head.compare_exchange(head, next, Release, Relaxed).is_ok() {
                return Some(self.node(next).value);
            }
        }
    }

    pub fn perform(&self, op: &QueueOp<u32>) -> Option<u32> {
        match *op {
            QueueOp::Push(value) => {
                self.push(value);
                None
            }
            QueueOp::Pop => self.pop(),
            _ => panic!("the queue has no {op:?}"),
        }
    }

    fn append(&self, link: &AtomicPtr<Node>, node: *mut Node) -> bool {
        if self.variant == Variant::LinkByStore {
            link.store(node, Release);
            return true;
        }
        link.compare_exchange(null_mut(), node, Release, Relaxed).is_ok()
    }

    fn advance_tail(&self, from: *mut Node, to: *mut Node) {
        // If this fails, another thread has done it.
        _ = self.tail.compare_exchange(from, to, Release, Relaxed);
    }

    fn node(&self, pointer: *mut Node) -> &Node {
        // SAFETY: callers pass a node of this queue, and nodes live as long as it does.
        unsafe { &*pointer }
    }
}

impl Drop for MsQueue {
    fn drop(&mut self) {
        let mut next = *self.oldest.get_mut();
        while !next.is_null() {
            // SAFETY: it came from `Box::into_raw`, and the chain holds it once.
            next = unsafe { Box::from_raw(next) }.next.into_inner();
        }
    }
}
