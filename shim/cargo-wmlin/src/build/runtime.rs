//! Builds what the tool brings to every test: wmlin as the runtime, and the harness.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::cargo;
use super::toolchain::Toolchain;
use super::wrapper::BITCODE_FLAGS;
use crate::support::{Context, HOST, Result, cache, output, status, variable};

const SOURCE: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/runtime.rs"));
const HARNESS: &str = include_str!("../../embedded/harness.rs");

/// Names a crate to use instead of the embedded source, for work on wmlin itself.
pub const OVERRIDE: &str = "CARGO_WMLIN_RUNTIME";

/// The metadata keeps its symbols apart from those of the same crates in the user's build.
const FLAGS: &[&str] = &["--cfg=wmlin_object", "-Crelocation-model=static", "-Cmetadata=wmlin"];

pub fn harness(toolchain: &Toolchain, cache: &Path) -> Result<PathBuf> {
    let folder = cache::entry(&cache.join("harness"), &toolchain.key, |folder| {
        fs::write(folder.join("wmlin_harness.rs"), HARNESS).cannot("write", folder)?;
        let mut rustc = Command::new(&toolchain.rustc);
        rustc.args([
            "wmlin_harness.rs",
            "--crate-name=test",
            "--crate-type=rlib",
            "--edition=2024",
        ]);
        rustc.args(["-Copt-level=2", "-Cdebuginfo=limited"]).args(BITCODE_FLAGS);
        output(rustc.current_dir(folder)).map(drop)
    })?;
    Ok(folder.join("libtest.rlib"))
}

/// The libraries of wmlin and its dependencies. `network` holds flags such as `--offline`.
pub fn libraries(toolchain: &Toolchain, cache: &Path, network: &[&str]) -> Result<Vec<PathBuf>> {
    let cache = cache.join("runtime");
    if let Some(source) = variable(OVERRIDE) {
        let source = fs::canonicalize(&source).cannot(&format!("find {OVERRIDE},"), &source)?;
        let key = cache::key([&toolchain.version, &*source.to_string_lossy()]);
        return build(toolchain, &source, &cache.join(format!("target-{key}")), network);
    }
    let parts = SOURCE.iter().flat_map(|(name, contents)| [name.as_bytes(), contents]);
    let key = cache::key(parts.chain([toolchain.version.as_bytes(), FLAGS.concat().as_bytes()]));
    let folder = cache::entry(&cache, &key, |folder| {
        status("Preparing", &format!("wmlin and std for {}, which happens once", toolchain.name));
        let source = folder.join("wmlin");
        for (name, contents) in SOURCE {
            let path = source.join(name);
            fs::create_dir_all(path.parent().unwrap_or(&source)).cannot("create", &path)?;
            fs::write(&path, contents).cannot("write", &path)?;
        }
        for library in build(toolchain, &source, &source.join("target"), network)? {
            let kept = folder.join(library.file_name().unwrap_or_default());
            fs::rename(&library, kept).cannot("move", &library)?;
        }
        fs::remove_dir_all(&source).cannot("remove", &source)
    })?;
    cache::files(&folder).cannot("read", &folder)
}

fn build(
    toolchain: &Toolchain,
    source: &Path,
    target: &Path,
    network: &[&str],
) -> Result<Vec<PathBuf>> {
    let cargo = || {
        let own = toolchain.sysroot.join("bin/cargo");
        let mut cargo = if own.exists() { Command::new(own) } else { cargo::command() };
        // The user's settings are for the user's crate, and this build is shared.
        for (name, _) in std::env::vars_os() {
            let starts = ["CARGO_PROFILE_", "CARGO_BUILD_", "CARGO_TARGET_", "CARGO_INCREMENTAL"];
            if starts.iter().any(|start| name.to_string_lossy().starts_with(start)) {
                cargo.env_remove(name);
            }
        }
        cargo.current_dir(source).args(network).env("RUSTC", &toolchain.rustc);
        cargo.envs([("RUSTC_WRAPPER", ""), ("RUSTC_WORKSPACE_WRAPPER", "")]);
        cargo
    };
    let metadata = cargo::metadata(cargo(), &[])?;
    let mut packages = metadata["packages"].as_array().into_iter().flatten();
    let wmlin = packages.find(|package| package["name"] == "wmlin");
    let wmlin = wmlin.ok_or_else(|| format!("{} has no package named wmlin", source.display()))?;

    let mut cargo = cargo();
    cargo.args(["build", "--release", "--lib", "--package=wmlin", "--no-default-features"]);
    if wmlin["features"].get("backtrace").is_some() {
        cargo.arg("--features=backtrace");
    }
    cargo.args(["--target", HOST]).env("CARGO_ENCODED_RUSTFLAGS", FLAGS.join("\x1f"));
    cargo.envs([("CARGO_TARGET_DIR", target), ("CARGO_BUILD_BUILD_DIR", target)]);
    cargo.env("CARGO_PROFILE_RELEASE_DEBUG", "line-tables-only");
    cargo.envs([("CARGO_PROFILE_RELEASE_PANIC", "unwind"), ("CARGO_PROFILE_RELEASE_LTO", "false")]);
    let artifacts = cargo::artifacts(&mut cargo)?.ok_or("cannot build wmlin's runtime")?;
    let files = artifacts.iter().filter_map(|artifact| artifact["filenames"].as_array()).flatten();
    let files = files.filter_map(|file| file.as_str()).filter(|file| file.ends_with(".rlib"));
    let files = files.map(PathBuf::from).filter(|file| file.starts_with(target.join(HOST)));
    // Cargo's order varies, and another order would link every test again.
    Ok(Vec::from_iter(files.collect::<BTreeSet<_>>()))
}
