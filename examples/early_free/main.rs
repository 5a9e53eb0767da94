//! A stack that frees a popped node while another thread may still read it.

#[path = "../common/client.rs"]
mod client;
mod list;
#[path = "../common/verdicts.rs"]
mod verdicts;

use list::List;
use list::Variant::{self, FreeAtOnce, Repaired};
use verdicts::{fails, holds, show, under};
use wmlin::Builder;
use wmlin::FailureKind::DataRace;
use wmlin::MemoryModel::Sc;
use wmlin::specs::Stack;
use wmlin::specs::StackOp::{Pop, Push};

fn racing_pops(variant: Variant) -> impl Fn() + Send + Sync {
    move || client::run(List::new(variant), List::perform, Stack::new(), &[&[Push(1), Pop], &[Pop]])
}

fn main() {
    println!("A stack of tracked boxes: push(1); pop || pop\n");
    let failure = fails("pop frees its node", DataRace, under(Sc), racing_pops(FreeAtOnce));
    assert!(failure.to_string().contains("use after free"), "{failure}");
    show(&failure);
    holds("pop retires its node", Builder::new(), racing_pops(Repaired));
}

#[test]
fn verdicts_are_as_expected() {
    main();
}
