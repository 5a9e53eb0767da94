//! `Calls` against the written specifications, on the broken and repaired examples.
#![allow(dead_code, reason = "the examples use the rest")]

#[path = "../../examples/early_free/list.rs"]
mod list;
#[path = "../../examples/ms_queue/queue.rs"]
mod queue;
#[path = "../../examples/registers/registers.rs"]
mod registers;
#[path = "../../examples/treiber/stack.rs"]
mod stack;

use crate::subjects::{self, recycling_stack, ring};
use std::time::Duration;
use wmlin::specs::{Lock, LockOp, Queue, QueueOp, Stack, StackOp};
use wmlin::{Builder, Calls, Criterion, Failure, MemoryModel, NondetSpec, Report, Role, Scenario};

fn options() -> Builder {
    Builder::new().survey_duration(Duration::ZERO).progress(false)
}

/// The same clients and executions, or the same failure of the same client. True for a pass.
#[track_caller]
fn agree<T: 'static, S: NondetSpec>(
    options: Builder,
    written: Scenario<T, S>,
    own: Calls<T>,
    calls: usize,
) -> bool {
    let verdict = |result: Result<Report, Failure>| {
        let report = result.map_err(|it| (it.kind(), it.memory_model(), it.seed().to_string()))?;
        assert!(report.is_exhaustive(), "{report}");
        Ok::<_, (_, _, _)>((report.clients(), report.blocking_clients(), report.executions()))
    };
    let expected = verdict(options.try_check_scenario(&written.max_calls(calls)));
    assert_eq!(verdict(own.options(options).max_calls(calls).try_check()), expected);
    expected.is_ok()
}

/// For an object with an operation that puts a value, and one that takes one.
fn container<T: 'static, S: NondetSpec>(
    create: impl Fn() -> T + Copy + Send + Sync + 'static,
    perform: fn(&T, &S::Op) -> S::Ret,
    spec: S,
    put: fn(u32) -> S::Op,
    take: S::Op,
    calls: usize,
) -> bool {
    let role = Role::new("caller", perform).op_with_value(put).op(take.clone());
    let own = Calls::on(create)
        .op_with_value("put", move |object, item| perform(object, &put(item)))
        .op("take", move |object| perform(object, &take));
    agree(options(), Scenario::new(spec, create).role(role), own, calls)
}

#[test]
fn on_the_stacks() {
    let treiber = |it| {
        container(
            move || stack::Treiber::new(it),
            stack::Treiber::perform,
            Stack::new(),
            StackOp::Push,
            StackOp::Pop,
            4,
        )
    };
    assert!(!treiber(stack::Variant::RelaxedPush) && treiber(stack::Variant::Repaired));
    let list = |it| {
        container(
            move || list::List::new(it),
            list::List::perform,
            Stack::new(),
            StackOp::Push,
            StackOp::Pop,
            3,
        )
    };
    assert!(!list(list::Variant::FreeAtOnce) && list(list::Variant::Repaired));
}

#[test]
fn on_the_linked_queue() {
    let linked = |it, calls| {
        container(
            move || queue::MsQueue::new(it),
            queue::MsQueue::perform,
            Queue::new(),
            QueueOp::Push,
            QueueOp::Pop,
            calls,
        )
    };
    assert!(!linked(queue::Variant::LinkByStore, 4) && linked(queue::Variant::Repaired, 3));
}

#[test]
fn on_the_ring() {
    let passes = |variant, calls| {
        let own = Calls::on(move || ring::Ring::new(variant))
            .op_with_value("push", ring::Ring::push)
            .op("pop", ring::Ring::pop);
        let options = options().memory_model(MemoryModel::Tso);
        agree(options, subjects::queue(variant).max_threads(2), own.max_threads(2), calls)
    };
    assert!(!passes(ring::Variant::Hasty, 5) && passes(ring::Variant::Repaired, 4));
}

#[test]
fn on_the_stack_with_handles() {
    use recycling_stack::{Handle, RecyclingStack, Variant};
    let passes = |variant| {
        let own =
            Calls::on(move || RecyclingStack::new(variant)).role("caller", Handle::new, |role| {
                role.op_with_value("push", Handle::push).op("pop", Handle::pop)
            });
        agree(options(), subjects::stack(variant), own, 4)
    };
    assert!(!passes(Variant::Untagged) && passes(Variant::Tagged));
}

#[test]
fn on_the_registers_by_each_criterion() {
    use registers::{Name::*, Op::*, Registers, TwoValues, Variant};
    let passes = |variant, criterion, calls| {
        let (ops, create) =
            ([Write(X, 1), Write(Y, 1), Read(X), Read(Y)], move || Registers::new(variant));
        let role = Role::new("caller", Registers::perform).ops(ops.clone());
        let own = ops.into_iter().fold(Calls::on(create), |calls, op| {
            calls.op(&format!("{op:?}"), move |registers| registers.perform(&op))
        });
        let written = Scenario::new(TwoValues::default(), create).role(role);
        let options = options().memory_model(MemoryModel::Tso).criterion(criterion);
        agree(options, written.max_threads(2), own.max_threads(2), calls)
    };
    for criterion in [Criterion::Standard, Criterion::FlushedInOrder, Criterion::Flushed] {
        assert!(
            !passes(Variant::Unfenced, criterion, 4) && passes(Variant::Repaired, criterion, 3)
        );
        assert_eq!(passes(Variant::Unfenced, criterion, 2), criterion != Criterion::Standard);
    }
}

#[test]
fn on_the_lock_that_spins() {
    use crate::lock::{Spinlock, Variant};
    let passes = |variant| {
        let create = move || Spinlock::new(variant);
        let ops = [LockOp::Acquire, LockOp::Release, LockOp::TryAcquire];
        let role = Role::new("caller", Spinlock::perform).ops(ops);
        let role = role.only_if(|ops| ops != [LockOp::Release, LockOp::Release]);
        let written = Scenario::new(Lock::new(), create).role(role);
        let own = Calls::on(create)
            .blocking_op("acquire", Spinlock::acquire)
            .op("release", Spinlock::release)
            .op("try_acquire", Spinlock::try_acquire)
            .only_if(|ops| ops != ["release", "release"]);
        agree(options(), written, own, 3)
    };
    assert!(!passes(Variant::Published) && passes(Variant::Repaired));
}
