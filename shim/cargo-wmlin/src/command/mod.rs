//! Chooses the process's role, and carries out `test` and `run`.

mod arguments;

use std::collections::BTreeMap;
use std::path::Path;
use std::process::ExitCode;

use crate::build::launch::{self, Launch};
use crate::build::{Build, RUNTIME_OVERRIDE, Target, wrapper};
use crate::link;
use crate::run::guard::{self, Guard};
use crate::run::{Program, Replay, Reports, Runner, Verdict};
use crate::support::setup::ROLE;
use crate::support::{Result, status, variable};
use arguments::{Arguments, Verb};

/// What Cargo and libtest exit with.
const FAILED: u8 = 101;

pub fn main() -> Result<ExitCode> {
    let words = std::env::args_os().skip(1).map(|word| {
        word.into_string().map_err(|word| format!("the argument {word:?} is not UTF-8"))
    });
    let words = words.collect::<Result<Vec<_>>>()?;
    match (variable(ROLE).as_deref(), &words[..]) {
        (_, [flag, executable, ..]) if flag == launch::FLAG => {
            launch::take_note(executable.as_ref())
        }
        (Some("wrapper"), _) => wrapper::main(words),
        (Some("linker"), _) => link::main(words),
        (Some("guard"), [scratch]) => Ok(guard::main(scratch.as_ref())),
        _ => command(&words),
    }
}

fn command(words: &[String]) -> Result<ExitCode> {
    let arguments = arguments::parse(words)
        .map_err(|error| format!("{error}\n\n`cargo wmlin --help` lists the options."))?;
    let check = match arguments.verb {
        Verb::Test => test,
        Verb::Run => run,
        Verb::Help => {
            print!("{}", include_str!("help.txt"));
            return Ok(ExitCode::SUCCESS);
        }
        Verb::Version => {
            println!("cargo-wmlin {}", env!("CARGO_PKG_VERSION"));
            return Ok(ExitCode::SUCCESS);
        }
    };
    let reports = Reports::create(arguments.report.as_deref(), arguments.junit.as_deref())?;
    let build = Build::prepare(&arguments.request)?;
    let guard = Guard::start(&build.folder)?;
    let runner = Runner { options: &arguments.options, guard: &guard, reports };
    Ok(if check(&arguments, &build, runner)? { ExitCode::SUCCESS } else { FAILED.into() })
}

/// Tells whether the program passed.
fn run(arguments: &Arguments, build: &Build<'_>, mut runner: Runner<'_>) -> Result<bool> {
    let launch = build.program(&runner.guard.scratch)?;
    let name = launch.executable.file_name().unwrap_or_default().display().to_string();
    let program = program(name, launch, replay(arguments, "run", &arguments.request.targets));
    Ok(runner.run_main(&program, &arguments.rest)? == Verdict::Pass)
}

/// Tells whether every test passed.
fn test(arguments: &Arguments, build: &Build<'_>, mut runner: Runner<'_>) -> Result<bool> {
    let Some(targets) = build.tests()? else { return Ok(false) };
    let announce = |verb, target: &Target| {
        if !arguments.options.is_quiet {
            status(verb, &title(target));
        }
    };
    if arguments.no_run {
        targets.iter().for_each(|target| announce("Executable", target));
        return Ok(true);
    }
    let mut not_passed = Vec::new();
    for launch in build.test_launches(&runner.guard.scratch)? {
        let target = targets.iter().find(|target| target.executable == launch.executable);
        let target = target.ok_or("the build changed while it was running; try again")?;
        if target.kind == "proc-macro" {
            eprintln!("note: the unit tests of the procedural macro {} are left out", target.name);
            continue;
        }
        announce("Running", target);
        let flag = match target.kind.as_str() {
            "lib" => "--lib".into(),
            kind => format!("--{kind}={}", target.name),
        };
        let replay = replay(arguments, "test", std::slice::from_ref(&flag));
        let program = program(target.name.clone(), launch, replay);
        if arguments.list {
            runner.list_tests(&program)?;
            continue;
        }
        let verdict = runner.run_tests(&program).unwrap_or_else(|message| {
            eprintln!("error: {message}");
            Verdict::Fail
        });
        not_passed.extend((verdict != Verdict::Pass).then_some(flag));
        if verdict == Verdict::Fail && !arguments.no_fail_fast {
            break;
        }
    }
    if arguments.request.targets.is_empty() && targets.iter().any(|target| target.has_doctests) {
        eprintln!("note: doctests are left out; `cargo test --doc` runs them unchecked");
    }
    if !not_passed.is_empty() {
        eprintln!("error: not every test passed, in `{}`", not_passed.join("`, `"));
    }
    Ok(not_passed.is_empty())
}

fn program(
    name: String,
    Launch { executable, folder, variables }: Launch,
    replay: Replay,
) -> Program {
    Program { name, executable, folder, variables, replay }
}

/// A target as Cargo names it.
fn title(target: &Target) -> String {
    let here = std::env::current_dir().unwrap_or_default();
    let executable: &Path = target.executable.strip_prefix(here).unwrap_or(&target.executable);
    let unit = if matches!(&*target.kind, "test" | "bench") { "" } else { "unittests " };
    format!("{unit}{} ({})", target.source.display(), executable.display())
}

/// The choice of packages stays as it was, since it decides the features of their dependencies.
fn replay(arguments: &Arguments, verb: &str, targets: &[String]) -> Replay {
    let matters = |name: &str| {
        name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
            && (name.starts_with("WMLIN_")
                || name.starts_with("CARGO_PROFILE_")
                || name.ends_with("RUSTFLAGS")
                || name == RUNTIME_OVERRIDE)
    };
    let variables = std::env::vars_os()
        .filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?)))
        .filter(|(name, _)| matters(name))
        .chain(arguments.options.variables.iter().cloned());
    let is_chosen = matches!(variable("RUSTUP_TOOLCHAIN_SOURCE").as_deref(), Some("cli" | "env"));
    let toolchain = variable("RUSTUP_TOOLCHAIN").filter(|_| is_chosen);

    let mut words = vec!["cargo".to_owned()];
    words.extend(toolchain.map(|name| format!("+{name}")));
    words.extend(["wmlin".into(), verb.into()]);
    words.extend(arguments.request.others.iter().chain(targets).cloned());
    let folder = arguments.request.target_folder.as_ref();
    words.extend(folder.map(|folder| format!("--target-dir={}", folder.display())));
    words.extend(arguments.options.must_be_exhaustive.then(|| "--exhaustive".into()));
    words.extend(arguments.options.memory_limit_mib.map(|limit| format!("--memory-limit={limit}")));
    Replay { variables: variables.collect::<BTreeMap<_, _>>().into_iter().collect(), words }
}
