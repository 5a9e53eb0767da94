//! The files of results: lines of JSON, and JUnit's XML.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use serde_json::json;

use super::outcome::{Outcome, Verdict};
use crate::support::{Context, Result};

#[derive(Default)]
pub struct Reports {
    json: Option<(PathBuf, File)>,
    junit: Option<PathBuf>,
    /// The XML of the suites that have ended.
    suites: String,
}

/// A test with its outcome, and the command that repeats it.
pub struct Record {
    pub name: String,
    pub outcome: Outcome,
    pub command: String,
}

impl Reports {
    /// Empties the files at once, so that those of an earlier run cannot pass for this one's.
    pub fn create(json: Option<&Path>, junit: Option<&Path>) -> Result<Self> {
        let create =
            |path: &Path| File::create(path).cannot("create", path).map(|f| (path.into(), f));
        let json = json.map(create).transpose()?;
        let junit = junit.map(create).transpose()?.map(|(path, _)| path);
        Ok(Self { json, junit, suites: String::new() })
    }

    pub fn add_test(&mut self, suite: &str, record: &Record) -> Result<()> {
        let Some((path, file)) = &mut self.json else { return Ok(()) };
        file.write_all(format!("{}\n", json_line(suite, record)).as_bytes()).cannot("write", path)
    }

    pub fn add_suite(&mut self, suite: &str, records: &[Record]) -> Result<()> {
        let Some(path) = &self.junit else { return Ok(()) };
        self.suites += &junit_suite(suite, records);
        let head = r#"<?xml version="1.0" encoding="UTF-8"?>"#;
        let xml = format!("{head}\n<testsuites>\n{}</testsuites>\n", self.suites);
        std::fs::write(path, xml).cannot("write", path)
    }
}

fn json_line(suite: &str, Record { name, outcome, .. }: &Record) -> serde_json::Value {
    let lines = &outcome.lines;
    let mut line = json!({
        "test": name,
        "target": suite,
        "verdict": format!("{:?}", outcome.verdict).to_lowercase(),
        "exhaustive": lines.is_exhaustive,
        "executions": lines.executions,
        "seconds": (outcome.seconds * 1000.0).round() / 1000.0,
    });
    if outcome.verdict == Verdict::Fail {
        (line["kind"], line["seed"]) = (json!(lines.kind), json!(lines.seed));
    }
    if !lines.message.is_empty() {
        line["message"] = json!(lines.message);
    }
    if !lines.notices.is_empty() {
        line["notices"] = json!(lines.notices);
    }
    line
}

fn junit_suite(suite: &str, records: &[Record]) -> String {
    let count = |verdict| records.iter().filter(|one| one.outcome.verdict == verdict).count();
    let seconds = records.iter().fold(0.0, |sum, one| sum + one.outcome.seconds);
    let suite = escape(suite);
    let mut xml = format!(
        "<testsuite name=\"{suite}\" tests=\"{}\" failures=\"{}\" errors=\"{}\" skipped=\"{}\" \
         time=\"{seconds:.3}\">\n",
        records.len(),
        count(Verdict::Fail),
        count(Verdict::Unsupported),
        count(Verdict::Ignored),
    );
    for Record { name, outcome: Outcome { verdict, lines, seconds, output }, command } in records {
        let (name, message) = (escape(name), escape(&lines.message));
        xml += &format!(
            "<testcase name=\"{name}\" classname=\"{suite}\" time=\"{seconds:.3}\">\n<properties>\
             <property name=\"exhaustive\" value=\"{}\"/>\
             <property name=\"executions\" value=\"{}\"/></properties>\n",
            lines.is_exhaustive, lines.executions,
        );
        let (kind, command, output) = (escape(&lines.kind), escape(command), escape(output));
        xml += &match verdict {
            Verdict::Pass => String::new(),
            Verdict::Ignored => format!("<skipped message=\"{message}\"/>\n"),
            Verdict::Unsupported => format!("<error type=\"unsupported\">{message}</error>\n"),
            Verdict::Fail => format!(
                "<failure type=\"{kind}\" message=\"{kind}\">{message}\n{command}</failure>\n\
                 <system-out>{output}</system-out>\n"
            ),
        };
        xml += "</testcase>\n";
    }
    xml + "</testsuite>\n"
}

fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for letter in text.chars() {
        match letter {
            '&' => escaped += "&amp;",
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '"' => escaped += "&quot;",
            '\n' | '\t' | '\r' => escaped.push(letter),
            // XML has no way to write these.
            ..' ' | '\u{fffe}' | '\u{ffff}' => escaped.push(char::REPLACEMENT_CHARACTER),
            _ => escaped.push(letter),
        }
    }
    escaped
}

#[cfg(test)]
mod tests {
    use super::*;

    fn record(verdict: Verdict, text: &str) -> Record {
        let outcome = Outcome { verdict, ..Outcome::ignored(text) };
        Record { name: text.into(), outcome, command: text.into() }
    }

    #[test]
    fn text_stays_text_in_xml() {
        let xml = junit_suite("a&b", &[record(Verdict::Fail, "</failure>\"\x1b")]);
        assert_eq!(xml.matches("</failure>").count(), 1, "{xml}");
        assert!(xml.contains("name=\"&lt;/failure&gt;&quot;\u{fffd}\" classname=\"a&amp;b\""));
    }

    #[test]
    fn junit_counts_each_verdict_apart() {
        let verdicts = [Verdict::Pass, Verdict::Unsupported, Verdict::Ignored, Verdict::Ignored];
        let xml = junit_suite("s", &verdicts.map(|verdict| record(verdict, "t")));
        assert!(xml.contains(r#"tests="4" failures="0" errors="1" skipped="2""#), "{xml}");
    }

    #[test]
    fn only_a_failure_has_a_kind_and_a_seed() {
        let failure = json_line("s", &record(Verdict::Fail, "a\nb"));
        assert!(failure["verdict"] == "fail" && failure.get("seed").is_some());
        assert!(!failure.to_string().contains('\n'));
        assert_eq!(json_line("s", &record(Verdict::Ignored, "")).get("kind"), None);
    }
}
