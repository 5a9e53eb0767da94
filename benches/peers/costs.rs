//! What the hardware models, the check of histories and long threads cost for each execution.

use crate::builder;
use crate::cases::exact;
use crate::measure::{fastest, geometric_mean, here, in_new_process};
use crate::structures::{deque, queue, run_client, stack};
use std::sync::Arc;
use wmlin::MemoryModel::{Arm, Rc11, Tso};
use wmlin::specs::{self, DequeOp, QueueOp, StackOp};
use wmlin::sync::atomic::AtomicUsize;
use wmlin::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use wmlin::{NondetSpec, thread};

pub fn models() {
    println!("| Workload | Rc11, µs each | Tso / Rc11 | Arm / Rc11 |\n|---|--:|--:|--:|");
    let (mut tso, mut arm) = (Vec::new(), Vec::new());
    for (case, _) in exact() {
        let run = |model: &&str| in_new_process(model, case.name, case.large_size);
        let [base, on_tso, on_arm] =
            fastest(["Rc11", "Tso", "Arm"], run).map(|run| run.microseconds_each());
        println!("| `{}` | {base:.1} | {:.2} | {:.2} |", case.name, on_tso / base, on_arm / base);
        tso.push(on_tso / base);
        arm.push(on_arm / base);
    }
    println!("\nGeometric mean: Tso {:.2}, Arm {:.2}.", geometric_mean(&tso), geometric_mean(&arm));
}

fn recorded_and_not<T: 'static, S: NondetSpec>(
    name: &str,
    make: fn() -> T,
    perform: fn(&T, &S::Op) -> S::Ret,
    spec: S,
    threads: [[S::Op; 2]; 3],
) {
    let threads = Arc::new(threads.map(Vec::from).into());
    for model in [Tso, Arm, Rc11] {
        let [plain, checked] = fastest([None, Some(spec.clone())], |spec| {
            let test = || run_client(make(), perform, spec.clone(), &threads);
            here(|| builder(model).check(test).executions())
        });
        let (each, ratio) = (plain.microseconds_each(), checked.seconds / plain.seconds);
        println!("| {name} | {model} | {} | {each:.1} | {ratio:.2} |", plain.executions);
    }
}

pub fn histories() {
    println!(
        "| 3 threads, 6 calls | Model | Executions | Unrecorded, µs each | Recorded / unrecorded |"
    );
    println!("|---|---|--:|--:|--:|");
    recorded_and_not(
        "Treiber stack",
        || stack::Treiber::new(stack::Variant::Repaired),
        stack::Treiber::perform,
        specs::Stack::new(),
        [1, 2, 3].map(|item| [StackOp::Push(item), StackOp::Pop]),
    );
    recorded_and_not(
        "Michael-Scott queue",
        || queue::MsQueue::new(queue::Variant::Repaired),
        queue::MsQueue::perform,
        specs::Queue::new(),
        [
            [QueueOp::Push(1), QueueOp::Pop],
            [QueueOp::Push(2), QueueOp::Pop],
            [QueueOp::Pop, QueueOp::Pop],
        ],
    );
    recorded_and_not(
        "Chase-Lev deque",
        || deque::ChaseLev::new(deque::Variant::Repaired),
        deque::ChaseLev::perform,
        specs::Deque::new().steal_may_always_fail(),
        [
            [DequeOp::Put(1), DequeOp::Take],
            [DequeOp::Steal, DequeOp::Steal],
            [DequeOp::Steal, DequeOp::Steal],
        ],
    );
}

/// What a long thread does in one turn, given a location and the number of the turn.
type Turn = fn(&AtomicUsize, usize);

/// Each has its name, the accesses in a turn, and whether each turn has a location of its own.
const SHAPES: &[(&str, usize, bool, Turn)] = &[
    ("load and store", 2, false, |own, _| own.store(own.load(Relaxed) + 1, Relaxed)),
    ("loads", 1, false, |own, _| _ = own.load(Relaxed)),
    ("stores", 1, false, |own, turn| own.store(turn, Relaxed)),
    ("updates", 1, false, |own, _| _ = own.fetch_add(1, Relaxed)),
    ("loads, many locations", 1, true, |own, _| _ = own.load(Relaxed)),
    ("stores, many locations", 1, true, |own, turn| own.store(turn, Relaxed)),
    ("updates, many locations", 1, true, |own, _| _ = own.fetch_add(1, Relaxed)),
];

/// One thread takes `turns` turns on locations of its own, between three stores that two others read.
fn long_thread(turns: usize, is_spread: bool, take: Turn) {
    let shared = Arc::new(AtomicUsize::new(0));
    let read = |_| {
        let shared = shared.clone();
        thread::spawn(move || (0..3).map(|_| shared.load(Acquire)).sum::<usize>())
    };
    let (readers, own) = ([0, 1].map(read), AtomicUsize::new(0));
    for round in 1..=3 {
        match is_spread {
            true => (0..turns / 3).for_each(|turn| take(&AtomicUsize::new(0), turn)),
            false => (0..turns / 3).for_each(|turn| take(&own, turn)),
        }
        shared.store(round, Release);
    }
    readers.into_iter().for_each(|reader| drop(reader.join()));
}

pub fn length() {
    println!("| Accesses | Model | 60 accesses, µs each | 600 / 60 | 6,000 / 600 |");
    println!("|---|---|--:|--:|--:|");
    for &(name, per_turn, is_spread, take) in SHAPES {
        for model in [Tso, Arm, Rc11] {
            let run = |&accesses: &usize| {
                let test = || long_thread(accesses / per_turn, is_spread, take);
                here(|| builder(model).check(test).executions())
            };
            let [short, medium, long] =
                fastest([60, 600, 6_000], run).map(|run| run.microseconds_each());
            let (first, second) = (medium / short, long / medium);
            println!("| {name} | {model} | {short:.1} | {first:.1} | {second:.1} |");
        }
    }
}
