//! The lines through which a test tells `cargo wmlin` what came of it.

use std::io::Write;

/// Appends a line to the file that the tool has named. False if there is none.
pub(crate) fn tell(key: &str, value: impl std::fmt::Display) -> bool {
    let value = value.to_string().replace('\\', r"\\").replace('\n', r"\n");
    let path = std::env::var_os("CARGO_WMLIN_RESULT");
    let file =
        path.and_then(|path| std::fs::File::options().append(true).create(true).open(path).ok());
    // In one write, since workers share the file.
    file.is_some_and(|mut file| file.write_all(format!("{key} {value}\n").as_bytes()).is_ok())
}
