//! Store buffering as an object: each thread writes one register and reads the other.
//!
//! From Smith, Winter and Colvin, *A sound and complete definition of linearizability on weak
//! memory models*.

#[path = "../common/client.rs"]
mod client;
mod registers;
#[path = "../common/verdicts.rs"]
mod verdicts;

use registers::Name::{X, Y};
use registers::Op::{Read, Write};
use registers::{Registers, TwoValues, Variant};
use verdicts::{fails, holds, show, under};
use wmlin::FailureKind::NotLinearizable;
use wmlin::MemoryModel::{Sc, Tso};
use wmlin::{Builder, Criterion};

fn write_then_read(variant: Variant) -> impl Fn() + Send + Sync {
    move || {
        let threads: &[&[_]] = &[&[Write(X, 1), Read(Y)], &[Write(Y, 1), Read(X)]];
        client::run(Registers::new(variant), Registers::perform, TwoValues::default(), threads)
    }
}

fn main() {
    println!("Two registers: write x; read y || write y; read x\n");
    holds("without fences", under(Sc), write_then_read(Variant::Unfenced));
    show(&fails("without fences", NotLinearizable, under(Tso), write_then_read(Variant::Unfenced)));
    let flushed = under(Tso).criterion(Criterion::Flushed);
    holds("without fences, judged by Flushed", flushed, write_then_read(Variant::Unfenced));
    holds("a fence ending each write", Builder::new(), write_then_read(Variant::Repaired));
}

#[test]
fn verdicts_are_as_expected() {
    main();
}
