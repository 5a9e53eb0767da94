//! Times beside GenMC's on the C twins of the workloads.

use crate::cases::{CASES, exact};
use crate::measure::{self, geometric_mean, in_new_process, median};
use crate::object_code::on_std;
use crate::{builder, workload};
use std::process::Command;
use std::time::Duration;
use wmlin::MemoryModel::Rc11;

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
    without_reductions(binary, start_up);
    with_reductions(binary, start_up);
    println!("\n{start_up:.2} s of start-up is left out of GenMC's times.");
}

fn without_reductions(binary: &str, start_up: f64) {
    println!("| Workload | Size | Executions | GenMC s | wmlin s | Ratio |");
    println!("|---|--:|--:|--:|--:|--:|");
    let mut ratios = Vec::new();
    for (case, count) in exact() {
        let (name, size) = (case.name, case.large_size);
        let ours = median(|| in_new_process("Rc11", name, size));
        let (theirs, seconds) = check(binary, NO_REDUCTIONS, name, size);
        assert_eq!((ours.executions, theirs), (count, count), "the counts of {name}");
        let (theirs, ours) = (seconds - start_up, ours.seconds);
        println!(
            "| `{name}` | {size} | {count} | {theirs:.2} | {ours:.3} | {:.1} |",
            theirs / ours
        );
        ratios.push(theirs / ours);
    }
    println!("\nGeometric mean: {:.1}\n", geometric_mean(&ratios));
}

/// At the least size that takes GenMC a second. A search that takes wmlin `LIMIT` is stopped.
fn with_reductions(binary: &str, start_up: f64) {
    const LIMIT: f64 = 15.0;
    println!(
        "| Workload | Size | GenMC, executions | s | Library, executions | Ratio | `cargo wmlin`, executions | Ratio |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|--:|");
    let mut ratios = [Vec::new(), Vec::new()];
    for case in CASES.iter().filter(|case| case.name != "bounded_buffer") {
        let name = case.name;
        let mut runs = (case.large_size..).map(|size| (size, check(binary, &[], name, size)));
        let (size, (count, seconds)) = runs.find(|it| it.1.1 - start_up >= 1.0).expect("a size");
        print!("| `{name}` | {size} | {count} | {:.2} |", seconds - start_up);
        let options = builder(Rc11).progress(false).max_duration(Duration::from_secs_f64(LIMIT));
        let library =
            measure::here(|| options.try_check(workload(name, size)).unwrap().executions());
        let tool = on_std(name, size, &[("WMLIN_MAX_DURATION", &LIMIT.to_string())]);
        for (ours, ratios) in [library, tool].into_iter().zip(&mut ratios) {
            let (ratio, is_cut) =
                ((seconds - start_up) / ours.seconds, ours.seconds > 0.95 * LIMIT);
            let [more, less] = if is_cut { ["over ", "below "] } else { [""; 2] };
            print!(" {more}{} | {less}{ratio:.2} |", ours.executions);
            ratios.push(ratio);
        }
        println!();
    }
    let [library, tool] = ratios.map(|ratios| geometric_mean(&ratios));
    println!(
        "\nGeometric means, with the stopped searches as they stood: {library:.2} and {tool:.2}"
    );
}
