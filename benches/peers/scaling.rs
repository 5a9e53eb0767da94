//! Workers, shards, memory and the estimate.

use crate::cases::exact;
use crate::measure::{command, geometric_mean, here, in_new_process};
use crate::{builder, workload};
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::thread;
use std::time::Instant;
use wmlin::MemoryModel::Rc11;

const SHARDS: usize = 16;

/// Sizes with 100,000 executions or more.
const LARGE: &[(&str, usize)] = &[
    ("counter_faa", 14),
    ("counter_cas", 7),
    ("readers", 15),
    ("sb_ring", 12),
    ("treiber", 7),
    ("spsc_try", 8),
    ("seqlock", 5),
    ("mutex_counter", 14),
];

/// Needs two idle cores. The CPU time shows what the second worker costs even without them, and
/// two separate searches at once show the most that the machine gives.
pub fn workers() {
    println!(
        "| Workload | Executions | One worker, s | Speed-up with two | CPU time, two / one | Two separate searches |"
    );
    println!("|---|--:|--:|--:|--:|--:|");
    let (mut speedups, mut ceilings) = (Vec::new(), Vec::new());
    for &(name, size) in LARGE {
        let search = |workers| {
            builder(Rc11).workers(workers).progress(false).check(workload(name, size)).executions()
        };
        let side_by_side = || {
            thread::scope(|scope| {
                scope.spawn(|| search(1));
                search(1)
            })
        };
        let time = |search: &dyn Fn() -> u64| {
            let (started, found) = (Instant::now(), here(search));
            (started.elapsed().as_secs_f64(), found)
        };
        let rounds =
            [(); 3].map(|()| [time(&|| search(1)), time(&|| search(2)), time(&side_by_side)]);
        let [(one, alone), (two, shared), (both, _)] = [0, 1, 2].map(|side| {
            let runs = rounds.iter().map(|round| round[side]);
            runs.min_by(|a, b| a.0.total_cmp(&b.0)).expect("three runs")
        });
        assert_eq!(alone.executions, shared.executions, "{name}");
        let (executions, cost) = (alone.executions, shared.seconds / alone.seconds);
        let (speedup, ceiling) = (one / two, 2.0 * one / both);
        println!(
            "| `{name}` {size} | {executions} | {one:.2} | {speedup:.2} | {cost:.2} | {ceiling:.2} |"
        );
        speedups.push(speedup);
        ceilings.push(ceiling);
    }
    let (speedup, ceiling) = (geometric_mean(&speedups), geometric_mean(&ceilings));
    println!("\nGeometric mean: {speedup:.2}, and {ceiling:.2} for separate searches.");
}

pub fn shards() {
    println!("| Workload | Executions | Largest of {SHARDS} / mean | CPU time, all / whole |");
    println!("|---|--:|--:|--:|");
    for &(name, size) in LARGE {
        let run = |index, count| {
            let options = builder(Rc11).shard(index, count).progress(false);
            here(|| options.try_check(workload(name, size)).expect("a pass").executions())
        };
        let (whole, parts) = (run(0, 1), (0..SHARDS).map(|i| run(i, SHARDS)).collect::<Vec<_>>());
        let counts = || parts.iter().map(|part| part.executions);
        assert_eq!(counts().sum::<u64>(), whole.executions, "{name}");
        let largest = counts().max().expect("a shard") as f64 * SHARDS as f64;
        println!(
            "| `{name}` {size} | {} | {:.2} | {:.2} |",
            whole.executions,
            largest / whole.executions as f64,
            parts.iter().map(|part| part.seconds).sum::<f64>() / whole.seconds
        );
    }
}

/// Progress is on, as by default, so the longer searches include what estimates leave behind.
pub fn memory() {
    println!("| Workload | Executions | Peak MiB, one worker | Two workers |\n|---|--:|--:|--:|");
    for (name, size) in [("counter_faa", 11), ("ms_queue", 7), ("readers", 27)] {
        let alone = in_new_process("Rc11", name, size);
        let mut child = Command::new(std::env::current_exe().expect("the benchmark's own path"));
        child.args(["--one", "Rc11", name, &size.to_string()]).env("WMLIN_WORKERS", "2");
        let (text, _) = command(&mut child);
        let peak = text.split_whitespace().nth(2).and_then(|word| word.parse::<f64>().ok());
        let (executions, one, two) = (alone.executions, alone.peak_mib, peak.expect("a peak"));
        println!("| `{name}` {size} | {executions} | {one:.1} | {two:.1} |");
    }
}

pub fn estimate() {
    println!("| Workload | Executions | Estimate after a tenth | Ratio |\n|---|--:|--:|--:|");
    for (case, total) in exact() {
        let latest = Arc::new(AtomicU64::new(0));
        let sink = Arc::clone(&latest);
        builder(Rc11)
            .max_executions(total / 10)
            .on_progress(move |progress| sink.store(progress.estimate().unwrap_or(0), Relaxed))
            .try_check(workload(case.name, case.large_size))
            .expect("a pass");
        let estimate = latest.load(Relaxed);
        let ratio = estimate as f64 / total as f64;
        println!("| `{}` | {total} | {estimate} | {ratio:.2} |", case.name);
    }
}

/// Workers and shards under a preemption bound, in wmlin's own way and in the facade's.
pub fn bound() {
    println!(
        "| Workload | Bound | Facade | Executions | Speed-up with two | Their executions | Largest of 4 shards | All 4 |"
    );
    println!("|---|--:|---|--:|--:|--:|--:|--:|");
    for (name, size, bound) in [("treiber", 7, 3), ("ms_queue", 7, 2), ("mutex_counter", 21, 4)] {
        for is_facade in [false, true] {
            let options =
                builder(Rc11).progress(false).loom_facade(is_facade).preemption_bound(bound);
            let search = |options: wmlin::Builder| {
                let started = Instant::now();
                let report = options.try_check(workload(name, size)).expect("it passes");
                (started.elapsed().as_secs_f64(), report.executions() as f64)
            };
            let [(one, whole), (two, both)] = [1, 2].map(|workers| {
                let runs = [(); 3].map(|()| search(options.clone().workers(workers)));
                runs.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).expect("three runs")
            });
            let shards =
                [0, 1, 2, 3].map(|index| search(options.clone().shard(index, 4)).1 / whole);
            println!(
                "| `{name}` {size} | {bound} | {} | {whole} | {:.2} | {:.2} | {:.2} | {:.2} |",
                if is_facade { "yes" } else { "no" },
                one / two,
                both / whole,
                shards.into_iter().fold(0.0, f64::max),
                shards.iter().sum::<f64>()
            );
        }
    }
}
