//! The role of `RUSTC_WRAPPER`: changes the flags of the target's units, and leaves the host's.

use std::fs::OpenOptions;
use std::io::Write;
use std::path::Path;
use std::process::{Command, ExitCode};

use crate::support::setup::{LINKER, ROLE, Setup};
use crate::support::{Context, Result, exit_code, variable};

/// Cargo does not see the wrapper's flags, nor the runtime. It does compile a unit again when a
/// variable changes that the unit's dependency file names.
pub const COMPILE_STAMP: &str = "CARGO_WMLIN_COMPILE_STAMP";
pub const LINK_STAMP: &str = "CARGO_WMLIN_LINK_STAMP";

/// Objects are bitcode that no pass of LLVM's has touched.
pub const BITCODE_FLAGS: &[&str] =
    &["-Clinker-plugin-lto", "-Cno-prepopulate-passes", "-Clto=off", "-Crelocation-model=static"];

/// The checker stays native. It is one module, so that the linker finds what it exports.
const CHECKER_FLAGS: &[&str] = &[
    "--cfg=wmlin_object",
    "-Copt-level=3",
    "-Cdebug-assertions=off",
    "-Coverflow-checks=off",
    "-Ccodegen-units=1",
    "-Cembed-bitcode=yes",
    "-Crelocation-model=static",
];

/// Options of `-C` that the tool sets itself, or cannot work with.
const OVERRIDDEN: &[&str] = &[
    "embed-bitcode",
    "force-unwind-tables",
    "linker",
    "linker-plugin-lto",
    "lto",
    "opt-level",
    "panic",
    "prefer-dynamic",
    "relocation-model",
    "split-debuginfo",
    "strip",
];

pub fn main(arguments: Vec<String>) -> Result<ExitCode> {
    let setup = Setup::from_environment()?;
    let unit = Unit::new(&arguments);
    let mut words: Vec<String> =
        setup.users_wrapper.iter().map(|w| w.display().to_string()).collect();
    if unit.is_for_target() {
        let this = std::env::current_exe().cannot("find", "cargo-wmlin")?;
        words.extend(unit.rewritten(&this, &setup.harness));
    } else {
        words.extend_from_slice(&arguments);
    }
    let (program, rest) = words.split_first().ok_or("the wrapper was given no compiler")?;
    let mut rustc = Command::new(program);
    rustc.args(rest).env(ROLE, "linker").env(LINKER, unit.codegen("linker").unwrap_or("cc"));
    let status = rustc.status().cannot("run", program)?;
    if status.success() && unit.is_for_target() {
        unit.stamp()?;
    }
    exit_code(program, status)
}

/// The compiler and its arguments, with each option of `-C` in one word.
struct Unit(Vec<String>);

impl Unit {
    fn new(arguments: &[String]) -> Self {
        let mut words: Vec<String> = Vec::new();
        // Cargo moves a very long command line into a file.
        let expanded = arguments.iter().flat_map(|word| {
            match word.strip_prefix('@').and_then(|path| std::fs::read_to_string(path).ok()) {
                Some(text) => text.lines().map(String::from).collect(),
                None => vec![word.clone()],
            }
        });
        for word in expanded {
            match (words.last_mut(), word.as_str()) {
                (Some(last), _) if last == "-C" => *last += &word,
                (_, "--codegen") => words.push("-C".into()),
                (_, "-O") => words.push("-Copt-level=3".into()),
                (_, "-g") => words.push("-Cdebuginfo=2".into()),
                _ => words.push(
                    word.strip_prefix("--codegen=").map_or(word.clone(), |o| format!("-C{o}")),
                ),
            }
        }
        Self(words)
    }

    fn values<'a>(&'a self, flag: &'a str) -> impl Iterator<Item = &'a str> {
        self.0.iter().enumerate().filter_map(move |(at, word)| match word.strip_prefix(flag)? {
            "" => Some(self.0.get(at + 1).map_or("", String::as_str)),
            rest => rest.strip_prefix('='),
        })
    }

    /// The last value of an option of `-C`.
    fn codegen(&self, wanted: &str) -> Option<&str> {
        let options = self.0.iter().filter_map(|word| codegen_option(word));
        options.rev().find_map(|(name, value)| (name == wanted).then_some(value))
    }

    fn is_for_target(&self) -> bool {
        self.values("--target").next().is_some() && self.values("--print").next().is_none()
    }

    fn is_test(&self) -> bool {
        self.0.iter().any(|word| word == "--test")
    }

    fn is_linked(&self) -> bool {
        self.is_test() || !self.values("--crate-type").any(|kind| kind.ends_with("lib"))
    }

    fn rewritten(&self, linker: &Path, harness: &Path) -> Vec<String> {
        let is_kept = |word: &&String| {
            codegen_option(word).is_none_or(|(name, _)| !OVERRIDDEN.contains(&name.as_str()))
        };
        let mut words: Vec<String> = self.0.iter().filter(is_kept).cloned().collect();
        let level = self.codegen("opt-level").unwrap_or("0");
        if self.codegen("debug-assertions").is_none() {
            // Its default follows the level that the user chose.
            words.push(format!("-Cdebug-assertions={}", if level == "0" { "on" } else { "off" }));
        }
        if self.values("--crate-name").next() == Some("wmlin") && !self.is_linked() {
            words.extend(CHECKER_FLAGS.iter().map(|&flag| flag.into()));
        } else {
            // At level 0, rustc would not give each module its own copy of the atomics' wrappers.
            words.push(format!("-Copt-level={}", if level == "0" { "1" } else { level }));
            words.extend(BITCODE_FLAGS.iter().map(|&flag| flag.into()));
        }
        if !matches!(self.codegen("debuginfo"), Some("1" | "2" | "limited" | "full")) {
            words.push("-Cdebuginfo=limited".into());
        }
        words.extend(["-Cpanic=unwind".into(), format!("-Clinker={}", linker.display())]);
        if self.is_test() {
            words.push(format!("--extern=test={}", harness.display()));
        }
        words
    }

    fn stamp(&self) -> Result<()> {
        let (Some(folder), Some(name)) =
            (self.values("--out-dir").next(), self.values("--crate-name").next())
        else {
            return Ok(());
        };
        let path = format!("{folder}/{name}{}.d", self.codegen("extra-filename").unwrap_or(""));
        // A build script that probes the compiler has no such file.
        let Ok(mut file) = OpenOptions::new().append(true).open(&path) else { return Ok(()) };
        let stamp = if self.is_linked() { LINK_STAMP } else { COMPILE_STAMP };
        let value = variable(stamp).unwrap_or_default();
        writeln!(file, "\n# env-dep:{stamp}={value}").cannot("write", &path)
    }
}

fn codegen_option(word: &str) -> Option<(String, &str)> {
    let option = word.strip_prefix("-C")?;
    let (name, value) = option.split_once('=').unwrap_or((option, ""));
    Some((name.replace('_', "-"), value))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn unit(line: &str) -> Unit {
        Unit::new(&line.split(' ').map(String::from).collect::<Vec<_>>())
    }

    fn rewritten(line: &str) -> String {
        unit(line).rewritten("tool".as_ref(), "harness".as_ref()).join(" ")
    }

    #[test]
    fn host_units_and_queries_are_left_alone() {
        assert!(unit("rustc --crate-name a --target t").is_for_target());
        assert!(!unit("rustc --crate-name a").is_for_target());
        assert!(!unit("rustc - --target t --print=cfg").is_for_target());
    }

    #[test]
    fn a_debug_build_keeps_its_assertions() {
        let line = rewritten("rustc --test -C debuginfo=2");
        assert!(line.contains("-Cdebug-assertions=on -Copt-level=1"), "{line}");
        assert!(line.ends_with("--extern=test=harness") && !line.contains("limited"), "{line}");
    }

    #[test]
    fn a_release_profile_cannot_abort_strip_or_optimise_across_crates() {
        let line =
            rewritten("rustc -C opt-level=3 -C panic=abort -Clto=fat --codegen strip=symbols");
        assert!(["abort", "fat", "strip"].iter().all(|word| !line.contains(word)), "{line}");
        assert!(line.contains("-Cdebug-assertions=off -Copt-level=3"), "{line}");
        assert!(line.contains("-Cdebuginfo=limited"), "{line}");
    }

    #[test]
    fn only_the_library_named_wmlin_is_the_checker() {
        assert!(rewritten("rustc --crate-name wmlin --crate-type lib").contains("wmlin_object"));
        assert!(rewritten("rustc --crate-name wmlin --test").contains("linker-plugin-lto"));
    }
}
