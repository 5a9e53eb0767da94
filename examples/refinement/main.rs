//! Runs each client of the paper against an object and against its atomic specification.
//!
//! From Smith, Winter and Colvin, *A sound and complete definition of linearizability on weak
//! memory models*, sections 1 and 7.

mod clients;
#[path = "../chase_lev/deque.rs"]
mod deque;
#[path = "../spinlock/lock.rs"]
mod lock;

use clients::{counter, put_and_steal, put_and_steal_later, release_and_try, two_registers};
use std::fmt::Debug;
use std::hash::Hash;
use wmlin::MemoryModel::{self, Arm, Tso};
use wmlin::specs::Deque;
use wmlin::sync::atomic::Ordering::{Relaxed, SeqCst};
use wmlin::{Builder, FailureKind};

/// Shows how `client` tells the `broken` object from its specification, but not the `repaired` one.
fn compare<V, O>(title: &str, model: MemoryModel, [broken, repaired]: [V; 2], client: fn(V) -> O)
where
    V: Copy + Sync,
    O: Debug + Eq + Hash + Send + Sync + 'static,
{
    let failure = Builder::new().memory_model(model).try_check_refinement(|| client(broken));
    let failure = failure.expect_err("the broken object should fail");
    assert_eq!(failure.kind(), FailureKind::NotRefinement, "{failure}");
    let text = failure.to_string();
    let without_trace = text.split("\n\n").next().unwrap_or_default();
    println!("{title}\n{without_trace}");
    println!("repaired: {}\n", Builder::new().check_refinement(|| client(repaired)));
}

fn main() {
    use deque::Variant as Tasks;
    use lock::Variant as Lock;
    compare("Two registers: (x, y)", Tso, [Relaxed, SeqCst], two_registers);
    let locks = [Lock::Published, Lock::FenceAfter];
    compare("Spinlock, triangular race: (y, w)", Tso, locks, release_and_try);
    compare("Spinlock, counter: y", Arm, [Lock::Published, Lock::Repaired], counter);
    compare("Deque, put || steal: y", Arm, [Tasks::Published, Tasks::FenceMoved], put_and_steal);
    compare(
        "Deque, triangular race: (y, w)",
        Arm,
        [Tasks::FenceMoved, Tasks::Repaired],
        |variant| put_and_steal_later(variant, Deque::new()),
    );
}

#[test]
fn verdicts_are_as_expected() {
    main();
}
