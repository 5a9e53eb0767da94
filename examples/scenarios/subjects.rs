//! The three structures as scenarios: who may call what, and no client.

#[path = "../chase_lev/deque.rs"]
pub mod chase_lev;
#[path = "recycling_stack.rs"]
pub mod recycling_stack;
#[path = "ring.rs"]
pub mod ring;

use chase_lev::ChaseLev;
use recycling_stack::{Handle, RecyclingStack};
use ring::Ring;
use std::sync::Arc;
use wmlin::specs::{BoundedQueue, BoundedQueueOp, Deque, DequeOp, Stack, StackOp};
use wmlin::{Role, Scenario};

/// One owner, and thieves that steal at most so many `times` each.
pub fn deque(
    variant: chase_lev::Variant,
    spec: Deque<u32>,
    times: usize,
) -> Scenario<ChaseLev, Deque<u32>> {
    let owner = Role::new("owner", ChaseLev::perform).op_with_value(DequeOp::Put).op(DequeOp::Take);
    let thief = Role::new("thief", ChaseLev::perform).op(DequeOp::Steal);
    Scenario::new(spec, move || ChaseLev::new(variant))
        .role(owner.max_threads(1))
        .role(thief.only_if(move |steals| steals.len() <= times))
}

/// Each thread has a handle of its own.
pub fn stack(variant: recycling_stack::Variant) -> Scenario<Arc<RecyclingStack>, Stack<u32>> {
    let caller = Role::with_handle("caller", Handle::new, Handle::perform);
    Scenario::new(Stack::new(), move || RecyclingStack::new(variant))
        .role(caller.op_with_value(StackOp::Push).op(StackOp::Pop))
}

/// Any thread may push and pop.
pub fn queue(variant: ring::Variant) -> Scenario<Ring, BoundedQueue<u32>> {
    let caller = Role::new("caller", Ring::perform);
    Scenario::new(BoundedQueue::new(ring::CAPACITY), move || Ring::new(variant))
        .role(caller.op_with_value(BoundedQueueOp::TryPush).op(BoundedQueueOp::TryPop))
}
