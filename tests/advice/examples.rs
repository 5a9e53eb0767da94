//! Advice for every broken structure in `examples/`.
#![allow(dead_code, reason = "the examples have more than their faults")]

#[path = "../../examples/common/client.rs"]
pub mod client;
#[path = "../../examples/chase_lev/deque.rs"]
pub mod deque;
#[path = "../../examples/early_free/list.rs"]
mod list;
#[path = "../../examples/spinlock/lock.rs"]
pub mod lock;
#[path = "../../examples/spinlock/clients.rs"]
mod lock_clients;
#[path = "../../examples/refinement/clients.rs"]
mod observers;
#[path = "../../examples/ms_queue/queue.rs"]
mod queue;
#[path = "../../examples/scenarios/recycling_stack.rs"]
mod recycling_stack;
#[path = "../../examples/registers/registers.rs"]
pub mod registers;
#[path = "../../examples/scenarios/ring.rs"]
mod ring;
#[path = "../../examples/treiber/stack.rs"]
mod stack;

use crate::support::{both, mentions, raise, source_line, under};
use deque::ChaseLev;
use registers::{Name, Op, Registers, TwoValues};
use std::fmt::Debug;
use std::hash::Hash;
use wmlin::MemoryModel::{self, Arm, Sc, Tso};
use wmlin::advice::{Advice, Edit, Finding};
use wmlin::specs::{BoundedQueue, BoundedQueueOp, Deque, DequeOp, Queue, QueueOp, Stack, StackOp};
use wmlin::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use wmlin::{Builder, FailureKind, Recorder};

/// Requires these edits, each on a line that has its text.
#[track_caller]
fn asks_for(advice: &Advice, expected: &[(&str, Edit)]) {
    assert!(advice.finding() == Finding::Strengthen && advice.is_complete(), "{advice}");
    assert_eq!(advice.changes().len(), expected.len(), "{advice}");
    for (change, &(text, edit)) in advice.changes().iter().zip(expected) {
        assert!(source_line(change).contains(text) && change.edit() == edit, "{advice}");
    }
}

fn options() -> Builder {
    Builder::new().spin_limit(8)
}

#[track_caller]
fn is_repaired(expected: &[(&str, Edit)], test: impl Fn() + Send + Sync) {
    let advice = options().advise(&test);
    asks_for(&advice, expected);
    for buffered in [false, true] {
        let changed = options().buffered_seq_cst(buffered).with_changes(advice.changes());
        assert!(changed.try_check(&test).unwrap().is_exhaustive());
    }
    for dropped in 0..expected.len() {
        let mut fewer = advice.changes().to_vec();
        fewer.remove(dropped);
        options().buffered_seq_cst(true).with_changes(&fewer).try_check(&test).unwrap_err();
    }
}

#[track_caller]
fn is_beyond_repair(kind: FailureKind, test: impl Fn() + Send + Sync) {
    let advice = options().advise(test);
    assert_eq!(advice.finding(), Finding::NoOrderingHelps, "{advice}");
    assert!(advice.changes().is_empty() && advice.is_complete());
    let failure = advice.failure().unwrap();
    assert_eq!((failure.kind(), failure.memory_model()), (kind, Some(Sc)));
    mentions(advice, &["no ordering can help", &format!("{kind} under Sc")]);
}

const FENCE_AFTER: Edit = Edit::FenceAfter(SeqCst);

fn with_deque(variant: deque::Variant, spec: Deque<u32>, threads: &[&[DequeOp<u32>]]) {
    client::run(ChaseLev::new(variant), ChaseLev::perform, spec, threads);
}

#[test]
fn the_deque() {
    use {DequeOp::*, deque::Variant::*};
    let (end_of_put, in_steal) =
        (("tail.store", FENCE_AFTER), ("head >= self.tail", raise(Acquire)));
    let short: &[&[_]] = &[&[Put(1)], &[Steal]];
    is_repaired(&[in_steal], || with_deque(Published, Deque::new().steal_may_miss(), short));
    is_repaired(&[end_of_put], || with_deque(FenceMoved, Deque::new(), short));
    for threads in [short, &[&[Put(1), Put(2), Take], &[Steal]]] {
        is_repaired(&[end_of_put, in_steal], || with_deque(Published, Deque::new(), threads));
    }
    is_beyond_repair(FailureKind::NotLinearizable, || {
        with_deque(Repaired, Deque::new(), &[&[Put(1), Take], &[Steal], &[Steal]])
    });
}

pub fn write_then_read() {
    let threads: &[&[_]] =
        &[&[Op::Write(Name::X, 1), Op::Read(Name::Y)], &[Op::Write(Name::Y, 1), Op::Read(Name::X)]];
    let registers = Registers::new(registers::Variant::Unfenced);
    client::run(registers, Registers::perform, TwoValues::default(), threads);
}

#[test]
fn the_registers() {
    is_repaired(&[(".store(", FENCE_AFTER)], write_then_read);
    // On x86 a `SeqCst` store does drain the buffer.
    asks_for(&under(Tso).advise(write_then_read), &[(".store(", raise(SeqCst))]);
}

#[test]
fn the_spinlock() {
    use lock::Variant::*;
    is_repaired(&[("free.store", FENCE_AFTER)], || lock_clients::release_and_try(Published));
    let counts = || assert_eq!(lock_clients::count_to(2, FenceAfter), 2);
    is_repaired(&[("free.store", raise(Release))], counts);
}

#[test]
fn the_treiber_stack() {
    use {StackOp::*, stack::*};
    is_repaired(&[("(head, node,", raise(Release))], || {
        let threads: &[&[_]] = &[&[Push(1), Push(2)], &[Pop, Pop]];
        client::run(Treiber::new(Variant::RelaxedPush), Treiber::perform, Stack::new(), threads)
    });
}

#[test]
fn the_queue_that_links_by_a_store() {
    use {QueueOp::*, queue::*};
    is_beyond_repair(FailureKind::NotLinearizable, || {
        let threads: &[&[_]] = &[&[Push(1), Pop], &[Push(2), Pop]];
        client::run(MsQueue::new(Variant::LinkByStore), MsQueue::perform, Queue::new(), threads)
    });
}

#[test]
fn the_list_that_frees_too_early() {
    use {StackOp::*, list::*};
    is_beyond_repair(FailureKind::DataRace, || {
        let threads: &[&[_]] = &[&[Push(1), Pop], &[Pop]];
        client::run(List::new(Variant::FreeAtOnce), List::perform, Stack::new(), threads)
    });
}

/// Requires weaker orderings that pass every model, and none that the lines with `kept` can lose.
#[track_caller]
fn is_weakened(kept: &[&str], test: impl Fn() + Send + Sync) {
    let advice = options().advise(&test);
    assert!(advice.finding() == Finding::Weaken && advice.is_complete(), "{advice}");
    assert!(options().with_changes(advice.changes()).try_check(&test).unwrap().is_exhaustive());
    for change in advice.changes() {
        let is_lost = matches!(change.edit(), Edit::Ordering { to: Relaxed, .. });
        assert!(!is_lost || !kept.iter().any(|it| source_line(change).contains(it)), "{advice}");
    }
}

#[test]
fn the_stack_that_recycles_nodes() {
    use {StackOp::*, recycling_stack::*};
    let test = |variant| {
        let (mut stack, log) = (RecyclingStack::new(variant), Recorder::new(Stack::new()));
        let mut caller = |ops: &'static [StackOp<u32>]| {
            let (mut handle, log) = (Handle::new(&mut stack), log.clone());
            move || ops.iter().for_each(|op| _ = log.call(op.clone(), || handle.perform(op)))
        };
        both(caller(&[Push(1), Pop, Push(2)]), caller(&[Pop]));
    };
    is_beyond_repair(FailureKind::NotLinearizable, || test(Variant::Untagged));
    is_weakened(&["Release, Relaxed"], || test(Variant::Tagged));
}

#[test]
fn the_ring() {
    use {BoundedQueueOp::*, ring::*};
    let test = |variant| {
        let ring = std::rc::Rc::new(Ring::new(variant));
        let log = Recorder::new(BoundedQueue::new(CAPACITY));
        let call = move |op: BoundedQueueOp<u32>| log.call(op.clone(), || ring.perform(&op));
        _ = [TryPush(1), TryPush(2)].map(&call);
        let theirs = call.clone();
        let other = wmlin::thread::spawn(move || theirs(TryPop));
        _ = [TryPop, TryPush(3)].map(&call);
        other.join().unwrap();
    };
    is_beyond_repair(FailureKind::NotLinearizable, || test(Variant::Hasty));
    is_weakened(&["head + CAPACITY, SeqCst"], || test(Variant::Repaired));
}

#[track_caller]
fn is_refined<O>(model: MemoryModel, expected: &[(&str, Edit)], client: fn() -> O)
where
    O: Debug + Eq + Hash + Send + Sync + 'static,
{
    let options = under(model);
    let advice = options.advise_refinement(client);
    asks_for(&advice, expected);
    assert_eq!(advice.failure().unwrap().kind(), FailureKind::NotRefinement);
    let report = options.with_changes(advice.changes()).try_check_refinement(client).unwrap();
    assert!(report.is_exhaustive());
}

#[test]
fn the_objects_that_do_not_refine_their_specifications() {
    use {deque::Variant::*, observers::*};
    is_refined(Tso, &[("cell.store", raise(SeqCst))], || two_registers(Relaxed));
    is_refined(Tso, &[("free.store", raise(SeqCst))], || release_and_try(lock::Variant::Published));
    is_refined(Arm, &[("free.store", raise(Release))], || counter(lock::Variant::Published));
    is_refined(Arm, &[("head >= self.tail", raise(Acquire))], || put_and_steal(Published));
    // On ARM this is the cheapest fence that is a full barrier.
    is_refined(Arm, &[("tail.store", Edit::FenceAfter(Release))], || {
        put_and_steal_later(FenceMoved, Deque::new())
    });
}
