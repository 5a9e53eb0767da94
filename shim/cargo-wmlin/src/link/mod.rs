//! The role of linker: swaps the bitcode on rustc's link line for rewritten objects, adds the
//! runtime, and calls the real linker.

mod inputs;
mod objects;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use crate::rewrite::Origin;
use crate::support::setup::{LINKER, ROLE, Setup};
use crate::support::{Context, Result, exit_code, variable};
use inputs::crate_name;
use objects::Job;

/// A word of the link line, with the contents of the file that it names if that may be Rust's.
struct Word {
    text: String,
    file: Option<(Vec<u8>, Origin)>,
}

pub fn main(arguments: Vec<String>) -> Result<ExitCode> {
    let setup = Setup::from_environment()?;
    let mut arguments = expand(arguments)?;
    arguments.retain(|word| !is_unwanted(word));
    let output = arguments.iter().skip_while(|word| *word != "-o").nth(1);
    let output = output.ok_or("the linker was given no output")?.clone();
    if arguments.iter().any(|word| word == "-shared") {
        // Cargo builds a library's cdylib beside the rlib that tests use. Nothing can load it.
        return fs::write(&output, "").map(|()| ExitCode::SUCCESS).cannot("write", &output);
    }

    let runtime = runtime(&setup, &arguments)?;
    let wmlin = runtime.iter().find(|path| is_wmlin(path)).ok_or("the runtime has no library")?;
    let c_functions = inputs::c_functions(wmlin)?.ok_or_else(|| {
        format!(
            "the wmlin in this build ({}) lacks the runtime of `cargo wmlin`. Update the \
             dependency on wmlin to version {} or later, from the same source as the tool.",
            wmlin.display(),
            env!("CARGO_PKG_VERSION"),
        )
    })?;

    let words = arguments.into_iter().map(|text| read(&setup, text)).collect::<Result<Vec<_>>>()?;
    let (mut jobs, mut plan) = (Vec::new(), Vec::new());
    for Word { text, file } in &words {
        let (mut count, mut is_kept) = (0, true);
        if let Some((data, origin)) = file {
            let (file, origin) = (Path::new(text), *origin);
            let contents = inputs::contents(file, data, origin != Origin::Crate)?;
            (count, is_kept) = (contents.modules.len(), contents.has_foreign_objects);
            jobs.extend(contents.modules.into_iter().map(|bitcode| Job { file, bitcode, origin }));
        }
        plan.push((text, count, is_kept));
    }

    let mut objects = objects::make(&setup, &c_functions, &jobs)?.into_iter();
    let text = |path: &PathBuf| path.display().to_string();
    let mut line = Vec::new();
    for (word, count, is_kept) in plan {
        line.extend(objects.by_ref().take(count).map(|object| text(&object)));
        if crate_name(word.as_ref()) == Some("compiler_builtins") {
            // Every object that calls a hook has come by now.
            line.push("-Wl,--start-group".into());
            line.extend(runtime.iter().map(text));
            line.push("-Wl,--end-group".into());
        }
        line.extend(is_kept.then(|| word.clone()));
    }
    if jobs.iter().any(|job| job.origin == Origin::Checker) {
        // Its twins of std's generic functions take the place of its own.
        line.push("-Wl,--allow-multiple-definition".into());
    }
    link(&line, &format!("{output}.link"))
}

fn is_wmlin(path: &Path) -> bool {
    crate_name(path) == Some("wmlin")
}

/// The user's own wmlin if the executable uses it, or else the tool's.
fn runtime(setup: &Setup, arguments: &[String]) -> Result<Vec<PathBuf>> {
    let own: Vec<_> = arguments.iter().map(PathBuf::from).filter(|path| is_wmlin(path)).collect();
    match own.len() {
        0 => Ok(setup.runtime.clone()),
        1 => Ok(own),
        _ => Err("this build has two versions of wmlin; `cargo tree -i wmlin` shows why".into()),
    }
}

fn read(setup: &Setup, text: String) -> Result<Word> {
    let path = Path::new(&text);
    let is_std = path.starts_with(setup.sysroot.join("lib/rustlib"));
    if is_std && text.ends_with(".so") || text.starts_with("-lstd-") {
        return Err("cannot check a program that links a Rust dylib; add `rlib` to that \
                    library's crate-type"
            .into());
    }
    let origin = match crate_name(path) {
        Some("wmlin") => Some(Origin::Checker),
        Some("compiler_builtins" | "profiler_builtins") if is_std => None,
        Some(_) if is_std => Some(Origin::Std),
        Some(_) => Some(Origin::Crate),
        None => (text.ends_with(".o") && !text.starts_with('-')).then_some(Origin::Crate),
    };
    let file = origin.map(|origin| fs::read(path).map(|data| (data, origin)));
    Ok(Word { file: file.transpose().cannot("read", path)?, text })
}

/// Flags for a plugin that has nothing left to do, and those that would drop the symbols.
fn is_unwanted(word: &str) -> bool {
    let flag = word.strip_prefix("-Wl,").unwrap_or(word);
    flag.starts_with("-plugin") || ["-s", "--strip-all", "--strip-debug"].contains(&flag)
}

/// rustc moves a very long line into a file, with one escaped argument on each line.
fn expand(arguments: Vec<String>) -> Result<Vec<String>> {
    let Some(path) = arguments.first().and_then(|word| word.strip_prefix('@')) else {
        return Ok(arguments);
    };
    let unescape = |line: &str| {
        let mut letters = line.chars();
        std::iter::from_fn(|| {
            letters.next().and_then(|c| if c == '\\' { letters.next() } else { Some(c) })
        })
        .collect()
    };
    Ok(fs::read_to_string(path).cannot("read", path)?.lines().map(unescape).collect())
}

/// Passes the line in a file, since it may name thousands of objects.
fn link(line: &[String], file: &str) -> Result<ExitCode> {
    let quote = |word: &String| format!("\"{}\"\n", word.replace('\\', r"\\").replace('"', "\\\""));
    fs::write(file, line.iter().map(quote).collect::<String>()).cannot("write", file)?;
    let linker = variable(LINKER).unwrap_or_else(|| "cc".into());
    let status = Command::new(&linker).arg(format!("@{file}")).env_remove(ROLE).status();
    let _ = fs::remove_file(file);
    exit_code(&linker, status.cannot("run the linker", &linker)?)
}
