//! How Cargo would start each executable. The tool poses as Cargo's runner and only takes notes,
//! so that the working folder and the variables are exactly Cargo's.

use std::ffi::{OsStr, OsString};
use std::fs::{self, OpenOptions};
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use crate::support::{Context, Result, output};

/// The first argument of the tool as a runner.
pub const FLAG: &str = "--note-launch";
const NOTES: &str = "CARGO_WMLIN_NOTES";
const RUNNER: &str = "CARGO_TARGET_X86_64_UNKNOWN_LINUX_GNU_RUNNER";

pub struct Launch {
    pub executable: PathBuf,
    pub folder: PathBuf,
    pub variables: Vec<(OsString, OsString)>,
}

/// Appends the executable, the folder and each variable, all ended by a zero, and one more zero.
pub fn take_note(executable: &OsStr) -> Result<ExitCode> {
    let path = std::env::var_os(NOTES).ok_or_else(|| format!("{FLAG} is not for users"))?;
    let folder = std::env::current_dir().cannot("find", "the working folder")?;
    let mut note = [executable.as_bytes(), b"\0", folder.as_os_str().as_bytes(), b"\0"].concat();
    for (name, value) in std::env::vars_os() {
        note.extend([name.as_bytes(), b"=", value.as_bytes(), b"\0"].concat());
    }
    note.push(0);
    let file = OpenOptions::new().append(true).open(&path);
    file.and_then(|mut file| file.write_all(&note)).cannot("write", &path)?;
    Ok(ExitCode::SUCCESS)
}

/// Runs a `cargo test` or `cargo run` whose build is already fresh.
pub fn collect(cargo: &mut Command, scratch: &Path) -> Result<Vec<Launch>> {
    let path = scratch.join("launches");
    fs::write(&path, "").cannot("write", &path)?;
    // Cargo splits the runner at spaces, which this path of the executable cannot have.
    cargo.env(RUNNER, format!("/proc/{}/exe {FLAG}", std::process::id())).env(NOTES, &path);
    output(cargo)?;

    let notes = fs::read(&path).cannot("read", &path)?;
    let fields: Vec<&[u8]> = notes.split(|&byte| byte == 0).collect();
    let launches = fields.split(|field| field.is_empty()).filter_map(|note| {
        let text = |bytes| OsStr::from_bytes(bytes).to_owned();
        let [executable, folder, variables @ ..] = note else { return None };
        let variables = variables.iter().filter_map(|variable| {
            let (name, value) = variable.split_at(variable.iter().position(|&byte| byte == b'=')?);
            let name = text(name);
            // What was set only for the build goes back to what the user had.
            let is_ours = cargo.get_envs().any(|(ours, _)| ours == name);
            let value = if is_ours { std::env::var_os(&name)? } else { text(&value[1..]) };
            Some((name, value))
        });
        let folder = PathBuf::from(text(folder));
        let executable = folder.join(text(executable));
        Some(Launch { executable, folder, variables: variables.collect() })
    });
    Ok(launches.collect())
}
