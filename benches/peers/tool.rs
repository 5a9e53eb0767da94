//! Runs the programs of a package under `cargo wmlin`.

use crate::measure;
use std::process::Command;

pub const ON_STD: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/on-std/Cargo.toml");

/// What `cargo wmlin run` prints for the program `name` of `manifest`, in a release build.
pub fn run(manifest: &str, name: &str, arguments: &[&str], variables: &[(&str, &str)]) -> String {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(env!("CARGO_MANIFEST_DIR")).env("WMLIN_PROGRESS", "0");
    cargo.args("run -q --release -p cargo-wmlin -- wmlin run -q --release".split(' '));
    cargo.args(["--manifest-path", manifest, "--bin", name, "--"]).args(arguments);
    measure::command(cargo.envs(variables.iter().copied())).0
}
