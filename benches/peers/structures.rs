//! The examples' structures.
#![allow(dead_code, reason = "each benchmark uses some of the variants")]

#[path = "../../examples/chase_lev/deque.rs"]
pub mod deque;
#[path = "../../examples/early_free/list.rs"]
pub mod list;
#[path = "../../examples/spinlock/lock.rs"]
pub mod lock;
#[path = "../../examples/ms_queue/queue.rs"]
pub mod queue;
#[path = "../../examples/registers/registers.rs"]
pub mod registers;
#[path = "../../examples/treiber/stack.rs"]
pub mod stack;

use std::sync::Arc;
use wmlin::{NondetSpec, Recorder, thread};

/// Runs each list of operations on a thread of its own, recorded if there is a specification.
pub fn run_client<T: 'static, S: NondetSpec>(
    object: T,
    perform: fn(&T, &S::Op) -> S::Ret,
    spec: Option<S>,
    threads: &Arc<Vec<Vec<S::Op>>>,
) {
    let (object, log) = (Arc::new(object), spec.map(Recorder::new));
    let start = |thread: usize| {
        let (object, log, threads) = (object.clone(), log.clone(), threads.clone());
        thread::spawn(move || {
            for op in &threads[thread] {
                match &log {
                    Some(log) => log.call(op.clone(), || perform(&object, op)),
                    None => perform(&object, op),
                };
            }
        })
    };
    let handles: Vec<_> = (0..threads.len()).map(start).collect();
    handles.into_iter().for_each(|handle| handle.join().unwrap());
}
