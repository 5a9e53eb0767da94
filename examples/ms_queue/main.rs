//! A Michael-Scott queue that loses an item when two pushes race, on any machine.

#[path = "../common/client.rs"]
mod client;
mod queue;
#[path = "../common/verdicts.rs"]
mod verdicts;

use queue::MsQueue;
use queue::Variant::{self, LinkByStore, Repaired};
use verdicts::{fails, holds, show, under};
use wmlin::Builder;
use wmlin::FailureKind::NotLinearizable;
use wmlin::MemoryModel::Sc;
use wmlin::specs::Queue;
use wmlin::specs::QueueOp::{Pop, Push};

fn both_push_and_pop(variant: Variant) -> impl Fn() + Send + Sync {
    let threads: &[&[_]] = &[&[Push(1), Pop], &[Push(2), Pop]];
    move || client::run(MsQueue::new(variant), MsQueue::perform, Queue::new(), threads)
}

fn main() {
    println!("A Michael-Scott queue: push(1); pop || push(2); pop\n");
    show(&fails("linked by a store", NotLinearizable, under(Sc), both_push_and_pop(LinkByStore)));
    holds("linked by a compare-exchange", Builder::new(), both_push_and_pop(Repaired));
}

#[test]
fn verdicts_are_as_expected() {
    main();
}
