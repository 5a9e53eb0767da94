//! Which histories a `Recorder` accepts.

use crate::examples::client;
use crate::support::{MODELS, all_options, fails, in_threads, is_linearizable, passes, under};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use wmlin::Criterion::{Flushed, HappensBefore};
use wmlin::FailureKind::NotLinearizable;
use wmlin::MemoryModel::{Arm, Sc, Tso};
use wmlin::specs::RegisterRet::{Done, Value};
use wmlin::specs::{
    BoundedQueue, BoundedQueueOp, BoundedQueueRet, Counter, CounterOp, Lock, LockOp,
};
use wmlin::specs::{Register, RegisterOp, RegisterRet, Stack, StackOp};
use wmlin::sync::atomic::Ordering::{self, Acquire, Relaxed, Release, SeqCst};
use wmlin::sync::atomic::{AtomicBool, AtomicI64, AtomicU32};
use wmlin::sync::{Condvar, Mutex};
use wmlin::{Builder, NondetSpec, Recorder, hint, thread};

/// An atomic, recorded as a register.
struct Cell {
    value: AtomicU32,
    log: Recorder<Register<u32>>,
}

impl Cell {
    fn new() -> Cell {
        Cell { value: AtomicU32::new(0), log: Recorder::new(Register::new(0)) }
    }

    fn write(&self, value: u32, order: Ordering) {
        self.log.call(RegisterOp::Write(value), || {
            self.value.store(value, order);
            Done
        });
    }

    fn read(&self, order: Ordering) -> RegisterRet<u32> {
        self.log.call(RegisterOp::Read, || Value(self.value.load(order)))
    }

    fn write_or_read(&self, thread: usize, store: Ordering, load: Ordering) {
        if thread == 0 { self.write(1, store) } else { _ = self.read(load) }
    }
}

#[test]
fn a_locked_vec_raises_no_alarm() {
    let perform = |items: &Mutex<Vec<u32>>, op: &StackOp<u32>| {
        let mut items = items.lock().unwrap();
        let StackOp::Push(item) = op else { return items.pop() };
        items.push(*item);
        None
    };
    let threads: &[&[_]] =
        &[&[StackOp::Push(1), StackOp::Pop], &[StackOp::Push(2), StackOp::Pop], &[StackOp::Pop]];
    for options in all_options() {
        let executions =
            passes(options, || client::run(Mutex::new(Vec::new()), perform, Stack::new(), threads));
        // The orders of five critical sections: 5! / (2! 2!).
        assert_eq!(executions, 30);
    }
}

#[test]
fn spawn_and_join_order_calls() {
    for options in all_options() {
        let test = || {
            let cell = Arc::new(Cell::new());
            cell.write(1, Relaxed);
            in_threads(1, &cell, |_, cell| {
                cell.read(Relaxed);
                cell.write(2, Relaxed);
            });
            cell.read(Relaxed);
        };
        assert_eq!(passes(options, test), 1);
    }
}

#[test]
fn a_stale_result_after_a_spawn_or_a_join_is_refused() {
    let stale = |cell: &Cell| _ = cell.log.call(RegisterOp::Read, || Value(0));
    for options in all_options() {
        assert!(!is_linearizable(options.clone(), || {
            let cell = Arc::new(Cell::new());
            cell.write(1, Relaxed);
            let theirs = cell.clone();
            thread::spawn(move || stale(&theirs)).join().unwrap();
        }));
        assert!(!is_linearizable(options, || {
            let cell = Arc::new(Cell::new());
            in_threads(1, &cell, |_, cell| cell.write(1, Relaxed));
            stale(&cell);
        }));
    }
}

#[test]
fn each_of_several_objects_is_judged() {
    let test = |orders: [Ordering; 2]| {
        move || {
            let cells = Arc::new(orders.map(|order| (Cell::new(), order)));
            in_threads(2, &cells, |thread, cells| {
                cells.iter().for_each(|(cell, order)| cell.write_or_read(thread, *order, SeqCst))
            });
        }
    };
    assert!(is_linearizable(Builder::new(), test([SeqCst, SeqCst])));
    assert!(!is_linearizable(under(Tso), test([Release, SeqCst])));
    assert!(!is_linearizable(under(Tso), test([SeqCst, Release])));
}

#[test]
fn calls_on_different_recorders_nest() {
    // A counter made of a read and a write of a sound register: only the counter is wrong.
    let test = |threads| {
        move || {
            let shared = Arc::new((Cell::new(), Recorder::new(Counter::default())));
            in_threads(threads, &shared, |_, (cell, log)| {
                log.call(CounterOp::FetchAdd(1), || {
                    let Value(old) = cell.read(SeqCst) else { unreachable!() };
                    cell.write(old + 1, SeqCst);
                    Some(old.into())
                })
            });
        }
    };
    passes(Builder::new(), test(1));
    for model in MODELS {
        fails(under(model), NotLinearizable, &["satisfies `Counter`"], test(2));
    }
}

#[test]
fn a_call_whose_panic_is_caught_may_or_may_not_take_effect() {
    let test = |added: i64| {
        move || {
            let shared = Arc::new((AtomicI64::new(0), Recorder::new(Counter::default()), added));
            in_threads(2, &shared, |thread, (count, log, added)| {
                let add = || {
                    count.fetch_add(*added, SeqCst);
                    resume_unwind(Box::new("interrupted"))
                };
                if thread == 0 {
                    catch_unwind(AssertUnwindSafe(|| log.call(CounterOp::Add(1), add)))
                        .unwrap_err();
                }
                log.call(CounterOp::Get, || Some(count.load(SeqCst)));
            });
        }
    };
    for options in all_options() {
        assert!(is_linearizable(options.clone(), test(0)));
        assert!(is_linearizable(options.clone(), test(1)));
        assert!(!is_linearizable(options, test(2)));
    }
}

#[test]
fn a_pending_call_may_take_effect_after_later_calls() {
    for options in all_options() {
        assert!(is_linearizable(options, || {
            let shared = Arc::new((Cell::new(), AtomicU32::new(0)));
            let announce = || {
                shared.1.store(1, SeqCst);
                resume_unwind(Box::new("interrupted"))
            };
            catch_unwind(AssertUnwindSafe(|| shared.0.log.call(RegisterOp::Write(1), announce)))
                .unwrap_err();
            in_threads(2, &shared, |thread, (cell, announced)| match thread {
                0 => _ = (cell.read(SeqCst), cell.read(SeqCst)),
                _ => cell.value.store(announced.load(SeqCst), SeqCst),
            });
        }));
    }
}

#[test]
fn calls_inside_a_spin_loop_are_judged() {
    let test = |store: Ordering, hinted: bool| {
        move || {
            in_threads(
                2,
                &Arc::new((Cell::new(), store, hinted)),
                |thread, (cell, store, hinted)| {
                    if thread == 0 {
                        return cell.write(1, *store);
                    }
                    while cell.read(SeqCst) == Value(0) {
                        hinted.then(hint::spin_loop);
                    }
                },
            );
        }
    };
    for hinted in [true, false] {
        assert!(is_linearizable(Builder::new(), test(SeqCst, hinted)));
        assert!(!is_linearizable(under(Tso), test(Release, hinted)));
        assert!(is_linearizable(under(Tso).criterion(Flushed), test(Release, hinted)));
    }
}

#[test]
fn a_blocking_specification_refuses_two_holders() {
    let test = |acquire: fn(&AtomicBool)| {
        move || {
            let shared = Arc::new((AtomicBool::new(false), Recorder::new(Lock::new()), acquire));
            in_threads(2, &shared, |_, (held, log, acquire)| {
                log.call(LockOp::Acquire, || (acquire(held), true).1);
                log.call(LockOp::Release, || (held.store(false, SeqCst), true).1);
            });
        }
    };
    passes(Builder::new(), test(|held| while held.swap(true, SeqCst) {}));
    let test_then_set = |held: &AtomicBool| {
        while held.load(SeqCst) {}
        held.store(true, SeqCst);
    };
    fails(under(Sc), NotLinearizable, &["would block"], test(test_then_set));
}

#[test]
fn a_queue_that_waits_on_a_condvar_meets_a_blocking_specification() {
    type Slot = (Mutex<Option<u32>>, Condvar);
    let perform = |(slot, changed): &Slot, op: &BoundedQueueOp<u32>| {
        let item = if let BoundedQueueOp::Push(item) = op { Some(*item) } else { None };
        let guard =
            changed.wait_while(slot.lock().unwrap(), |slot| slot.is_some() == item.is_some());
        let taken = std::mem::replace(&mut *guard.unwrap(), item);
        changed.notify_all();
        taken.map_or(BoundedQueueRet::Done, BoundedQueueRet::Value)
    };
    let threads: &[&[_]] = &[
        &[BoundedQueueOp::Push(1), BoundedQueueOp::Push(2)],
        &[BoundedQueueOp::Pop, BoundedQueueOp::Pop],
    ];
    let test = |capacity| {
        move || {
            client::run(
                (Mutex::new(None), Condvar::new()),
                perform,
                BoundedQueue::new(capacity),
                threads,
            )
        }
    };
    for options in all_options() {
        passes(options, test(1));
    }
}

/// Hands out unused numbers below 3, in any order.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Names([bool; 3]);

impl NondetSpec for Names {
    type Op = ();
    type Ret = u32;

    fn outcomes(&self, (): &()) -> Vec<(u32, Self)> {
        let take =
            |name: usize| (name as u32, Names(std::array::from_fn(|n| self.0[n] || n == name)));
        (0..3).filter(|&name| !self.0[name]).map(take).collect()
    }
}

#[test]
fn a_nondeterministic_specification_allows_each_of_its_outcomes_and_no_other() {
    let test = |draw: fn(&AtomicU32, &()) -> u32| {
        move || client::run(AtomicU32::new(0), draw, Names::default(), &[&[(), ()], &[()]])
    };
    for options in all_options() {
        assert!(is_linearizable(options.clone(), test(|next, ()| next.fetch_add(1, Relaxed))));
        assert!(is_linearizable(options.clone(), test(|next, ()| 2 - next.fetch_add(1, Relaxed))));
        assert!(!is_linearizable(options, test(|next, ()| next.fetch_add(1, Relaxed) % 2)));
    }
}

#[test]
fn a_seq_cst_store_outlasts_its_call_on_arm_only_when_asked() {
    let test = |load: Ordering| {
        move || {
            let shared = Arc::new((Cell::new(), load));
            in_threads(2, &shared, |thread, (cell, load)| {
                cell.write_or_read(thread, SeqCst, *load)
            });
        }
    };
    let buffered = |model| under(model).buffered_seq_cst(true);
    assert!(is_linearizable(under(Arm), test(Acquire)));
    assert!(!is_linearizable(buffered(Arm), test(Acquire)));
    assert!(is_linearizable(buffered(Arm).criterion(HappensBefore), test(Acquire)));
    assert!(is_linearizable(buffered(Tso), test(Acquire)));
}

#[test]
fn each_of_many_calls_in_one_thread_is_judged() {
    for wrong_at in [None, Some(0), Some(150), Some(299)] {
        let test = move || {
            let (count, log) = (AtomicI64::new(0), Recorder::new(Counter::default()));
            for call in 0..300 {
                let error = i64::from(wrong_at == Some(call));
                log.call(CounterOp::FetchAdd(1), || Some(count.fetch_add(1, SeqCst) + error));
            }
        };
        assert_eq!(is_linearizable(under(Tso), test), wrong_at.is_none(), "{wrong_at:?}");
    }
}

#[test]
fn many_calls_in_two_threads_are_not_just_run_thread_by_thread() {
    let test = || {
        let cell = Arc::new(Cell::new());
        let theirs = cell.clone();
        thread::spawn(move || theirs.write(1, SeqCst)).join().unwrap();
        for _ in 0..20 {
            cell.log.call(RegisterOp::Read, || Value(0));
        }
    };
    assert!(!is_linearizable(under(Tso), test));
}
