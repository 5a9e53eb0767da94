//! A Treiber stack whose missing `Release` is harmless on x86 and loses items on ARM.

#[path = "../common/client.rs"]
mod client;
mod stack;
#[path = "../common/verdicts.rs"]
mod verdicts;

use stack::Treiber;
use stack::Variant::{self, RelaxedPush, Repaired};
use verdicts::{fails, holds, show, under};
use wmlin::Builder;
use wmlin::FailureKind::NotLinearizable;
use wmlin::MemoryModel::{Arm, Tso};
use wmlin::specs::Stack;
use wmlin::specs::StackOp::{Pop, Push};

fn pushes_and_pops(variant: Variant) -> impl Fn() + Send + Sync {
    let threads: &[&[_]] = &[&[Push(1), Push(2)], &[Pop, Pop]];
    move || client::run(Treiber::new(variant), Treiber::perform, Stack::new(), threads)
}

fn main() {
    println!("A Treiber stack: push(1); push(2) || pop; pop\n");
    holds("a Relaxed push", under(Tso), pushes_and_pops(RelaxedPush));
    show(&fails("a Relaxed push", NotLinearizable, under(Arm), pushes_and_pops(RelaxedPush)));
    holds("a Release push", Builder::new(), pushes_and_pops(Repaired));
}

#[test]
fn verdicts_are_as_expected() {
    main();
}
