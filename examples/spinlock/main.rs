//! A spinlock with two faults: one that its own calls show, and one that only a client can.
//!
//! From Smith, Winter and Colvin, *A sound and complete definition of linearizability on weak
//! memory models*, section 7.

mod clients;
mod lock;
#[path = "../common/verdicts.rs"]
mod verdicts;

use clients::{count_to, release_and_try};
use lock::Variant::{self, FenceAfter, Published, Repaired};
use verdicts::{fails, holds, show, under};
use wmlin::Builder;
use wmlin::FailureKind::{NotLinearizable, Panic};
use wmlin::MemoryModel::{Arm, Tso};

fn counts_to_two(variant: Variant) -> impl Fn() + Send + Sync {
    move || assert_eq!(count_to(2, variant), 2, "an increment was lost")
}

fn main() {
    println!("A spinlock: acquire; release || try_acquire\n");
    show(&fails("as published", NotLinearizable, under(Tso), || release_and_try(Published)));
    holds("a fence ending release", Builder::new(), || release_and_try(FenceAfter));

    println!("\nTwo threads each add one to a counter under the lock\n");
    holds("the lock's calls alone", under(Arm), || _ = count_to(2, FenceAfter));
    holds("the count", under(Tso), counts_to_two(FenceAfter));
    show(&fails("the count", Panic, under(Arm), counts_to_two(FenceAfter)));
    holds("the count, with a Release store", Builder::new(), counts_to_two(Repaired));
}

#[test]
fn verdicts_are_as_expected() {
    main();
}
