//! What came of a test: the lines that the runtime wrote, and the way that its process ended.

use std::os::unix::process::ExitStatusExt;

use super::process::Ending;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    Pass,
    Fail,
    Unsupported,
    Ignored,
}

#[derive(Debug, Default)]
pub struct Lines {
    verdict: Option<Verdict>,
    pub is_exhaustive: bool,
    pub executions: u64,
    pub kind: String,
    pub seed: Option<String>,
    pub message: String,
    pub notices: Vec<String>,
    /// The test starts models of its own, which have their own limits.
    pub is_native: bool,
}

#[derive(Debug)]
pub struct Outcome {
    pub verdict: Verdict,
    pub lines: Lines,
    pub seconds: f64,
    /// What the process printed, if that was captured.
    pub output: String,
}

impl Lines {
    pub fn parse(text: &str) -> Self {
        let mut lines = Self::default();
        // A line without its end was cut short.
        for line in text.split_inclusive('\n').filter_map(|line| line.strip_suffix('\n')) {
            let (key, value) = line.split_once(' ').unwrap_or((line, ""));
            let value = unescape(value);
            match key {
                "verdict" => {
                    lines.verdict = match value.as_str() {
                        "pass" => Some(Verdict::Pass),
                        "fail" => Some(Verdict::Fail),
                        "unsupported" => Some(Verdict::Unsupported),
                        _ => None,
                    };
                }
                "exhaustive" => lines.is_exhaustive = value == "true",
                "executions" => lines.executions = value.parse().unwrap_or(0),
                "kind" => lines.kind = value,
                "seed" => lines.seed = Some(value).filter(|seed| !seed.is_empty()),
                "message" => lines.message = value,
                "notice" if !lines.notices.contains(&value) => lines.notices.push(value),
                "native" => lines.is_native = value == "true",
                _ => {}
            }
        }
        lines
    }
}

fn unescape(text: &str) -> String {
    text.split(r"\\").map(|part| part.replace(r"\n", "\n")).collect::<Vec<_>>().join(r"\")
}

impl Outcome {
    pub fn ignored(why: &str) -> Self {
        let lines = Lines { message: why.into(), ..Lines::default() };
        Self { verdict: Verdict::Ignored, lines, seconds: 0.0, output: String::new() }
    }

    pub fn judge(mut lines: Lines, ending: &Ending, must_be_exhaustive: bool) -> Self {
        let ended_well = matches!(ending, Ending::Exited(status) if status.success());
        let verdict = match lines.verdict {
            Some(Verdict::Pass) if ended_well && must_be_exhaustive && !lines.is_exhaustive => {
                let why = if lines.message.is_empty() { "" } else { ": " };
                lines.message = format!("the search was not exhaustive{why}{}", lines.message);
                (lines.kind, lines.seed) = ("not exhaustive".into(), None);
                Verdict::Fail
            }
            Some(verdict) if ended_well || verdict != Verdict::Pass => verdict,
            _ => {
                let (kind, cause) = cause(ending);
                (lines.kind, lines.message, lines.is_exhaustive) = (kind.into(), cause, false);
                Verdict::Fail
            }
        };
        Self { verdict, lines, seconds: 0.0, output: String::new() }
    }
}

/// The kind of failure of a process that gave no verdict, and its cause.
fn cause(ending: &Ending) -> (&'static str, String) {
    match ending {
        Ending::NotStarted(cause) => ("not started", cause.clone()),
        Ending::TooSlow(limit) => (
            "timeout",
            format!(
                "the test was killed after {limit:.0?}, far past its budget. It may be in an \
                 endless loop that touches no shared memory, or blocked in a system call. \
                 --max-duration gives it longer."
            ),
        ),
        Ending::TooLarge(limit) => (
            "out of memory",
            format!(
                "the test was killed for using over {} MiB of memory. --memory-limit allows more.",
                limit >> 20
            ),
        ),
        Ending::Exited(status) => match (status.signal(), status.code().unwrap_or(0)) {
            (None, code) => {
                ("exit", format!("the test exited with status {code} before it was checked"))
            }
            (Some(signal), _) => {
                let hint = match signal {
                    libc::SIGSEGV | libc::SIGBUS => ": a bad address, or a stack overflow",
                    libc::SIGKILL => ", perhaps because the machine ran out of memory",
                    _ => "",
                };
                ("crash", format!("the test was ended by {status}{hint}"))
            }
        },
    }
}

#[cfg(test)]
mod tests {
    use std::process::ExitStatus;

    use super::*;

    fn judge(text: &str, wait_status: i32, must_be_exhaustive: bool) -> (Verdict, String) {
        let ending = Ending::Exited(ExitStatus::from_raw(wait_status));
        let outcome = Outcome::judge(Lines::parse(text), &ending, must_be_exhaustive);
        (outcome.verdict, outcome.lines.kind)
    }

    #[test]
    fn later_lines_replace_but_notices_accumulate() {
        let lines = Lines::parse("executions 1\nnotice a\nnew key\nexecutions 7\nnotice b\n");
        assert_eq!((lines.executions, lines.notices), (7, vec!["a".into(), "b".into()]));
    }

    #[test]
    fn escapes_are_undone_once() {
        assert_eq!(Lines::parse("message a\\nb\\\\n\\\\\\n\n").message, "a\nb\\n\\\n");
    }

    #[test]
    fn nothing_passes_without_a_whole_verdict_and_a_clean_exit() {
        assert_eq!(judge("verdict pass\n", 0, false).0, Verdict::Pass);
        assert_eq!(judge("", 0, false), (Verdict::Fail, "exit".into()));
        assert_eq!(judge("verdict pass", 0, false), (Verdict::Fail, "exit".into()));
        assert_eq!(judge("verdict pass\n", libc::SIGSEGV, false), (Verdict::Fail, "crash".into()));
    }

    #[test]
    fn the_runtimes_failure_outlasts_a_crash() {
        let failure = judge("kind data race\nverdict fail\n", libc::SIGABRT, false);
        assert_eq!(failure, (Verdict::Fail, "data race".into()));
        assert_eq!(judge("verdict unsupported\n", 1 << 8, false).0, Verdict::Unsupported);
    }

    #[test]
    fn a_partial_search_fails_on_request() {
        assert_eq!(judge("verdict pass\n", 0, true), (Verdict::Fail, "not exhaustive".into()));
        assert_eq!(judge("exhaustive true\nverdict pass\n", 0, true).0, Verdict::Pass);
    }
}
