//! What the command tells itself, through Cargo, in its roles as wrapper and linker.

use std::path::PathBuf;

use serde_json::{Value, json};

use super::{Result, variable};

/// Holds `wrapper`, `linker` or `guard` when the user did not start this process.
pub const ROLE: &str = "CARGO_WMLIN_ROLE";
pub const SETUP: &str = "CARGO_WMLIN_SETUP";
/// The linker that rustc would have used.
pub const LINKER: &str = "CARGO_WMLIN_LINKER";

pub struct Setup {
    /// Stands for the tool and the toolchain in the keys of caches.
    pub tools: String,
    pub sysroot: PathBuf,
    pub llvm: PathBuf,
    pub workspace: String,
    /// Where std's objects are cached, for all crates.
    pub std_objects: PathBuf,
    pub crate_objects: PathBuf,
    pub harness: PathBuf,
    /// The libraries of the tool's own wmlin, and of its dependencies.
    pub runtime: Vec<PathBuf>,
    pub users_wrapper: Option<PathBuf>,
}

impl Setup {
    pub fn to_json(&self) -> String {
        let text = |path: &PathBuf| path.to_string_lossy().into_owned();
        json!({
            "tools": self.tools,
            "sysroot": text(&self.sysroot),
            "llvm": text(&self.llvm),
            "workspace": self.workspace,
            "std_objects": text(&self.std_objects),
            "crate_objects": text(&self.crate_objects),
            "harness": text(&self.harness),
            "runtime": self.runtime.iter().map(text).collect::<Vec<_>>(),
            "users_wrapper": self.users_wrapper.as_ref().map(text),
        })
        .to_string()
    }

    pub fn from_environment() -> Result<Self> {
        let read = || {
            let setup: Value = serde_json::from_str(&variable(SETUP)?).ok()?;
            let path = |value: &Value| value.as_str().map(PathBuf::from);
            Some(Self {
                tools: setup["tools"].as_str()?.into(),
                sysroot: path(&setup["sysroot"])?,
                llvm: path(&setup["llvm"])?,
                workspace: setup["workspace"].as_str()?.into(),
                std_objects: path(&setup["std_objects"])?,
                crate_objects: path(&setup["crate_objects"])?,
                harness: path(&setup["harness"])?,
                runtime: setup["runtime"].as_array()?.iter().filter_map(path).collect(),
                users_wrapper: path(&setup["users_wrapper"]),
            })
        };
        read().ok_or_else(|| format!("{ROLE} is set, but not by `cargo wmlin`; unset it"))
    }
}
