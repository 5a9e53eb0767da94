//! Treiber's stack. Popped nodes are kept until the stack is dropped, so none is freed in use.

use std::ptr::null_mut;
use std::sync::Mutex;
use wmlin::specs::StackOp;
use wmlin::sync::atomic::AtomicPtr;
use wmlin::sync::atomic::Ordering::{self, Acquire, Relaxed, Release, SeqCst};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Variant {
    /// A node can become the head before its link is visible.
    RelaxedPush,
    /// `push` publishes with `Release`.
    Repaired,
    /// Every ordering is `SeqCst`, as a careful first draft would have it.
    #[allow(dead_code, reason = "only the example of ordering advice uses it")]
    AllSeqCst,
}

struct Node {
    value: u32,
    next: AtomicPtr<Node>,
}

pub struct Treiber {
    variant: Variant,
    head: AtomicPtr<Node>,
    /// Every node ever pushed. std's lock keeps this stand-in for a collector out of the model.
    nodes: Mutex<Vec<*mut Node>>,
}

// SAFETY: the stack owns its nodes, which hold only numbers and atomics.
unsafe impl Send for Treiber {}
// SAFETY: as above.
unsafe impl Sync for Treiber {}

impl Treiber {
    pub fn new(variant: Variant) -> Self {
        Treiber { variant, head: AtomicPtr::default(), nodes: Mutex::default() }
    }

    pub fn push(&self, value: u32) {
        let node = Box::into_raw(Box::new(Node { value, next: AtomicPtr::new(null_mut()) }));
        self.nodes.lock().unwrap().push(node);
        let publish = if self.variant == Variant::RelaxedPush { Relaxed } else { Release };
        let [publish, relaxed] = self.orderings([publish, Relaxed]);
        let mut head = self.head.load(relaxed);
        loop {
            // SAFETY: nodes live as long as the stack.
            unsafe { &*node }.next.store(head, relaxed);
            match self.head.compare_exchange_weak(head, node, publish, relaxed) {
                Ok(_) => return,
                Err(now) => head = now,
            }
        }
    }

    pub fn pop(&self) -> Option<u32> {
        let [acquire, relaxed] = self.orderings([Acquire, Relaxed]);
        let mut head = self.head.load(acquire);
        loop {
            // SAFETY: nodes live as long as the stack.
            let node = unsafe { head.as_ref() }?;
            let next = node.next.load(relaxed);
            match self.head.compare_exchange_weak(head, next, acquire, acquire) {
                Ok(_) => return Some(node.value),
                Err(now) => head = now,
            }
        }
    }

    pub fn perform(&self, op: &StackOp<u32>) -> Option<u32> {
        match *op {
            StackOp::Push(value) => {
                self.push(value);
                None
            }
            StackOp::Pop => self.pop(),
            _ => panic!("the stack has no {op:?}"),
        }
    }

    fn orderings(&self, usual: [Ordering; 2]) -> [Ordering; 2] {
        if self.variant == Variant::AllSeqCst { [SeqCst; 2] } else { usual }
    }
}

impl Drop for Treiber {
    fn drop(&mut self) {
        for node in self.nodes.get_mut().unwrap().drain(..) {
            // SAFETY: it came from `Box::into_raw`, and is listed once.
            drop(unsafe { Box::from_raw(node) });
        }
    }
}
