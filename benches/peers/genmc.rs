//! Executions per second, beside GenMC's on the C twins of the workloads.

use crate::cases::exact;
use crate::measure::{self, geometric_mean, in_new_process, median};
use std::process::Command;

const ALWAYS: &[&str] = &["-rc11", "-disable-estimation"];
const NO_REDUCTIONS: &[&str] =
    &["-disable-sr", "-disable-ipr", "-disable-mm-detector", "-disable-spin-assume"];

/// Complete executions, and CPU seconds.
fn check(binary: &str, flags: &[&str], name: &str, size: usize) -> (u64, f64) {
    let source = format!("{}/benches/peers/c/{name}.c", env!("CARGO_MANIFEST_DIR"));
    let mut command = Command::new(binary);
    command.args(ALWAYS).args(flags).args(["--", &format!("-DN={size}"), &source]);
    let (text, seconds) = measure::command(&mut command);
    let count = text.split_once("Number of complete executions explored:");
    let count = count.and_then(|(_, rest)| rest.split_whitespace().next()?.parse().ok());
    (count.unwrap_or_else(|| panic!("GenMC printed no count:\n{text}")), seconds)
}

pub fn run(binary: &str) {
    // Compiling the C program is no part of the search.
    let start_up =
        (0..3).map(|_| check(binary, NO_REDUCTIONS, "counter_faa", 1).1).fold(f64::MAX, f64::min);
    println!(
        "| Workload | Size | Executions | GenMC s | wmlin s | Ratio | GenMC with reductions, s | Ratio |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|--:|");
    let (mut plain, mut reduced) = (Vec::new(), Vec::new());
    for (case, count) in exact() {
        let (name, size) = (case.name, case.large_size);
        let ours = median(|| in_new_process("Rc11", name, size));
        let (theirs, seconds) = check(binary, NO_REDUCTIONS, name, size);
        assert_eq!((ours.executions, theirs), (count, count), "the counts of {name}");
        let times =
            [seconds, check(binary, &[], name, size).1].map(|time| (time - start_up).max(0.005));
        let ratios = times.map(|time| time / ours.seconds);
        println!(
            "| `{name}` | {size} | {count} | {:.2} | {:.3} | {:.1} | {:.2} | {:.1} |",
            times[0], ours.seconds, ratios[0], times[1], ratios[1]
        );
        plain.push(ratios[0]);
        reduced.push(ratios[1]);
    }
    println!(
        "\nGeometric mean: {:.1}, and {:.1} with GenMC's reductions on. {start_up:.2} s of start-up is left out of GenMC's times.",
        geometric_mean(&plain),
        geometric_mean(&reduced)
    );
}
