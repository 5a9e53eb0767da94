//! What every role of the tool uses.

pub mod cache;
pub mod setup;

use std::fmt::Display;
use std::io::{IsTerminal, Write};
use std::path::Path;
use std::process::{Command, ExitCode, ExitStatus, Stdio};

/// An error is a message for the user.
pub type Result<T> = std::result::Result<T, String>;

pub const HOST: &str = "x86_64-unknown-linux-gnu";

/// Changes whenever the tool's source does.
pub const TOOL: &str = env!("TOOL_HASH");

pub trait Context<T> {
    /// Turns an error into "cannot `verb` `path`: cause".
    fn cannot(self, verb: &str, path: impl AsRef<Path>) -> Result<T>;
}

impl<T, E: Display> Context<T> for std::result::Result<T, E> {
    fn cannot(self, verb: &str, path: impl AsRef<Path>) -> Result<T> {
        self.map_err(|cause| format!("cannot {verb} {}: {cause}", path.as_ref().display()))
    }
}

/// A variable of the environment. An empty one counts as unset.
pub fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// What a command prints. If it fails, the error is what it complained of.
pub fn output(command: &mut Command) -> Result<String> {
    let output = command.stdin(Stdio::null()).output().cannot("run", command.get_program())?;
    if output.status.success() {
        return Ok(String::from_utf8_lossy(&output.stdout).into_owned());
    }
    let complaint = String::from_utf8_lossy(&output.stderr);
    Err(match complaint.trim() {
        "" => format!("{} ended with {}", command.get_program().display(), output.status),
        complaint => complaint.strip_prefix("error: ").unwrap_or(complaint).into(),
    })
}

/// Passes on the way that another program ended.
pub fn exit_code(program: &str, status: ExitStatus) -> Result<ExitCode> {
    let code = status.code().ok_or_else(|| format!("{program} ended with {status}"))?;
    Ok(ExitCode::from(code as u8))
}

/// Prints a line in the manner of Cargo's.
pub fn status(verb: &str, text: &str) {
    let mut stderr = std::io::stderr();
    let verb = paint(&format!("{verb:>12}"), "1;32", has_colour(&stderr));
    let _ = writeln!(stderr, "{verb} {text}");
}

pub fn has_colour(stream: &impl IsTerminal) -> bool {
    match variable("CARGO_TERM_COLOR").as_deref() {
        Some("always") => true,
        Some("never") => false,
        _ => stream.is_terminal() && variable("NO_COLOR").is_none(),
    }
}

pub fn paint(text: &str, code: &str, has_colour: bool) -> String {
    if has_colour { format!("\x1b[{code}m{text}\x1b[0m") } else { text.into() }
}
