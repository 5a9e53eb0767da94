//! Runs Cargo, and reads what it reports.

use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};

use serde_json::Value;

use crate::support::{Context, Result, output};

pub fn command() -> Command {
    Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()))
}

pub fn metadata(mut cargo: Command, flags: &[&str]) -> Result<Value> {
    let text = output(cargo.args(["metadata", "--no-deps", "--format-version=1"]).args(flags))?;
    serde_json::from_str(&text).cannot("read the output of", "cargo metadata")
}

/// Builds, with Cargo's progress and diagnostics shown. `None` means that the build failed.
pub fn artifacts(cargo: &mut Command) -> Result<Option<Vec<Value>>> {
    cargo.arg("--message-format=json-render-diagnostics").stderr(Stdio::inherit());
    let end_with_parent = || {
        // SAFETY: It takes no pointers.
        unsafe { libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGTERM) };
        Ok(())
    };
    // SAFETY: The closure makes one system call, which is safe between fork and exec.
    let output = unsafe { cargo.pre_exec(end_with_parent) }.output().cannot("run", "cargo")?;
    let lines = output.stdout.split(|&byte| byte == b'\n');
    let messages = lines.filter_map(|line| serde_json::from_slice::<Value>(line).ok());
    let artifacts = messages.filter(|message| message["reason"] == "compiler-artifact");
    Ok(output.status.success().then(|| artifacts.collect()))
}
