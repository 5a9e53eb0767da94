//! What the tests share. A test marks a line with a comment such as `// <flag>`, and advice is
//! compared by those marks.

use std::process::Command;
use wmlin::advice::{Advice, Change, Edit, Finding};
use wmlin::sync::atomic::Ordering::{self, Relaxed, SeqCst};
use wmlin::{Builder, MemoryModel, thread};

const CHILD: &str = "ADVICE_TEST_CHILD";

pub fn under(model: MemoryModel) -> Builder {
    Builder::new().memory_model(model)
}

pub fn raise(to: Ordering) -> Edit {
    Edit::Ordering { from: Relaxed, to }
}

pub fn lower(to: Ordering) -> Edit {
    Edit::Ordering { from: SeqCst, to }
}

/// The line of the source that `change` names.
pub fn source_line(change: &Change) -> String {
    let path = format!("{}/{}", env!("CARGO_MANIFEST_DIR"), change.file());
    let source = std::fs::read_to_string(path).unwrap();
    source.lines().nth(change.line() as usize - 1).unwrap().into()
}

pub fn mark(change: &Change) -> String {
    let line = source_line(change);
    let (_, mark) = line.split_once("// <").unwrap_or_else(|| panic!("no mark at {change}"));
    mark.trim_end_matches('>').into()
}

/// Requires complete advice with exactly these edits at these marks.
#[track_caller]
pub fn is(advice: &Advice, finding: Finding, expected: &[(&str, Edit)]) {
    let marks: Vec<_> = advice.changes().iter().map(mark).collect();
    let edits = advice.changes().iter().map(Change::edit);
    let found: Vec<_> = marks.iter().map(String::as_str).zip(edits).collect();
    assert_eq!((advice.finding(), &found[..]), (finding, expected), "{advice}");
    assert!(advice.is_complete(), "{advice}");
}

#[track_caller]
pub fn mentions(text: impl ToString, parts: &[&str]) {
    let text = text.to_string();
    for part in parts {
        assert!(text.contains(part), "no {part:?} in:\n{text}");
    }
}

/// Runs `first` on a new thread and `second` on this one.
pub fn both<A: Send, B>(first: impl FnOnce() -> A + Send, second: impl FnOnce() -> B) -> (A, B) {
    thread::scope(|scope| {
        let first = scope.spawn(first);
        let second = second();
        (first.join().unwrap(), second)
    })
}

pub fn is_child() -> bool {
    std::env::var_os(CHILD).is_some()
}

/// Runs the current test in a new process, which must pass, and returns all that it printed.
#[track_caller]
pub fn rerun_with(variables: &[(&str, &str)]) -> String {
    let name = std::thread::current().name().unwrap().to_owned();
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.args(["--exact", &name, "--nocapture"]).env(CHILD, "1").envs(variables.to_vec());
    let output = command.output().unwrap();
    let text = format!("{}{}", lossy(&output.stdout), lossy(&output.stderr));
    assert!(text.contains("ok. 1 passed"), "{}:\n{text}", output.status);
    text
}

fn lossy(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into()
}
