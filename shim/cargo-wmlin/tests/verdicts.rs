//! The verdicts on the ordinary tests of `checks/plain`, and on the example.

#![cfg(supported)]

use std::path::Path;
use std::process::Command;

use serde_json::Value;

/// The lines of the report, and what was printed.
fn check(package: &str, report: &str, arguments: &[&str]) -> (Vec<Value>, String) {
    let scratch = Path::new(env!("CARGO_TARGET_TMPDIR"));
    let report = scratch.join(format!("{report}.jsonl"));
    let mut command = Command::new(env!("CARGO_BIN_EXE_cargo-wmlin"));
    command.args(["wmlin", "test", "--report"]).arg(&report).args(arguments);
    command.current_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(package));
    let output = command.env("CARGO_TARGET_DIR", scratch).output().unwrap();
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    let lines = std::fs::read_to_string(report).unwrap_or_else(|_| panic!("{text}"));
    let lines: Vec<Value> = lines.lines().map(|line| line.parse().unwrap()).collect();
    let has_passed = lines.iter().all(|line| line["verdict"] == "pass");
    assert_eq!(output.status.success(), has_passed && !lines.is_empty(), "{text}");
    (lines, text)
}

fn plain(report: &str, arguments: &[&str]) -> (Vec<Value>, String) {
    check("checks/plain", report, arguments)
}

fn assert_is_as_named(line: &Value, text: &str) {
    let (module, name) = line["test"].as_str().unwrap().split_once("::").unwrap();
    let found = match line["verdict"].as_str().unwrap() {
        "pass" if line["exhaustive"] == true => "exhaustive".into(),
        "pass" => "sampled".into(),
        "fail" => line["kind"].as_str().unwrap().replace(' ', "_"),
        other => other.into(),
    };
    assert_eq!(found, module, "{line}\n{text}");
    if let Some(Ok(count)) = name.rsplit_once("_in_").map(|(_, count)| count.parse::<u64>()) {
        assert_eq!(line["executions"], count, "{line}");
    }
}

#[test]
fn each_failure_is_found_and_replays_from_its_seed() {
    let (lines, text) = plain("failures", &["--leaks", "--skip=exhaustive::", "--skip=sampled::"]);
    assert!(lines.len() > 40, "{text}");
    for line in &lines {
        assert_is_as_named(line, &text);
        if let (Some(seed), Some(test)) = (line["seed"].as_str(), line["test"].as_str()) {
            let (again, text) = plain("replay", &["--leaks", "--replay", seed, "--exact", test]);
            assert_is_as_named(&again[0], &text);
            assert_eq!(
                (&again[0]["executions"], &again[0]["seed"]),
                (&1.into(), &line["seed"]),
                "{text}"
            );
        }
    }
}

#[test]
fn each_pass_is_exhaustive_with_the_same_count_on_workers() {
    let counts = ["1", "2"].map(|workers| {
        let (lines, text) = plain("passes", &["--leaks", "--workers", workers, "exhaustive::"]);
        assert!(lines.len() > 15, "{text}");
        lines.iter().for_each(|line| assert_is_as_named(line, &text));
        let mut counts: Vec<_> =
            lines.iter().map(|it| format!("{} {}", it["test"], it["executions"])).collect();
        counts.sort();
        counts
    });
    assert_eq!(counts[0], counts[1]);
}

#[test]
fn what_is_only_sampled_says_so() {
    let (lines, text) = plain("sampled", &["--max-duration=1", "sampled::"]);
    assert_eq!(lines.len(), 9, "{text}");
    lines.iter().for_each(|line| assert_is_as_named(line, &text));
    let (lines, _) = plain("sampled", &["--exhaustive", "a_call_into_c"]);
    assert_eq!(lines[0]["verdict"], "fail");
}

#[test]
fn the_options_change_the_search() {
    let verdict = |arguments: &[&str]| plain("options", arguments).0[0]["verdict"].clone();
    assert_eq!(verdict(&["--model=sc", "panic::store_buffering"]), "pass");
    assert_eq!(verdict(&["--model=tso", "panic::store_buffering"]), "fail");
    assert_eq!(verdict(&["--time=any", "sleeps_end_in_the_order_of_time"]), "fail");
    assert_eq!(verdict(&["--preemption-bound=1", "a_lost_update"]), "fail");
    assert_eq!(verdict(&["--samples=500", "a_lost_update"]), "fail");
    assert_eq!(verdict(&["a_forgotten_box"]), "pass");
    let shard =
        |shard| plain("options", &["--shard", shard, "in_6"]).0[0]["executions"].as_u64().unwrap();
    assert_eq!(shard("0/2") + shard("1/2"), 6);
}

/// A stream's seed holds only the number from which its choices follow.
#[test]
fn a_stored_seed_of_a_stream_replays() {
    let test = "data_race::after_more_events_than_a_graph_holds";
    let (lines, text) = plain("stored", &["--replay=s1-00073rcv", "--exact", test]);
    assert_is_as_named(&lines[0], &text);
    assert_eq!(lines[0]["executions"], 1);
}

#[test]
fn the_examples_bug_is_shown_by_its_lines_and_advice_mends_it() {
    let (lines, text) = check("../../examples/mailbox", "example", &["--advice", "arrives"]);
    assert_eq!(lines[0]["kind"], "data race", "{text}");
    for phrase in ["a write by thread 1 at src/lib.rs:26", "src/lib.rs:27", "Relaxed -> Release"] {
        assert!(text.contains(phrase), "{phrase:?} is not in\n{text}");
    }
}
