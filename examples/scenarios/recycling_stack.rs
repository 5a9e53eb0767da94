//! A lock-free stack whose callers reuse the nodes that they pop.

use std::sync::Arc;
use wmlin::specs::StackOp;
use wmlin::sync::atomic::AtomicU32;
use wmlin::sync::atomic::Ordering::{Acquire, Relaxed, Release};

/// The low bits of `head` number a node, or are zero. The rest may count its changes.
const NODES: u32 = 16;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Variant {
    /// A pop cannot tell that its node was popped and pushed again: the ABA problem.
    Untagged,
    /// Each change gives the head a new tag.
    Tagged,
}

#[derive(Default)]
struct Node {
    value: AtomicU32,
    next: AtomicU32,
}

pub struct RecyclingStack {
    variant: Variant,
    head: AtomicU32,
    nodes: [Node; NODES as usize],
}

/// One caller's access to the stack, with the nodes that it has popped.
pub struct Handle {
    stack: Arc<RecyclingStack>,
    spare: Vec<u32>,
}

impl RecyclingStack {
    pub fn new(variant: Variant) -> Arc<Self> {
        Arc::new(RecyclingStack { variant, head: AtomicU32::new(0), nodes: Default::default() })
    }

    fn node(&self, head: u32) -> &Node {
        &self.nodes[(head % NODES) as usize]
    }

    /// The head that follows `old` and names `node`.
    fn after(&self, old: u32, node: u32) -> u32 {
        if self.variant == Variant::Tagged { (old / NODES + 1) * NODES + node } else { node }
    }
}

impl Handle {
    pub fn new(stack: &mut Arc<RecyclingStack>) -> Handle {
        Handle { stack: Arc::clone(stack), spare: Vec::new() }
    }

    /// Values are distinct and small, so one can also number a node that has not been used.
    pub fn push(&mut self, value: u32) {
        assert!((1..NODES).contains(&value));
        let (stack, node) = (&self.stack, self.spare.pop().unwrap_or(value));
        stack.node(node).value.store(value, Relaxed);
        let mut head = stack.head.load(Relaxed);
        loop {
            stack.node(node).next.store(head % NODES, Relaxed);
            match stack.head.compare_exchange(head, stack.after(head, node), Release, Relaxed) {
                Ok(_) => return,
                Err(now) => head = now,
            }
        }
    }

    pub fn pop(&mut self) -> Option<u32> {
        let stack = &self.stack;
        let mut head = stack.head.load(Acquire);
        while !head.is_multiple_of(NODES) {
            let node = stack.node(head);
            let (value, next) = (node.value.load(Relaxed), node.next.load(Relaxed));
            match stack.head.compare_exchange(head, stack.after(head, next), Acquire, Acquire) {
                Ok(_) => {
                    self.spare.push(head % NODES);
                    return Some(value);
                }
                Err(now) => head = now,
            }
        }
        None
    }

    pub fn perform(&mut self, op: &StackOp<u32>) -> Option<u32> {
        match *op {
            StackOp::Push(value) => {
                self.push(value);
                None
            }
            StackOp::Pop => self.pop(),
            _ => panic!("the stack has no {op:?}"),
        }
    }
}
