//! How soon sampling finds the bug of each broken example, at 8 threads and 24 calls.

use crate::measure::here;
use crate::structures::{deque, list, lock, queue, registers, run_client, stack};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;
use wmlin::MemoryModel::{self, Arm, Tso};
use wmlin::specs::{self, DequeOp, LockOp, QueueOp, StackOp};
use wmlin::{Builder, NondetSpec, Recorder, thread};

const SEEDS: u64 = 10;

fn hunt<T: 'static, S: NondetSpec>(
    name: &str,
    model: MemoryModel,
    make: fn() -> T,
    perform: fn(&T, &S::Op) -> S::Ret,
    spec: S,
    calls_of: fn(u32) -> [S::Op; 3],
) {
    let threads = Arc::new((0..8).map(|thread| calls_of(thread).into()).collect());
    hunt_in(name, model, || run_client(make(), perform, Some(spec.clone()), &threads));
}

fn hunt_in(name: &str, model: MemoryModel, client: impl Fn() + Send + Sync) {
    let (mut found, mut worst_samples, mut worst_seconds) = (0, 0, 0.0f64);
    for seed in 0..SEEDS {
        let options = Builder::new().memory_model(model).sample(u64::MAX).sample_seed(seed);
        // The survey's runs would be counted as samples.
        let options = options.survey_duration(Duration::ZERO);
        let runs = AtomicU64::new(0);
        let test = || {
            runs.fetch_add(1, Relaxed);
            client();
        };
        let hunt = here(|| {
            found +=
                u64::from(options.max_duration(Duration::from_secs(10)).try_check(test).is_err());
            runs.load(Relaxed)
        });
        (worst_samples, worst_seconds) =
            (worst_samples.max(hunt.executions), worst_seconds.max(hunt.seconds));
    }
    println!("| {name} | {model} | {found} of {SEEDS} | {worst_samples} | {worst_seconds:.3} |");
}

pub fn run() {
    use registers::{Name::X, Name::Y, Op};
    println!(
        "| Broken example | Model | Seeds that find it | Most samples | Most seconds |\n|---|---|--:|--:|--:|"
    );
    hunt(
        "`registers`",
        Tso,
        || registers::Registers::new(registers::Variant::Unfenced),
        registers::Registers::perform,
        registers::TwoValues::default(),
        |thread| {
            let [mine, other] = if thread % 2 == 0 { [X, Y] } else { [Y, X] };
            [Op::Write(mine, thread + 1), Op::Read(other), Op::Read(mine)]
        },
    );
    hunt_in("`spinlock`", Tso, || {
        let (lock, log) = (
            Arc::new(lock::Spinlock::new(lock::Variant::Published)),
            Recorder::new(specs::Lock::new()),
        );
        let start = |_| {
            let (lock, log) = (lock.clone(), log.clone());
            let call = move |op: LockOp| log.call(op.clone(), || lock.perform(&op));
            thread::spawn(move || {
                if !call(LockOp::TryAcquire) {
                    call(LockOp::Acquire);
                }
                call(LockOp::Release);
            })
        };
        [(); 8].map(start).into_iter().for_each(|handle| handle.join().unwrap());
    });
    hunt(
        "`chase_lev`",
        Arm,
        || deque::ChaseLev::new(deque::Variant::Published),
        deque::ChaseLev::perform,
        specs::Deque::new().steal_may_miss().steal_may_always_fail(),
        |thread| match thread {
            0 => [DequeOp::Put(1), DequeOp::Put(2), DequeOp::Take],
            _ => [DequeOp::Steal, DequeOp::Steal, DequeOp::Steal],
        },
    );
    let stack_calls = |thread| [StackOp::Push(thread), StackOp::Pop, StackOp::Pop];
    let treiber = || stack::Treiber::new(stack::Variant::RelaxedPush);
    hunt("`treiber`", Arm, treiber, stack::Treiber::perform, specs::Stack::new(), stack_calls);
    hunt(
        "`ms_queue`",
        Tso,
        || queue::MsQueue::new(queue::Variant::LinkByStore),
        queue::MsQueue::perform,
        specs::Queue::new(),
        |thread| [QueueOp::Push(thread), QueueOp::Pop, QueueOp::Pop],
    );
    let list = || list::List::new(list::Variant::FreeAtOnce);
    hunt("`early_free`", Tso, list, list::List::perform, specs::Stack::new(), stack_calls);
}
