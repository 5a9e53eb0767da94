//! The order of an `Arc`'s updates, on random programs for std's `Arc` and for wmlin's.

use super::rng::Rng;
use super::{Tally, seeds, verdict};
use std::cell::{Cell, UnsafeCell};
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use wmlin::MemoryModel::{Arm, Rc11, Sc, Tso};

thread_local!(static NUMBER: Cell<u32> = const { Cell::new(0) });

#[derive(Default)]
struct Shared {
    words: [AtomicU32; 2],
    plain: UnsafeCell<u32>,
    dropper: AtomicU32,
}

// SAFETY: the model reports each race on `plain`.
unsafe impl Sync for Shared {}

/// Tells which thread has dropped it, and what that one could see.
struct Value<'a>(&'a Shared);

impl Drop for Value<'_> {
    fn drop(&mut self) {
        self.0.dropper.store(NUMBER.get() + 10 * self.0.words[0].load(Relaxed), Relaxed);
    }
}

#[derive(Clone, Copy, Debug)]
enum Step {
    Clone,
    Drop,
    Store(usize, bool),
    Load(usize, bool),
    WritePlain,
    Count,
    GetMut,
    Unwrap,
    Upgrade,
}

/// What the first thread does with its own handle, and with those of its children.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Parent {
    KeepsAndJoins,
    KeepsAndForgets,
    DropsAndJoins,
    DropsAndForgetsLate,
}

macro_rules! program {
    ($name:ident, $($arc:ident)::+) => {
        fn $name(threads: &[Vec<Step>], parent: Parent) -> Vec<u32> {
            use $($arc)::+ as Arc;
            let (shared, results) = (&Shared::default(), [(); 3].map(|()| AtomicU32::new(0)));
            let run = |number: usize, first: Arc<Value<'_>>| {
                NUMBER.set(number as u32 + 1);
                let (mut held, mut result) = (vec![first], 0);
                for &step in &threads[number] {
                    let found = match (step, held.last_mut()) {
                        (Step::Store(word, releases), _) => {
                            shared.words[word].store(1, if releases { Release } else { Relaxed });
                            0
                        }
                        (Step::Load(word, acquires), _) => {
                            shared.words[word].load(if acquires { Acquire } else { Relaxed })
                        }
                        // SAFETY: the model reports each race.
                        (Step::WritePlain, _) => unsafe { shared.plain.get().replace(1) },
                        (_, None) => 0,
                        (Step::Clone, Some(arc)) => {
                            let clone = Arc::clone(arc);
                            held.push(clone);
                            0
                        }
                        (Step::Drop, _) => held.pop().is_some().into(),
                        (Step::Count, Some(arc)) => Arc::strong_count(arc) as u32,
                        (Step::GetMut, Some(arc)) => Arc::get_mut(arc).is_some().into(),
                        (Step::Unwrap, _) => Arc::try_unwrap(held.remove(0)).is_ok().into(),
                        (Step::Upgrade, _) => {
                            let weak = Arc::downgrade(&held.remove(0));
                            weak.upgrade().is_some().into()
                        }
                    };
                    result = 8 * result + found;
                }
                results[number].store(result, Relaxed);
            };
            let mut own = Some(Arc::new(Value(shared)));
            std::thread::scope(|scope| {
                let mut handles = Vec::new();
                for number in 1..threads.len() {
                    let (arc, run) = (Arc::clone(own.as_ref().unwrap()), &run);
                    let handle = scope.spawn(move || run(number, arc));
                    handles.extend((parent != Parent::KeepsAndForgets).then_some(handle));
                }
                let keeps = matches!(parent, Parent::KeepsAndJoins | Parent::KeepsAndForgets);
                run(0, if keeps { own.clone() } else { own.take() }.unwrap());
                if parent != Parent::DropsAndForgetsLate {
                    handles.into_iter().for_each(|handle| handle.join().unwrap());
                }
            });
            let is_alone = own.as_mut().is_some_and(|own| Arc::get_mut(own).is_some());
            drop(own);
            let results = results.iter().chain([&shared.dropper]).map(|it| it.load(Relaxed));
            results.chain([is_alone.into()]).collect()
        }
    };
}

program!(on_std, std::sync::Arc);
program!(on_wmlin, wmlin::sync::Arc);

#[test]
fn arcs_keep_their_outcomes_and_failures() {
    use {Parent::*, Step::*};
    let mut tally = Tally::of(&["counts"]);
    for seed in seeds(60) {
        let rng = &mut Rng::new(seed);
        let step = |rng: &mut Rng| match rng.below(12) {
            0..=3 => rng.pick(&[Clone, Drop, Drop]),
            4..=6 => Store(rng.below(2), rng.one_in(2)),
            7..=9 => Load(rng.below(2), rng.one_in(2)),
            10 => WritePlain,
            _ => rng.pick(&[Count, GetMut, Unwrap, Upgrade]),
        };
        let count = if rng.one_in(4) { 3 } else { 2 };
        let thread = |_| (0..5 - count).map(|_| step(rng)).collect();
        let threads: Vec<Vec<_>> = (0..count).map(thread).collect();
        let parent =
            rng.pick(&[KeepsAndJoins, KeepsAndForgets, DropsAndJoins, DropsAndForgetsLate]);
        let (model, is_std) = (rng.pick(&[Sc, Tso, Arm, Rc11, Rc11]), !rng.one_in(4));
        let test = || if is_std { on_std(&threads, parent) } else { on_wmlin(&threads, parent) };
        let context = format!("seed {seed}: {threads:?}, {parent:?}, under {model}, std: {is_std}");
        tally.compare(&context, |reduce| verdict(reduce, |it| it.memory_model(model), test));
    }
    tally.expect(30, 1);
}

#[test]
fn clones_and_the_ends_of_threads_add_no_executions() {
    let test = || {
        let shared = std::sync::Arc::new(0);
        std::thread::scope(|scope| {
            for number in 0..4 {
                let shared = shared.clone();
                scope.spawn(move || drop((number, shared.clone())));
            }
        });
        Vec::new()
    };
    assert_eq!(verdict("counts", |it| it.memory_model(Rc11), test).unwrap().1, 1);
}

#[test]
fn either_thread_may_drop_the_payload_of_a_detached_one() {
    use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
    use std::thread::{self, ThreadId};
    static BY_PARENT: AtomicU32 = AtomicU32::new(0);
    struct Payload(ThreadId);
    impl Drop for Payload {
        fn drop(&mut self) {
            BY_PARENT.fetch_or((thread::current().id() == self.0).into(), SeqCst);
        }
    }
    let test = || {
        let payload = Payload(thread::current().id());
        drop(thread::spawn::<_, ()>(|| std::panic::resume_unwind(Box::new(payload))));
        vec![BY_PARENT.load(SeqCst)]
    };
    let outcomes = verdict("counts", |it| it.memory_model(Rc11), test).unwrap().0;
    assert_eq!(outcomes, Ok([vec![0], vec![1]].into()));
}

/// Depth first, the race is varied last. Its panic makes the samples retreat before they can fail.
#[test]
fn samples_find_the_panic_of_a_scoped_thread() {
    use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
    let options = wmlin::Builder::new().memory_model(Rc11).progress(false).pictures(false);
    let result = options.max_duration(std::time::Duration::from_secs(20)).try_check(|| {
        let [first, count] = &[0; 2].map(AtomicU32::new);
        std::thread::scope(|scope| {
            scope.spawn(|| assert_eq!(first.swap(1, Relaxed), 1));
            first.swap(1, Relaxed);
        });
        std::thread::scope(|scope| {
            for amount in 1..4 {
                scope.spawn(move || (0..8).for_each(|_| _ = count.fetch_add(amount, Relaxed)));
            }
        });
    });
    assert_eq!(result.unwrap_err().kind(), wmlin::FailureKind::Panic);
}
