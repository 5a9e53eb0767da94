//! The verdicts on the objects of Smith, Winter and Colvin, *A sound and complete definition of
//! linearizability on weak memory models*.

use crate::examples::client;
use crate::examples::clients::{count_to, release_and_try};
use crate::examples::deque::ChaseLev;
use crate::examples::deque::Variant::{self, FenceMoved, Published, Repaired};
use crate::examples::lock::{self, Spinlock};
use crate::examples::registers::{self, Name, Op, Registers, TwoValues};
use crate::support::{CRITERIA, fails, is_linearizable, outcomes, under};
use wmlin::Criterion;
use wmlin::FailureKind::NotLinearizable;
use wmlin::MemoryModel::{Arm, Sc, Tso};
use wmlin::specs::DequeOp::{self, Put, Steal, Take};
use wmlin::specs::{Deque, Lock, LockOp};

/// The criteria that hold.
type Holding = &'static [Criterion];

const ALL: Holding = &CRITERIA;
const WEAKER: Holding = &[Criterion::FlushedInOrder, Criterion::Flushed, Criterion::HappensBefore];
const NONE: Holding = &[];

/// One row of the table: what holds under `Sc`, `Tso` and `Arm`.
#[track_caller]
fn row(expected: [Holding; 3], test: impl Fn() + Send + Sync) {
    let found = [Sc, Tso, Arm].map(|model| {
        let holds =
            |&criterion: &Criterion| is_linearizable(under(model).criterion(criterion), &test);
        CRITERIA.into_iter().filter(holds).collect::<Vec<_>>()
    });
    assert_eq!(found, expected);
}

fn write_then_read(variant: registers::Variant) {
    let calls = |mine, other| [Op::Write(mine, 1), Op::Read(other)];
    let threads: &[&[_]] = &[&calls(Name::X, Name::Y), &calls(Name::Y, Name::X)];
    client::run(Registers::new(variant), Registers::perform, TwoValues::default(), threads);
}

#[test]
fn registers_need_a_fence() {
    let flushed = &[Criterion::Flushed];
    row([ALL, flushed, flushed], || write_then_read(registers::Variant::Unfenced));
    row([ALL; 3], || write_then_read(registers::Variant::Repaired));
}

#[test]
fn the_spinlock_holds_without_try_acquire() {
    let calls = [LockOp::Acquire, LockOp::Release];
    row([ALL; 3], || {
        let lock = Spinlock::new(lock::Variant::Published);
        client::run(lock, Spinlock::perform, Lock::new(), &[&calls, &calls])
    });
}

#[test]
fn try_acquire_needs_a_fence_ending_release() {
    row([ALL, WEAKER, WEAKER], || release_and_try(lock::Variant::Published));
    row([ALL; 3], || release_and_try(lock::Variant::FenceAfter));
}

#[test]
fn the_spinlock_on_arm_loses_an_increment_yet_is_linearizable() {
    // `outcomes` requires a pass, and `count_to` records the lock's calls.
    let counts = |model, variant| outcomes(under(model), move || count_to(2, variant));
    assert_eq!(counts(Tso, lock::Variant::Published), [2]);
    assert_eq!(counts(Arm, lock::Variant::Published), [1, 2]);
    assert_eq!(counts(Arm, lock::Variant::Repaired), [2]);
}

const OWNERS: [&[DequeOp<u32>]; 3] = [&[Put(1)], &[Put(1), Put(2), Take], &[Put(1), Take, Put(2)]];

fn deque(variant: Variant, spec: &Deque<u32>, threads: &[&[DequeOp<u32>]]) {
    client::run(ChaseLev::new(variant), ChaseLev::perform, spec.clone(), threads);
}

#[track_caller]
fn deque_row(variant: Variant, spec: Deque<u32>, expected: [Holding; 3]) {
    for owner in OWNERS {
        println!("{variant:?} with {owner:?}");
        row(expected, || deque(variant, &spec, &[owner, &[Steal]]));
    }
}

#[test]
fn the_deque_as_published() {
    deque_row(Published, Deque::new(), [ALL, WEAKER, NONE]);
    deque_row(Published, Deque::new().steal_may_miss(), [ALL, ALL, NONE]);
}

#[test]
fn the_deque_with_its_fence_moved() {
    deque_row(FenceMoved, Deque::new(), [ALL, WEAKER, WEAKER]);
    deque_row(FenceMoved, Deque::new().steal_may_miss(), [ALL; 3]);
}

#[test]
fn the_deque_with_a_fence_ending_put() {
    deque_row(Repaired, Deque::new(), [ALL; 3]);
}

#[test]
fn the_deque_fails_with_the_results_that_the_paper_gives() {
    let cases = [
        (Tso, Published, Deque::new(), "Steal -> Empty, after c0"),
        (Arm, FenceMoved, Deque::new(), "Steal -> Empty, after c0"),
        (Arm, Published, Deque::new().steal_may_miss(), "Steal -> Value(0)"),
    ];
    for (model, variant, spec, result) in cases {
        fails(under(model), NotLinearizable, &[result], || {
            deque(variant, &spec, &[&[Put(1)], &[Steal]])
        });
    }
}

#[test]
fn two_thieves_need_a_steal_that_may_always_fail() {
    let thieves =
        |spec: Deque<u32>| move || deque(Repaired, &spec, &[&[Put(1), Take], &[Steal], &[Steal]]);
    for model in [Sc, Tso, Arm] {
        fails(
            under(model),
            NotLinearizable,
            &["Steal -> Empty", "Steal -> Fail"],
            thieves(Deque::new()),
        );
        assert!(is_linearizable(under(model), thieves(Deque::new().steal_may_always_fail())));
    }
}
