//! wmlin beside its peers, and what its features cost. Each section prints a Markdown table.
//!
//! `cargo bench` runs the `loom` section. `cargo bench -- SECTION...` runs others, and
//! `cargo bench -- genmc=PATH` compares with the GenMC binary at `PATH`.

mod cases;
mod costs;
mod genmc;
mod growth;
mod measure;
mod object_code;
mod reduced;
mod sampling;
mod scaling;
mod structures;
mod tool;
mod versus_loom;

#[path = "."]
mod on_wmlin {
    use wmlin as checker;
    pub mod workloads;
}

#[path = "."]
mod on_loom {
    use loom as checker;
    #[allow(clippy::duplicate_mod, reason = "the same source, on the other checker")]
    pub mod workloads;
}

use std::process::ExitCode;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use wmlin::{Builder, MemoryModel};

const SECTIONS: &[(&str, fn())] = &[
    ("loom", versus_loom::run),
    ("object", object_code::run),
    ("structures", reduced::structures),
    ("faults", reduced::faults),
    ("models", costs::models),
    ("histories", costs::histories),
    ("length", costs::length),
    ("growth", growth::run),
    ("sampling", sampling::run),
    ("workers", scaling::workers),
    ("bound", scaling::bound),
    ("shards", scaling::shards),
    ("memory", scaling::memory),
    ("estimate", scaling::estimate),
];

/// The peers have no spurious events, so neither does wmlin here.
fn builder(model: MemoryModel) -> Builder {
    Builder::new().memory_model(model).spurious(0).bugs_first(false)
}

fn workload(name: &str, size: usize) -> Box<dyn Fn() + Send + Sync> {
    on_wmlin::workloads::by_name(name, size)
        .unwrap_or_else(|| panic!("no workload is called {name}"))
}

fn on_loom(name: &str, size: usize) -> u64 {
    static ITERATIONS: AtomicU64 = AtomicU64::new(0);
    let body = on_loom::workloads::by_name(name, size).expect("a workload");
    loom::model(move || {
        ITERATIONS.fetch_add(1, Relaxed);
        body();
    });
    ITERATIONS.load(Relaxed)
}

/// The child's side of [`measure::in_new_process`].
fn run_one(checker: &str, name: &str, size: usize) {
    let models = [MemoryModel::Sc, MemoryModel::Tso, MemoryModel::Arm, MemoryModel::Rc11];
    let found = measure::here(|| match models.iter().find(|model| model.to_string() == checker) {
        Some(&model) => builder(model).check(workload(name, size)).executions(),
        None => on_loom(name, size),
    });
    found.print();
}

fn main() -> ExitCode {
    let arguments: Vec<String> =
        std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let arguments: Vec<&str> = arguments.iter().map(String::as_str).collect();
    if let ["--one", checker, name, size] = arguments[..] {
        run_one(checker, name, size.parse().expect("a size"));
        return ExitCode::SUCCESS;
    }
    for &wanted in if arguments.is_empty() { &["loom"][..] } else { &arguments } {
        if let Some(path) = wanted.strip_prefix("genmc=") {
            genmc::run(path);
        } else if let Some((_, section)) = SECTIONS.iter().find(|(name, _)| *name == wanted) {
            section();
        } else {
            let names: Vec<_> = SECTIONS.iter().map(|(name, _)| *name).collect();
            eprintln!(
                "no section is called {wanted:?}; there are {} and genmc=PATH",
                names.join(", ")
            );
            return ExitCode::FAILURE;
        }
        println!();
    }
    ExitCode::SUCCESS
}
