//! The structures of `benches/on-std` under `cargo wmlin`: what the reductions let finish, and that they
//! lose no fault.

use crate::tool::{self, ON_STD};
use std::fs;
use std::path::Path;

const SOURCE: &str = include_str!("../on-std/src/bin/structures.rs");

/// Each turns what stands on its left into a fault, or else into something harmless.
const FAULTS: &[(&str, &str)] = &[
    ("fence(SeqCst);", ""),
    ("fence(Release);", ""),
    ("fence(Acquire);", ""),
    ("(Acquire)", "(Relaxed)"),
    (" Acquire,", " Relaxed,"),
    (", Acquire)", ", Relaxed)"),
    (" Release,", " Relaxed,"),
    (" Release)", " Relaxed)"),
    (" AcqRel", " Release"),
    (" AcqRel", " Acquire"),
    ("load(SeqCst)", "load(Acquire)"),
    (", SeqCst", ", Relaxed"),
];

fn names(source: &str) -> impl Iterator<Item = &str> {
    source.lines().filter_map(|line| Some(line.strip_prefix("pub fn ")?.split_once('(')?.0))
}

/// The verdict, as the program prints it after its arguments.
fn search(arguments: &[&str], seconds: &str) -> String {
    let text = tool::run(ON_STD, "structures", arguments, &[("WMLIN_MAX_DURATION", seconds)]);
    let start = format!("{}: ", arguments.join(" "));
    let verdict = text.lines().find_map(|line| line.strip_prefix(&start));
    verdict.unwrap_or_else(|| panic!("unexpected: {text}")).replace("pass, ", "")
}

pub fn structures() {
    println!("| Structure | 3 by 2, for 10 s | 4 by 2, for 60 s | Its bug at 4 by 3 |");
    println!("|---|---|---|---|");
    for name in names(SOURCE) {
        let small = search(&[name, "3", "2"], "10");
        let is_hopeless = small.contains("not exhaustive");
        let large = if is_hopeless { String::new() } else { search(&[name, "4", "2"], "60") };
        println!(
            "| `{name}` | {small} | {large} | {} |",
            search(&[name, "4", "3", "broken"], "10")
        );
    }
}

/// Each copy of the structures with one change, and the structures that this can affect.
fn mutants() -> Vec<(String, Vec<&'static str>)> {
    let (mut sections, mut mutants): (Vec<_>, _) =
        (SOURCE.split("\n// ---- ").collect(), Vec::new());
    sections.pop();
    for (at, section) in sections.iter().enumerate().skip(2) {
        for (old, new) in FAULTS {
            for (place, _) in section.match_indices(old) {
                let changed = [&section[..place], new, &section[place + old.len()..]].concat();
                let mut copy: Vec<&str> = sections.clone();
                copy[at] = &changed;
                // A neighbour may hold a client that it shares, and so are the first two needed.
                let needed = copy
                    .iter()
                    .enumerate()
                    .filter(|it| it.0 < 2 || it.0 == at || it.1.contains("fn stack_client"));
                let source = needed.map(|it| *it.1).collect::<Vec<_>>().join("\n// ---- ");
                mutants.push((source, names(section).collect()));
            }
        }
    }
    mutants
}

pub fn faults() {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("faults");
    let (mut modules, mut list) = (String::new(), String::new());
    for (number, (source, names)) in mutants().iter().enumerate() {
        modules += &format!("mod m{number} {{\n{source}\n}}\n");
        let models: Vec<_> = names.iter().map(|name| format!("m{number}::{name}")).collect();
        list += &format!("&[{}],\n", models.join(", "));
    }
    let main = include_str!("../on-std/src/faults.rs").replace("/* mutants */", &list);
    let manifest = fs::read_to_string(ON_STD).expect("the manifest");
    let manifest = manifest.replace("\"../..\"", &format!("{:?}", env!("CARGO_MANIFEST_DIR")));
    fs::create_dir_all(folder.join("src")).expect("a folder");
    fs::write(folder.join("Cargo.toml"), manifest).expect("a file");
    fs::write(folder.join("src/main.rs"), main + &modules).expect("a file");
    let text = tool::run(&folder.join("Cargo.toml").to_string_lossy(), "on-std", &[], &[]);
    // The rest is what the faults print as they panic.
    println!("{}", text.lines().next().expect("the tally"));
}
