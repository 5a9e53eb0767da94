//! What `cargo wmlin` costs: the workloads on std's types, beside the same on wmlin's.

use crate::cases::CASES;
use crate::measure::{self, Measurement};
use crate::tool::{self, ON_STD};

/// One workload on std's types, with these `WMLIN_*` variables.
pub fn on_std(workload: &str, size: usize, variables: &[(&str, &str)]) -> Measurement {
    Measurement::read(&tool::run(ON_STD, "on-std", &[workload, &size.to_string()], variables))
}

pub fn run() {
    println!("| Workload | Size | Executions | µs each | On std | µs each | MiB | Ratio |");
    println!("|---|--:|--:|--:|--:|--:|--:|--:|");
    let mut ratios = Vec::new();
    for case in CASES {
        let (name, size) = (case.name, case.large_size);
        let own = measure::in_new_process("Rc11", name, size);
        let std = on_std(name, size, &[("WMLIN_MAX_EXECUTIONS", "10000")]);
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
