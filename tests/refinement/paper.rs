//! The clients of Smith, Winter and Colvin, with each object broken and repaired.

use crate::clients::{counter, put_and_steal, put_and_steal_later, release_and_try};
use crate::clients::{on_register, two_objects, two_registers};
use crate::{MODELS, deque, lock, refines, refuted, under};
use wmlin::MemoryModel::{Arm, Sc, Tso};
use wmlin::specs::{Deque, Register, RegisterOp, RegisterRet};
use wmlin::sync::atomic::AtomicU32;
use wmlin::sync::atomic::Ordering::{Relaxed, SeqCst};
use wmlin::{Builder, Criterion, FailureKind, Recorder};

/// The check passes on each model, and with none named.
#[track_caller]
fn refines_everywhere<O>(client: impl Fn() -> O + Send + Sync)
where
    O: std::fmt::Debug + Eq + std::hash::Hash + Send + Sync + 'static,
{
    for builder in MODELS.map(under).into_iter().chain([Builder::new()]) {
        refines(builder, &client);
    }
}

#[test]
fn try_acquire_sees_a_buffered_release() {
    use lock::Variant::*;
    refines(under(Sc), || release_and_try(Published));
    refuted(under(Tso), "(0, false)", || release_and_try(Published));
    refuted(Builder::new(), "(0, false)", || release_and_try(Published));
    refines_everywhere(|| release_and_try(FenceAfter));
    refines_everywhere(|| release_and_try(Repaired));
}

#[test]
fn the_counter_loses_an_increment_beyond_tso() {
    use lock::Variant::*;
    for variant in [Published, FenceAfter] {
        for model in MODELS {
            match model {
                Sc | Tso => refines(under(model), || counter(variant)),
                _ => refuted(under(model), "1", || counter(variant)),
            }
        }
        refuted(Builder::new(), "1", || counter(variant));
    }
    refines_everywhere(|| counter(Repaired));
}

#[test]
fn steal_returns_a_task_that_nobody_put() {
    use deque::Variant::*;
    for model in MODELS {
        match model {
            Sc | Tso => refines(under(model), || put_and_steal(Published)),
            _ => refuted(under(model), "Value(0)", || put_and_steal(Published)),
        }
    }
    refines_everywhere(|| put_and_steal(FenceMoved));
    refines_everywhere(|| put_and_steal(Repaired));
}

#[test]
fn steal_misses_a_put_that_has_returned() {
    use deque::Variant::*;
    refines(under(Sc), || put_and_steal_later(FenceMoved, Deque::new()));
    for model in [Tso, Arm] {
        refuted(under(model), "(0, Empty)", || put_and_steal_later(FenceMoved, Deque::new()));
    }
    refines_everywhere(|| put_and_steal_later(Repaired, Deque::new()));
    refines_everywhere(|| put_and_steal_later(FenceMoved, Deque::new().steal_may_miss()));
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Both([Register<u32>; 2]);

impl wmlin::Spec for Both {
    type Op = (usize, RegisterOp<u32>);
    type Ret = RegisterRet<u32>;

    fn apply(&mut self, (object, op): &Self::Op) -> Self::Ret {
        self.0[*object].apply(op)
    }
}

#[test]
fn flushed_in_order_is_not_compositional() {
    let in_order = || under(Tso).criterion(Criterion::FlushedInOrder);
    assert!(in_order().check(|| _ = two_registers(Relaxed)).is_exhaustive());
    let together = in_order().try_check(|| {
        let (cells, log) = (<[AtomicU32; 2]>::default(), Recorder::new(Both::default()));
        two_objects(move |object, op| {
            log.call((object, op.clone()), || on_register(&cells[object], &op, Relaxed))
        });
    });
    assert_eq!(together.unwrap_err().kind(), FailureKind::NotLinearizable);
    refuted(under(Tso), "(false, false)", || two_registers(Relaxed));

    let standard = under(Tso).try_check(|| _ = two_registers(Relaxed));
    assert_eq!(standard.unwrap_err().kind(), FailureKind::NotLinearizable);
    assert!(under(Tso).check(|| _ = two_registers(SeqCst)).is_exhaustive());
    refines_everywhere(|| two_registers(SeqCst));
}
