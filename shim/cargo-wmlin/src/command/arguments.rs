//! The command line: which words are Cargo's, which are libtest's, and which the tool's own.

use std::num::NonZero;
use std::path::PathBuf;

use lexopt::Arg::{Long, Short, Value};
use lexopt::{Parser, ValueExt};

use crate::build::Request;
use crate::run::{Options, duration};
use crate::support::HOST;

type Result<T> = std::result::Result<T, lexopt::Error>;

/// Cargo's flags, with `=` after those that take a value.
const TARGET_FLAGS: &[&str] = &[
    "lib",
    "bins",
    "bin=",
    "examples",
    "example=",
    "tests",
    "test=",
    "benches",
    "bench=",
    "all-targets",
];
const CARGO_FLAGS: &[&str] = &[
    "package=",
    "workspace",
    "all",
    "exclude=",
    "features=",
    "all-features",
    "no-default-features",
    "release",
    "profile=",
    "jobs=",
    "manifest-path=",
    "lockfile-path=",
    "ignore-rust-version",
    "locked",
    "offline",
    "frozen",
    "config=",
    "color=",
    "verbose",
    "timings",
    "future-incompat-report",
];
/// Flags that stand for the variable `WMLIN_<FLAG>`.
const VARIABLE_FLAGS: &[&str] = &[
    "model=",
    "replay=",
    "max-duration=",
    "samples=",
    "preemption-bound=",
    "workers=",
    "shard=",
    "time=",
    "advice",
    "leaks",
];
const SHORT_FLAGS: &[(char, &str)] = &[
    ('p', "package"),
    ('F', "features"),
    ('r', "release"),
    ('j', "jobs"),
    ('v', "verbose"),
    ('q', "quiet"),
    ('h', "help"),
    ('V', "version"),
];

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Verb {
    Test,
    Run,
    #[default]
    Help,
    Version,
}

#[derive(Default)]
pub struct Arguments {
    pub verb: Verb,
    pub request: Request,
    pub options: Options,
    pub report: Option<PathBuf>,
    pub junit: Option<PathBuf>,
    pub list: bool,
    pub no_run: bool,
    pub no_fail_fast: bool,
    /// Those of the program, for `run`.
    pub rest: Vec<String>,
}

pub fn parse(words: &[String]) -> Result<Arguments> {
    // Cargo passes the name of the subcommand on.
    let words = words.strip_prefix(&["wmlin".to_owned()]).unwrap_or(words);
    let (verb, words) = words.split_first().ok_or("expected `test` or `run`")?;
    let verb = match verb.as_str() {
        "test" | "t" => Verb::Test,
        "run" | "r" => Verb::Run,
        "help" | "--help" | "-h" => Verb::Help,
        "--version" | "-V" => Verb::Version,
        other => return Err(format!("expected `test` or `run`, not `{other}`").into()),
    };
    let mut arguments = Arguments { verb, ..Arguments::default() };
    let mut words = words.to_vec();
    // libtest's flags have no names in common with Cargo's, so either side takes both.
    if let Some(at) = words.iter().position(|word| word == "--").filter(|_| verb == Verb::Test) {
        words.remove(at);
    }
    let mut parser = Parser::from_args(words);
    while let Some(argument) = parser.next()? {
        let name = match argument {
            Value(first) if verb == Verb::Run => {
                let rest = [first].into_iter().chain(parser.raw_args()?);
                arguments.rest = rest.map(ValueExt::string).collect::<Result<_>>()?;
                break;
            }
            Value(filter) => {
                arguments.options.filter.wanted.push(filter.string()?);
                continue;
            }
            Short('Z') => {
                arguments.request.others.push(format!("-Z{}", parser.value()?.string()?));
                continue;
            }
            Short(letter) => match SHORT_FLAGS.iter().find(|(short, _)| *short == letter) {
                Some((_, name)) => (*name).to_owned(),
                None => return Err(argument.unexpected()),
            },
            Long(name) => name.to_owned(),
        };
        if !(arguments.take(&name, &mut parser)?
            || verb == Verb::Test && arguments.take_for_tests(&name, &mut parser)?)
        {
            return Err(Long(&name).unexpected());
        }
    }
    if arguments.options.filter.only_ignored && arguments.options.filter.include_ignored {
        return Err("--ignored and --include-ignored exclude each other".into());
    }
    Ok(arguments)
}

/// If a table has this flag, its value if it takes one.
fn look_up(table: &[&str], name: &str, parser: &mut Parser) -> Result<Option<Option<String>>> {
    match table.iter().find(|flag| flag.trim_end_matches('=') == name) {
        None => Ok(None),
        Some(flag) if flag.ends_with('=') => Ok(Some(Some(parser.value()?.string()?))),
        Some(_) => Ok(Some(None)),
    }
}

fn positive<T: std::str::FromStr>(name: &str, parser: &mut Parser) -> Result<T> {
    let text = parser.value()?.string()?;
    text.parse().map_err(|_| format!("--{name} needs a number above 0, not {text:?}").into())
}

impl Arguments {
    /// Takes a flag of both verbs, if this is one.
    fn take(&mut self, name: &str, parser: &mut Parser) -> Result<bool> {
        let word = |value: Option<String>| match value {
            Some(value) => format!("--{name}={value}"),
            None => format!("--{name}"),
        };
        if let Some(value) = look_up(TARGET_FLAGS, name, parser)? {
            self.request.targets.push(word(value));
        } else if let Some(value) = look_up(CARGO_FLAGS, name, parser)? {
            self.request.others.push(word(value));
        } else if let Some(value) = look_up(VARIABLE_FLAGS, name, parser)? {
            let value = value.unwrap_or_else(|| "1".into());
            if name == "max-duration" && duration(&value).is_none() {
                return Err(
                    format!("--{name} needs a time such as 90 or 10m, not {value:?}").into()
                );
            }
            let variable = format!("WMLIN_{}", name.to_uppercase().replace('-', "_"));
            self.options.variables.retain(|(earlier, _)| *earlier != variable);
            self.options.variables.push((variable, value));
        } else {
            match name {
                "help" => self.verb = Verb::Help,
                "version" => self.verb = Verb::Version,
                "quiet" if self.options.is_quiet => {}
                "quiet" => {
                    self.options.is_quiet = true;
                    self.request.others.push(word(None));
                }
                "exhaustive" => self.options.must_be_exhaustive = true,
                "report" => self.report = Some(parser.value()?.into()),
                "junit" => self.junit = Some(parser.value()?.into()),
                "memory-limit" => {
                    self.options.memory_limit_mib =
                        Some(positive::<NonZero<_>>(name, parser)?.get());
                }
                "target-dir" => self.request.target_folder = Some(parser.value()?.into()),
                "target" => {
                    let target = parser.value()?.string()?;
                    if target != HOST && target != "host-tuple" {
                        return Err(format!(
                            "cannot check {target}, only {HOST}; elsewhere, use the crate wmlin-shim"
                        )
                        .into());
                    }
                }
                _ => return Ok(false),
            }
        }
        Ok(true)
    }

    fn take_for_tests(&mut self, name: &str, parser: &mut Parser) -> Result<bool> {
        let options = &mut self.options;
        match name {
            "exact" => options.filter.is_exact = true,
            "skip" => options.filter.skipped.push(parser.value()?.string()?),
            "ignored" => options.filter.only_ignored = true,
            "include-ignored" => options.filter.include_ignored = true,
            "nocapture" | "no-capture" => options.no_capture = true,
            "show-output" => options.show_output = true,
            "test-threads" => options.threads = Some(positive::<NonZero<_>>(name, parser)?.get()),
            "list" => self.list = true,
            "no-run" => self.no_run = true,
            "no-fail-fast" => self.no_fail_fast = true,
            "doc" => return Err("doctests cannot be checked; make the example a #[test]".into()),
            _ => return Ok(false),
        }
        Ok(true)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parsed(line: &str) -> Arguments {
        parse(&line.split(' ').map(String::from).collect::<Vec<_>>()).unwrap()
    }

    #[test]
    fn each_word_goes_to_its_owner() {
        let all = parsed("wmlin test -rp a one --test t --max-duration=2 -- --exact two --leaks");
        assert_eq!(all.request.others, ["--release", "--package=a"]);
        assert_eq!(all.request.targets, ["--test=t"]);
        assert_eq!(all.options.filter.wanted, ["one", "two"]);
        assert!(all.options.filter.is_exact);
        let variables = [("WMLIN_MAX_DURATION", "2"), ("WMLIN_LEAKS", "1")];
        assert_eq!(all.options.variables, variables.map(|(n, v)| (n.to_owned(), v.to_owned())));
    }

    #[test]
    fn a_program_gets_all_that_follows() {
        assert_eq!(parsed("run --bin b -- --help -- x").rest, ["--help", "--", "x"]);
        assert_eq!(parsed("run x --leaks").rest, ["x", "--leaks"]);
    }
}
