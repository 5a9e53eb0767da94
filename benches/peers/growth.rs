//! How the time of a search with one execution grows with its length.

use crate::builder;
use crate::measure::{fastest, here};
use wmlin::MemoryModel::Rc11;
use wmlin::specs::{Counter, CounterOp, Queue, QueueOp};
use wmlin::sync::Arc;
use wmlin::sync::atomic::{AtomicI64, Ordering::SeqCst};
use wmlin::{Recorder, thread};

fn arc(size: usize) {
    let mut value = Arc::new(0);
    for _ in 0..size {
        drop(value.clone());
        *Arc::get_mut(&mut value).expect("the clone is gone") += 1;
    }
}

fn disjoint(size: usize) {
    let words = Vec::from_iter((0..size).map(|_| AtomicI64::new(0)));
    let fill = |words: &[AtomicI64]| words.iter().for_each(|word| word.store(1, SeqCst));
    thread::scope(|scope| {
        scope.spawn(|| fill(&words[..size / 2]));
        fill(&words[size / 2..]);
    });
}

fn queue(size: usize) {
    let log = Recorder::new(Queue::default());
    (0..size).for_each(|item| _ = log.call(QueueOp::Push(item), || None));
    (0..size).for_each(|item| _ = log.call(QueueOp::Pop, || Some(item)));
}

fn failing(size: usize) {
    let (count, log) = (AtomicI64::new(0), Recorder::new(Counter::default()));
    let add = |_| _ = log.call(CounterOp::FetchAdd(1), || Some(count.fetch_add(1, SeqCst)));
    (0..size).for_each(add);
    log.call(CounterOp::Get, || Some(-1));
}

type Test = fn(usize);

pub fn run() {
    let tests: [(&str, Test); 4] = [
        ("`Arc::get_mut` after each clone", arc),
        ("two threads on disjoint atomics", disjoint),
        ("calls on a long queue", queue),
        ("a history that fails at its end", failing),
    ];
    println!("| One execution | 2,000 steps, ms | 20,000 / 2,000 |\n|---|--:|--:|");
    for (name, test) in tests {
        let options = builder(Rc11).pictures(false).survey_duration(Default::default());
        let search = |&size: &usize| here(|| options.try_check(|| test(size)).is_ok().into());
        let [short, long] = fastest([2_000, 20_000], search).map(|run| run.seconds);
        println!("| {name} | {:.1} | {:.1} |", short * 1e3, long / short);
    }
}
