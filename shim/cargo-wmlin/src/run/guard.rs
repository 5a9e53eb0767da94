//! A process that outlives the tool, however that ends, to kill its tests and remove its files.
//!
//! It reads `+group` and `-group` from a pipe, and acts when the pipe closes.

use std::collections::HashSet;
use std::io::Write;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitCode, Stdio};

use crate::support::setup::ROLE;
use crate::support::{Context, Result};

const SCRATCH_PREFIX: &str = "scratch-";

pub struct Guard {
    process: Child,
    /// A folder of this run's own.
    pub scratch: PathBuf,
}

impl Guard {
    pub fn start(folder: &Path) -> Result<Self> {
        let now = std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos();
        let scratch = folder.join(format!("{SCRATCH_PREFIX}{}-{now}", std::process::id()));
        std::fs::create_dir_all(&scratch).cannot("create", &scratch)?;
        let mut command = Command::new("/proc/self/exe");
        command.arg0("cargo-wmlin").arg(&scratch).env(ROLE, "guard");
        // In a group of its own, Ctrl-C does not reach it.
        command.process_group(0).stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
        Ok(Self { process: command.spawn().cannot("start", "cargo-wmlin")?, scratch })
    }

    pub fn watch(&self, group: u32) {
        self.tell(&format!("+{group}\n"));
    }

    /// Kills what is left of a group, and forgets it.
    pub fn end(&self, group: u32) {
        kill(group);
        self.tell(&format!("-{group}\n"));
    }

    fn tell(&self, line: &str) {
        if let Some(mut pipe) = self.process.stdin.as_ref() {
            // Without a guard, a test still dies with the thread that started it.
            let _ = pipe.write_all(line.as_bytes());
        }
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        // Waiting closes the pipe first.
        let _ = self.process.wait();
    }
}

pub fn main(scratch: &Path) -> ExitCode {
    let mut groups = HashSet::new();
    for change in std::io::stdin().lines().map_while(|line| line.ok()?.parse::<i32>().ok()) {
        if change > 0 {
            groups.insert(change.unsigned_abs());
        } else {
            groups.remove(&change.unsigned_abs());
        }
    }
    groups.into_iter().for_each(kill);
    if scratch.file_name().is_some_and(|name| name.to_string_lossy().starts_with(SCRATCH_PREFIX)) {
        let _ = std::fs::remove_dir_all(scratch);
    }
    ExitCode::SUCCESS
}

fn kill(group: u32) {
    // SAFETY: It takes no pointers.
    unsafe { libc::killpg(group.cast_signed(), libc::SIGKILL) };
}
