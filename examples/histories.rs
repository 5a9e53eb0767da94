//! Checks recorded histories with `wmlin::history` and compares them with known verdicts.
//!
//! `cargo run --release --example histories -- FOLDER`
//!
//! The folder holds `verdicts.tsv`: a header, then a path, a tab and `true` or `false` on
//! each line. A `.log` file is a Jepsen log of one register, and a `.txt` file the log of a
//! key-value store, as in the test data of Porcupine (github.com/anishathalye/porcupine).

use std::collections::HashMap;
use std::path::Path;
use std::process::ExitCode;
use std::str::FromStr;
use std::time::Instant;
use std::{env, fs};

use wmlin::history::{CallId, History};
use wmlin::specs::{Register, RegisterOp, RegisterRet};
use wmlin::{NondetSpec, Spec};

type Result<T> = std::result::Result<T, String>;

fn main() -> ExitCode {
    let arguments: Vec<_> = env::args_os().skip(1).collect();
    let outcome = match arguments.as_slice() {
        [folder] => check_folder(Path::new(folder)),
        _ => Err("usage: histories FOLDER (which holds verdicts.tsv)".into()),
    };
    match outcome {
        Ok(0) => ExitCode::SUCCESS,
        Ok(_) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(2)
        }
    }
}

/// Returns the number of verdicts that differ from the listed ones.
fn check_folder(folder: &Path) -> Result<usize> {
    let start = Instant::now();
    let listed = read_verdicts(&folder.join("verdicts.tsv"))?;
    let (mut linearizable, mut mismatches) = (0, 0);
    for (name, expected) in &listed {
        let (found, text) = check_file(&folder.join(name))?;
        linearizable += usize::from(found);
        if found != *expected {
            mismatches += 1;
            println!("MISMATCH {name}: listed as {expected}, found {text}");
        }
    }
    println!(
        "{} histories: {linearizable} linearizable, {} not, {mismatches} mismatches, {:.3} s",
        listed.len(),
        listed.len() - linearizable,
        start.elapsed().as_secs_f64(),
    );
    Ok(mismatches)
}

fn read_verdicts(path: &Path) -> Result<Vec<(String, bool)>> {
    let mut listed = Vec::new();
    for_each_line(path, |line| {
        match line.split_once('\t').ok_or("expected a path, a tab and a verdict")? {
            ("file", _) if listed.is_empty() => {}
            (name, verdict) => listed.push((name.to_owned(), parse(verdict, "true or false")?)),
        }
        Ok(())
    })?;
    if listed.is_empty() {
        return Err(format!("{}: lists no history", path.display()));
    }
    Ok(listed)
}

/// Whether the history in a file is linearizable, and the verdict as text.
fn check_file(path: &Path) -> Result<(bool, String)> {
    match path.extension().and_then(|extension| extension.to_str()) {
        Some("log") => {
            let verdict = read_log(path, Register::new(None), register_line)?.check();
            Ok((verdict.is_linearizable(), verdict.to_string()))
        }
        Some("txt") => {
            let history = read_log(path, Text::default(), store_line)?;
            let verdict = history.check_by_key(|op| &op.key);
            Ok((verdict.is_linearizable(), verdict.to_string()))
        }
        _ => Err(format!("{}: expected a .log or .txt file", path.display())),
    }
}

/// Visits the lines that are not blank, and adds the file and line to an error.
fn for_each_line(path: &Path, mut visit: impl FnMut(&str) -> Result<()>) -> Result<()> {
    let bytes = fs::read(path).map_err(|error| format!("{}: {error}", path.display()))?;
    let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
    for (index, line) in bytes.split(|&byte| byte == b'\n').enumerate() {
        let visited = match str::from_utf8(line).map(str::trim) {
            Ok("") => Ok(()),
            Ok(line) => visit(line),
            Err(_) => Err("not UTF-8".into()),
        };
        visited.map_err(|error| format!("{}:{}: {error}", path.display(), index + 1))?;
    }
    Ok(())
}

fn parse<T: FromStr>(text: &str, expected: &str) -> Result<T> {
    text.parse().map_err(|_| format!("expected {expected}, found `{text}`"))
}

/// One line of either format.
struct Line<S: NondetSpec> {
    process: u64,
    /// Words that a call's two lines must share.
    name: String,
    event: Event<S>,
}

enum Event<S: NondetSpec> {
    Invoke(S::Op),
    Respond(S::Ret),
    /// The outcome is unknown, so the call stays pending.
    TimeOut,
}

fn read_log<S: NondetSpec>(
    path: &Path,
    initial: S,
    parse_line: fn(&str) -> Result<Line<S>>,
) -> Result<History<S>> {
    let mut history = History::new(initial);
    let mut open: HashMap<u64, (CallId, String)> = HashMap::new();
    let mut is_empty = true;
    for_each_line(path, |text| {
        is_empty = false;
        let Line { process, name, event } = parse_line(text)?;
        match (event, open.remove(&process)) {
            (Event::Invoke(op), None) => {
                open.insert(process, (history.invoke(op), name));
                Ok(())
            }
            (Event::Invoke(_), Some(_)) => {
                Err(format!("process {process} already has a call open"))
            }
            (_, None) => Err(format!("process {process} has no call open")),
            (_, Some((_, invoked))) if invoked != name => {
                Err(format!("process {process} invoked `{invoked}`, not `{name}`"))
            }
            (Event::Respond(ret), Some((call, _))) => {
                history.respond(call, ret).map_err(|error| error.to_string())
            }
            (Event::TimeOut, Some(_)) => Ok(()),
        }
    })?;
    if is_empty {
        return Err(format!("{}: holds no event", path.display()));
    }
    Ok(history)
}

/// Parses `INFO jepsen.util - <process> <type> <operation> <value>`.
fn register_line(line: &str) -> Result<Line<Register<Option<i64>>>> {
    let words: Vec<_> = line.split_whitespace().collect();
    let ["INFO", "jepsen.util", "-", process, kind, operation, ref value @ ..] = words[..] else {
        return Err("expected `INFO jepsen.util - <process> <type> <operation> <value>`".into());
    };
    let content = |text: &str| match text {
        "nil" => Ok(None),
        _ => parse(text, "an integer or nil").map(Some),
    };
    let event = match (kind, operation, value) {
        (":invoke", ":read", [_]) => Event::Invoke(RegisterOp::Read),
        (":invoke", ":write", [new]) => Event::Invoke(RegisterOp::Write(content(new)?)),
        (":invoke", ":cas", [current, new]) => {
            let pair = current.strip_prefix('[').zip(new.strip_suffix(']'));
            let (current, new) = pair.ok_or("expected `[<current> <new>]`")?;
            Event::Invoke(RegisterOp::CompareAndSwap(content(current)?, content(new)?))
        }
        (":ok", ":read", [found]) => Event::Respond(RegisterRet::Value(content(found)?)),
        (":ok", ":write", [_]) => Event::Respond(RegisterRet::Done),
        (":ok" | ":fail", ":cas", [_, _]) => Event::Respond(RegisterRet::Swapped(kind == ":ok")),
        (":fail", ":read", [":timed-out"]) | (":info", _, [":timed-out"]) => Event::TimeOut,
        _ => return Err(format!("unknown event `{}`", words[4..].join(" "))),
    };
    Ok(Line { process: parse(process, "a process number")?, name: operation.into(), event })
}

/// The value of one key of the store.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Text(String);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct StoreOp {
    key: String,
    action: Action,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Action {
    Get,
    Put(String),
    Append(String),
}

impl Spec for Text {
    type Op = StoreOp;
    type Ret = Option<String>;

    fn apply(&mut self, op: &StoreOp) -> Option<String> {
        match &op.action {
            Action::Get => return Some(self.0.clone()),
            Action::Put(text) => self.0.clone_from(text),
            Action::Append(text) => self.0.push_str(text),
        }
        None
    }
}

/// Parses `{:process <n>, :type <type>, :f <operation>, :key "<key>", :value <"text" or nil>}`.
fn store_line(line: &str) -> Result<Line<Text>> {
    let mut rest = (line.strip_prefix("{:process ")).ok_or("expected `{:process `")?;
    let mut until = |separator: &str| -> Result<&str> {
        let field;
        (field, rest) =
            (rest.split_once(separator)).ok_or_else(|| format!("expected `{separator}`"))?;
        Ok(field)
    };
    let (process, kind) = (until(", :type ")?, until(", :f ")?);
    let (operation, key) = (until(", :key \"")?, until("\", :value ")?);
    let value = rest.strip_suffix('}').ok_or("expected `}` at the end")?;
    let text = || {
        let inner = value.strip_prefix('"').and_then(|open| open.strip_suffix('"'));
        (inner.map(String::from)).ok_or_else(|| format!("expected quoted text, found `{value}`"))
    };
    let invoke = |action| Event::Invoke(StoreOp { key: key.into(), action });
    let event = match (kind, operation) {
        (":invoke", ":get") => invoke(Action::Get),
        (":invoke", ":put") => invoke(Action::Put(text()?)),
        (":invoke", ":append") => invoke(Action::Append(text()?)),
        (":ok", ":get") => Event::Respond(Some(text()?)),
        (":ok", ":put" | ":append") => Event::Respond(None),
        _ => return Err(format!("unknown event `{kind} {operation}`")),
    };
    Ok(Line {
        process: parse(process, "a process number")?,
        name: format!("{operation} {key}"),
        event,
    })
}
