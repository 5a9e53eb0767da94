//! Tests whose numbers of executions are known.

use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use wmlin::sync::atomic::AtomicUsize;
use wmlin::{Builder, Failure, FailureKind, MemoryModel, Report, thread};

pub fn rc11() -> Builder {
    Builder::new().memory_model(MemoryModel::Rc11).spurious(0).progress(false)
}

/// Three threads take `each` tickets. Returns who took which, which names the execution.
pub fn tickets(each: usize) -> u64 {
    let next = Arc::new(AtomicUsize::new(0));
    let take = move |who: u64| (0..each).map(|_| who << (2 * next.fetch_add(1, Relaxed))).sum();
    let others = [1, 2].map(|who| {
        let take = take.clone();
        thread::spawn(move || take(who))
    });
    let own: u64 = take(3);
    own + others.into_iter().map(|other| other.join().unwrap()).sum::<u64>()
}

/// The executions of `tickets(each)`: the multinomial coefficient.
pub fn ticket_orders(each: usize) -> u64 {
    let factorial = |n: usize| (1..=n as u128).product::<u128>();
    (factorial(3 * each) / factorial(each).pow(3)) as u64
}

/// The executions of `tickets(each)` that a check ran, in order.
pub fn check_tickets(builder: &Builder, each: usize) -> (Report, Vec<u64>) {
    let seen = Mutex::new(Vec::new());
    let report = builder.try_check(|| {
        let outcome = tickets(each);
        seen.lock().unwrap().push(outcome);
    });
    (report.unwrap(), seen.into_inner().unwrap())
}

pub fn distinct(mut outcomes: Vec<u64>) -> u64 {
    outcomes.sort_unstable();
    outcomes.dedup();
    outcomes.len() as u64
}

#[track_caller]
pub fn assert_usage(result: Result<Report, Failure>, cause: &str) {
    let failure = result.expect_err(cause);
    assert_eq!(failure.kind(), FailureKind::Usage, "{failure}");
    assert!(failure.to_string().contains(cause), "{failure}");
}

/// An empty directory that lasts as long as this value.
pub struct Scratch(pub PathBuf);

impl Scratch {
    pub fn new() -> Scratch {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        let name = format!("scaling-{}-{}", std::process::id(), NEXT.fetch_add(1, Relaxed));
        let path = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(name);
        std::fs::create_dir_all(&path).unwrap();
        Scratch(path)
    }

    pub fn file(&self) -> PathBuf {
        self.0.join("checkpoint")
    }

    pub fn files(&self) -> usize {
        std::fs::read_dir(&self.0).unwrap().count()
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        let _ = std::fs::remove_dir_all(&self.0);
    }
}
