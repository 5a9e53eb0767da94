//! Finds the two faults of a published work-stealing deque for ARM, and checks their repair.
//!
//! From Smith, Winter and Colvin, *A sound and complete definition of linearizability on weak
//! memory models*, section 7.2.

#[path = "../common/client.rs"]
mod client;
mod deque;
#[path = "../common/verdicts.rs"]
mod verdicts;

use deque::ChaseLev;
use deque::Variant::{self, FenceMoved, Published, Repaired};
use verdicts::{fails, holds, show, under};
use wmlin::Builder;
use wmlin::FailureKind::NotLinearizable;
use wmlin::MemoryModel::{Arm, Tso};
use wmlin::specs::Deque;
use wmlin::specs::DequeOp::{self, Put, Steal, Take};

fn with_thief(
    variant: Variant,
    spec: Deque<u32>,
    owner: &'static [DequeOp<u32>],
) -> impl Fn() + Send + Sync {
    move || client::run(ChaseLev::new(variant), ChaseLev::perform, spec.clone(), &[owner, &[Steal]])
}

fn main() {
    let lenient = |variant| with_thief(variant, Deque::new().steal_may_miss(), &[Put(1)]);
    let strict = |variant| with_thief(variant, Deque::new(), &[Put(1)]);
    println!("The Chase-Lev deque: put(1) || steal\n");

    println!("1. On ARM, steal can return a task that nobody put.");
    holds("as published", under(Tso), lenient(Published));
    show(&fails("as published", NotLinearizable, under(Arm), lenient(Published)));
    holds("a fence before steal loads the task", Builder::new(), lenient(FenceMoved));

    println!("\n2. If steal may not miss a put that has returned, put must end with a fence.");
    fails("without it", NotLinearizable, Builder::new(), strict(FenceMoved));
    holds("with it", Builder::new(), strict(Repaired));
    let longer = with_thief(Repaired, Deque::new(), &[Put(1), Put(2), Take]);
    holds("put; put; take || steal", Builder::new(), longer);
}

#[test]
fn verdicts_are_as_expected() {
    main();
}
