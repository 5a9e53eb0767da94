//! Results as the user reads them, in the manner of libtest.

use std::io::{IsTerminal, Write, stderr, stdout};
use std::time::Duration;

use super::filter::Test;
use super::outcome::{Outcome, Verdict};
use super::report::Record;
use crate::support::{has_colour, paint};

const CLEAR_LINE: &str = "\r\x1b[K";

/// Prints to a stream that may have been closed, as by `head`.
pub fn out(text: &str) {
    let _ = stdout().write_all(text.as_bytes()).and_then(|()| stdout().flush());
}

pub fn counted(count: u64, noun: &str) -> String {
    let digits = count.to_string();
    let groups = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy);
    format!("{} {noun}{}", groups.collect::<Vec<_>>().join(","), if count == 1 { "" } else { "s" })
}

/// The verdict in a few words, and then any notices on lines of their own.
pub fn verdict(Outcome { verdict, lines, .. }: &Outcome, colour: bool) -> String {
    let (word, code) = match verdict {
        Verdict::Pass => ("ok", "32"),
        Verdict::Fail => ("FAILED", "31"),
        Verdict::Unsupported => ("unsupported", "33"),
        Verdict::Ignored => ("ignored", "33"),
    };
    let executions = counted(lines.executions, "execution");
    let detail = match verdict {
        Verdict::Pass if lines.is_exhaustive => format!(" (all {executions})"),
        Verdict::Pass => format!(" ({executions}, not all)"),
        Verdict::Fail if !lines.kind.is_empty() => format!(" ({})", lines.kind),
        Verdict::Ignored if !lines.message.is_empty() => format!(", {}", lines.message),
        _ => String::new(),
    };
    let why = (*verdict == Verdict::Pass && !lines.message.is_empty()).then_some(&lines.message);
    let notes = why.into_iter().chain(&lines.notices);
    let notes =
        notes.map(|note| format!("    note: {}\n", note.trim_end().replace('\n', "\n    ")));
    format!("{}{detail}\n{}", paint(word, code, colour), notes.collect::<String>())
}

pub fn test_line(test: &Test, outcome: &Outcome) {
    let mode = if test.should_panic && outcome.verdict != Verdict::Ignored {
        " - should panic"
    } else {
        ""
    };
    out(&format!("test {}{mode} ... {}", test.name, verdict(outcome, has_colour(&stdout()))));
}

/// Why a test did not pass, and how to see it again.
pub fn explanation(Record { outcome, command, .. }: &Record) -> String {
    let how = if outcome.lines.seed.is_some() { "replay this execution" } else { "run it again" };
    let advice = format!("To {how}:\n    {command}");
    let advice = if outcome.verdict == Verdict::Fail { advice.as_str() } else { "" };
    let parts = [outcome.output.trim_end(), outcome.lines.message.trim_end(), advice];
    parts.iter().filter(|part| !part.is_empty()).map(|part| format!("{part}\n\n")).collect()
}

pub fn summary(records: &[Record], filtered_out: usize, time: Duration, show_output: bool) {
    let with = |verdict| records.iter().filter(move |one| one.outcome.verdict == verdict);
    let mut text = String::new();
    let sections = [("unsupported", Verdict::Unsupported), ("failures", Verdict::Fail)];
    for (title, verdict) in
        show_output.then_some(("successes", Verdict::Pass)).into_iter().chain(sections)
    {
        if with(verdict).next().is_some() {
            text += &format!("\n{title}:\n\n");
            text.extend(
                with(verdict).map(|one| format!("---- {} ----\n{}", one.name, explanation(one))),
            );
            text += &format!("{title}:\n");
            text.extend(with(verdict).map(|one| format!("    {}\n", one.name)));
        }
    }
    let [passed, failed, unsupported, ignored] =
        [Verdict::Pass, Verdict::Fail, Verdict::Unsupported, Verdict::Ignored]
            .map(|v| with(v).count());
    let exhaustive = with(Verdict::Pass).filter(|one| one.outcome.lines.is_exhaustive).count();
    let (word, code) = if failed + unsupported == 0 { ("ok", "32") } else { ("FAILED", "31") };
    out(&format!(
        "{text}\ntest result: {}. {passed} passed ({exhaustive} exhaustively); {failed} failed; \
         {unsupported} unsupported; {ignored} ignored; {filtered_out} filtered out; \
         finished in {:.2}s\n\n",
        paint(word, code, has_colour(&stdout())),
        time.as_secs_f64(),
    ));
}

/// A line on a terminal that says what is running. It is cleared before anything else is printed.
pub struct Progress {
    is_shown: bool,
}

impl Progress {
    pub fn new(is_wanted: bool) -> Self {
        let is_dumb = std::env::var_os("TERM").is_some_and(|term| term == "dumb");
        Self { is_shown: is_wanted && stderr().is_terminal() && !is_dumb }
    }

    pub fn show(&self, done: usize, all: usize, running: &[(&str, Duration)]) {
        if self.is_shown {
            let names = running.iter().map(|(name, time)| format!("{name} ({}s)", time.as_secs()));
            let names = names.collect::<Vec<_>>().join(", ");
            // Wrapping is off meanwhile, so that one line is all there is to clear.
            let line = format!("{CLEAR_LINE}\x1b[?7l   Searching {done}/{all}: {names}\x1b[?7h");
            let _ = stderr().write_all(line.as_bytes());
        }
    }

    pub fn clear(&self) {
        if self.is_shown {
            let _ = stderr().write_all(CLEAR_LINE.as_bytes());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::outcome::Lines;
    use super::*;

    #[test]
    fn a_pass_says_how_much_was_searched() {
        let pass = |text| {
            let lines = Lines::parse(text);
            verdict(&Outcome { verdict: Verdict::Pass, lines, ..Outcome::ignored("") }, false)
        };
        assert_eq!(pass("exhaustive true\nexecutions 1204\n"), "ok (all 1,204 executions)\n");
        assert_eq!(pass("executions 83000\n"), "ok (83,000 executions, not all)\n");
        assert_eq!(pass("executions 1\nnotice n\n"), "ok (1 execution, not all)\n    note: n\n");
    }
}
