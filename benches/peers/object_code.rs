//! What `cargo wmlin` costs: the workloads on std's types, beside the same on wmlin's.

use crate::cases::CASES;
use crate::measure::{self, Measurement};
use std::process::Command;

/// Runs the package `benches/on-std` under the tool, for at most 10,000 executions.
fn on_std(workload: &str, size: usize) -> Measurement {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(env!("CARGO_MANIFEST_DIR")).env("WMLIN_REDUCE", "0");
    cargo.args("run -q --release -p cargo-wmlin -- wmlin run -q --release".split(' '));
    cargo.args(["--manifest-path=benches/on-std/Cargo.toml", "--", workload, &size.to_string()]);
    Measurement::read(&measure::command(&mut cargo).0)
}

pub fn run() {
    println!("| Workload | Size | Executions | µs each | On std | µs each | MiB | Ratio |");
    println!("|---|--:|--:|--:|--:|--:|--:|--:|");
    let mut ratios = Vec::new();
    for case in CASES {
        let (name, size) = (case.name, case.large_size);
        let (own, std) = (measure::in_new_process("Rc11", name, size), on_std(name, size));
        let (each, std_each) = (own.microseconds_each(), std.microseconds_each());
        ratios.push(std_each / each);
        println!(
            "| `{name}` | {size} | {} | {each:.1} | {} | {std_each:.1} | {:.0} | {:.2} |",
            own.executions,
            std.executions,
            std.peak_mib,
            std_each / each
        );
    }
    println!("\nGeometric mean: {:.2}", measure::geometric_mean(&ratios));
}
