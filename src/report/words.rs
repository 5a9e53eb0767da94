//! Places, values and users' text, as a report writes them.

use crate::base::Site;
use crate::graph::Format;
use std::fmt::Display;

pub(crate) fn show(value: u64, format: Format) -> String {
    match format {
        Format::Bool => (value != 0).to_string(),
        Format::Pointer if value == 0 => "null".into(),
        Format::Pointer => format!("{value:#x}"),
        Format::Signed8 => (value as i8).to_string(),
        Format::Signed16 => (value as i16).to_string(),
        Format::Signed32 => (value as i32).to_string(),
        Format::Signed64 => (value as i64).to_string(),
        Format::Unsigned | Format::Hidden => value.to_string(),
    }
}

/// `tests/../src/stack.rs`, as `#[path]` leaves it, becomes `src/stack.rs`.
fn direct(path: &str) -> String {
    let mut parts: Vec<&str> = Vec::new();
    for part in path.split('/') {
        match parts.last() {
            Some(&last) if part == ".." && !matches!(last, "" | "." | "..") => _ = parts.pop(),
            _ => parts.push(part),
        }
    }
    parts.join("/")
}

/// A place in the source, as `file:line`.
pub(crate) fn place(site: Site) -> String {
    format!("{}:{}", direct(site.place().file), site.place().line)
}

/// False for a place in std or in wmlin, which is all that is known of a function passed by name.
pub(super) fn is_users(site: Site) -> bool {
    let root = &file!()[..file!().len() - "src/report/words.rs".len()];
    let file = site.place().file.replace('\\', "/");
    let is_ours = file.strip_prefix(&root.replace('\\', "/")).is_some_and(|rest| {
        ["src/", "shim/src/", "shim/loom/src/"].iter().any(|folder| rest.starts_with(folder))
    });
    // Where wmlin was built by itself, its files have names like the user's.
    let is_ours = is_ours && (site.class().is_none() || !root.is_empty());
    !(is_ours || site.place().is_in_std())
}

/// `a::b::Stack<c::Item>` as `Stack<Item>`: the paths are long, and often private.
pub(super) fn without_modules(name: &str) -> String {
    let paths = name.split_inclusive(|c: char| !(c.is_alphanumeric() || matches!(c, '_' | ':')));
    paths.filter_map(|path| path.rsplit("::").next()).collect()
}

/// A user's text as one line of at most `limit` characters, with nothing that a terminal obeys.
pub(crate) fn one_line(text: &str, limit: usize) -> String {
    let mut line = String::new();
    for (count, c) in text.chars().enumerate() {
        match c {
            _ if count == limit => return line + "...",
            _ if c.is_control() => line.extend(c.escape_default()),
            _ => line.push(c),
        }
    }
    line
}

/// `a`, `a and b`, `a, b and c`.
pub(super) fn listed(items: impl IntoIterator<Item = impl ToString>) -> String {
    let items: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    match items.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => items.concat(),
    }
}

/// `count` and `noun`, in the plural if need be.
pub(crate) fn counted<N: Display + PartialEq + From<u8>>(count: N, noun: &str) -> String {
    format!("{count} {noun}{}", if count == N::from(1) { "" } else { "s" })
}
