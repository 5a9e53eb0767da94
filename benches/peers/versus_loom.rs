//! The time to a verdict, beside loom's.

use crate::cases::CASES;
use crate::measure::{Measurement, geometric_mean, in_new_process, median};

/// The round with the median ratio is shown.
const ROUNDS: usize = 3;

pub fn run() {
    println!(
        "| Workload | Size | loom iterations | loom s | wmlin executions | wmlin ms | MiB | Times sooner |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|--:|");
    let (mut all, mut long) = (Vec::new(), Vec::new());
    for case in CASES {
        let (name, size) = (case.name, case.loom_size.unwrap_or(case.large_size));
        // The two take turns, so that a slow spell of the machine hits them alike.
        let round = || {
            let ours = median(|| in_new_process("Rc11", name, size));
            (ours, case.loom_size.map(|_| in_new_process("loom", name, size)))
        };
        let ratio = |(ours, theirs): &(Measurement, Option<Measurement>)| {
            theirs.map_or(1.0, |theirs| theirs.seconds) / ours.seconds
        };
        let mut rounds = [(); ROUNDS].map(|()| round());
        rounds.sort_by(|a, b| ratio(a).total_cmp(&ratio(b)));
        let (ours, theirs) = rounds[ROUNDS / 2];
        if let Some((count, _)) = case.counts {
            assert_eq!(
                ours.executions, count,
                "{name} must have as many executions as GenMC finds"
            );
        }
        let mine =
            format!("{} | {:.2} | {:.1}", ours.executions, ours.seconds * 1e3, ours.peak_mib);
        let Some(theirs) = theirs else {
            println!("| `{name}` | {size} | fails | | {mine} | |");
            continue;
        };
        let ratio = theirs.seconds / ours.seconds;
        println!(
            "| `{name}` | {size} | {} | {:.2} | {mine} | {ratio:.0} |",
            theirs.executions, theirs.seconds
        );
        all.push(ratio);
        long.extend((theirs.seconds >= 1.0).then_some(ratio));
    }
    println!(
        "\nGeometric mean: {:.0} over all {}; {:.0} over the {} that take loom a second or more.",
        geometric_mean(&all),
        all.len(),
        geometric_mean(&long),
        long.len()
    );
}
