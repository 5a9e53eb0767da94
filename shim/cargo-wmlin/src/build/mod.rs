//! Has Cargo build the user's executables, with the tool as its wrapper and linker.

mod cargo;
mod config;
pub mod launch;
mod runtime;
mod toolchain;
pub mod wrapper;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use serde_json::Value;

use crate::support::setup::{ROLE, SETUP, Setup};
use crate::support::{Context, HOST, Result, cache, variable};
use toolchain::Toolchain;

pub use runtime::OVERRIDE as RUNTIME_OVERRIDE;

const DAY: Duration = Duration::from_secs(24 * 60 * 60);

/// Cargo's arguments, each one word such as `--features=a`.
#[derive(Default)]
pub struct Request {
    /// Those that choose targets, such as `--lib`.
    pub targets: Vec<String>,
    pub others: Vec<String>,
    pub target_folder: Option<PathBuf>,
}

impl Request {
    fn among<'a>(&'a self, names: &'a [&str]) -> impl Iterator<Item = &'a str> {
        let words = self.others.iter().map(String::as_str);
        words.filter(|word| word.split('=').next().is_some_and(|name| names.contains(&name)))
    }
}

/// An executable that Cargo built.
pub struct Target {
    pub executable: PathBuf,
    pub name: String,
    /// As Cargo's flag for it: `lib`, `bin`, `test`, `example` or `bench`; or else `proc-macro`.
    pub kind: String,
    /// Its root file, from its package's folder.
    pub source: PathBuf,
    pub has_doctests: bool,
}

pub struct Build<'a> {
    request: &'a Request,
    /// The tool's own folder, below Cargo's.
    pub folder: PathBuf,
    variables: Vec<(&'static str, String)>,
}

impl<'a> Build<'a> {
    /// Finds the workspace and the toolchain, and builds the runtime if need be.
    pub fn prepare(request: &'a Request) -> Result<Self> {
        let shared = request.among(&["--manifest-path", "--config", "--offline"]);
        let metadata = cargo::metadata(cargo::command(), &Vec::from_iter(shared))?;
        let text = |key: &str| metadata[key].as_str().unwrap_or_default().to_owned();
        let folder =
            request.target_folder.clone().unwrap_or_else(|| text("target_directory").into());
        let folder = std::path::absolute(folder.join("wmlin")).cannot("find", &folder)?;

        let toolchain = Toolchain::find()?;
        let cache = user_cache().unwrap_or_else(|| folder.join("cache"));
        let is_offline = request.among(&["--offline", "--frozen"]).next().is_some();
        let quiet = request.among(&["--quiet"]).take(1);
        let flags: Vec<_> = quiet.chain(is_offline.then_some("--offline")).collect();
        let setup = Setup {
            harness: runtime::harness(&toolchain, &cache)?,
            runtime: runtime::libraries(&toolchain, &cache, &flags)?,
            std_objects: cache.join("std"),
            crate_objects: folder.join("objects"),
            workspace: text("workspace_root"),
            users_wrapper: config::program("rustc-wrapper"),
            tools: toolchain.key,
            sysroot: toolchain.sysroot,
            llvm: toolchain.llvm,
        };
        cache::prune(&setup.crate_objects, 7 * DAY);
        for part in ["harness", "runtime", "std"] {
            cache::prune(&cache.join(part), 30 * DAY);
        }

        let hash = |path| Ok(cache::key([fs::read(path).cannot("read", path)?]));
        let runtime = setup.runtime.iter().map(hash).collect::<Result<Vec<_>>>()?;
        let this = std::env::current_exe().cannot("find", "cargo-wmlin")?;
        let variables = vec![
            ("RUSTC_WRAPPER", this.display().to_string()),
            ("CARGO_TARGET_DIR", folder.display().to_string()),
            ("CARGO_BUILD_BUILD_DIR", folder.display().to_string()),
            (ROLE, "wrapper".into()),
            (SETUP, setup.to_json()),
            (wrapper::LINK_STAMP, cache::key(runtime.iter().chain([&setup.tools]))),
            (wrapper::COMPILE_STAMP, setup.tools),
        ];
        Ok(Self { request, folder, variables })
    }

    fn cargo(&self, verb: &str) -> Command {
        let mut cargo = cargo::command();
        cargo.args([verb, "--target", HOST]).args(&self.request.others).args(&self.request.targets);
        if verb == "test" && self.request.targets.is_empty() {
            // The same tests as by default, but for doctests.
            cargo.arg("--tests");
        }
        cargo.envs(self.variables.iter().cloned());
        cargo
    }

    /// Builds the tests. `None` means that Cargo failed, and has said why.
    pub fn tests(&self) -> Result<Option<Vec<Target>>> {
        let artifacts = cargo::artifacts(self.cargo("test").arg("--no-run"))?;
        Ok(artifacts.map(|artifacts| artifacts.iter().filter_map(test_target).collect()))
    }

    /// How Cargo would start the tests, in its order.
    pub fn test_launches(&self, scratch: &Path) -> Result<Vec<launch::Launch>> {
        launch::collect(&mut self.cargo("test"), scratch)
    }

    /// Builds the program, and tells how Cargo would start it.
    pub fn program(&self, scratch: &Path) -> Result<launch::Launch> {
        let launches = launch::collect(self.cargo("run").stderr(Stdio::inherit()), scratch);
        let mut launches =
            launches.map_err(|cause| format!("cannot build the program: {cause}"))?;
        launches.pop().ok_or_else(|| "Cargo ran no program".into())
    }
}

fn test_target(artifact: &Value) -> Option<Target> {
    artifact["profile"]["test"].as_bool().filter(|&is_test| is_test)?;
    let target = &artifact["target"];
    let package = Path::new(artifact["manifest_path"].as_str()?).parent()?;
    let source = Path::new(target["src_path"].as_str()?);
    let kind = target["kind"][0].as_str()?;
    Some(Target {
        executable: artifact["executable"].as_str()?.into(),
        name: target["name"].as_str()?.into(),
        kind: if kind.ends_with("lib") { "lib" } else { kind }.into(),
        source: source.strip_prefix(package).unwrap_or(source).into(),
        has_doctests: target["doctest"] == true,
    })
}

/// The folder for what all of a user's crates share, if it can be made.
fn user_cache() -> Option<PathBuf> {
    let base = variable("XDG_CACHE_HOME").map(PathBuf::from).filter(|base| base.is_absolute());
    let folder = base.or_else(|| Some(std::env::home_dir()?.join(".cache")))?.join("cargo-wmlin");
    fs::create_dir_all(&folder).is_ok().then_some(folder)
}
