//! Checks in a process of their own, for the environment, standard error and kills.

use crate::common::{assert_usage, tickets};
use std::process::Command;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;
use wmlin::Builder;

fn setting(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|text| text.parse().unwrap())
}

/// Checks `tickets(EACH)` with the options of the environment. Each run takes `MICROS`, and run
/// number `HANG_AT` never ends.
#[test]
#[ignore = "other tests run it as a child process"]
fn child() {
    let (each, runs) = (setting("EACH").unwrap_or(2) as usize, AtomicU64::new(0));
    let (micros, hang_at) = (setting("MICROS"), setting("HANG_AT"));
    let result = Builder::new().try_check(|| {
        tracing::info!("from the test");
        let outcome = tickets(each);
        micros.inspect(|&micros| std::thread::sleep(Duration::from_micros(micros)));
        if Some(runs.fetch_add(1, Relaxed)) == hang_at {
            println!("\nhanging");
            std::thread::sleep(Duration::from_secs(600));
        }
        if setting("LIST").is_some() {
            println!("\noutcome {outcome}");
        }
    });
    match result {
        Ok(report) => println!("\n{report}"),
        Err(failure) => println!("\n{failure}"),
    }
}

pub fn command(variables: &[(&str, &str)]) -> Command {
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.args(["child::child", "--exact", "--ignored", "--show-output"]);
    command.envs(variables.iter().copied());
    command
}

/// Standard output and standard error.
pub fn output(variables: &[(&str, &str)]) -> (String, String) {
    let output = command(variables).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    (String::from_utf8(output.stdout).unwrap(), String::from_utf8(output.stderr).unwrap())
}

#[test]
fn the_environment_sets_the_options() {
    for (variable, expected) in [
        (("WMLIN_WORKERS", "3"), "no failure in 270 executions"),
        (("WMLIN_SHARD", "1/4"), "not exhaustive: this is only shard 1/4"),
        (("WMLIN_MAX_EXECUTIONS", "100"), "(90 under Tso, 10 under Arm); not exhaustive"),
        (("WMLIN_MAX_DURATION", "0ms"), "(1 under Tso); not exhaustive: the time ran out"),
        (("WMLIN_MAX_DURATION", "1.5H"), "no failure in 270 executions"),
    ] {
        let (text, _) = output(&[variable]);
        assert!(text.contains(expected), "{variable:?}: {text}");
    }
}

#[test]
fn the_log_covers_every_worker() {
    let (text, _) = output(&[("WMLIN_WORKERS", "3"), ("WMLIN_LOG", "info"), ("MICROS", "100")]);
    assert_eq!(text.matches("from the test").count(), 270);
}

#[test]
fn bad_values_are_usage_failures() {
    for (name, value, cause) in [
        ("WMLIN_WORKERS", "0", "from 1 to 1024"),
        ("WMLIN_WORKERS", "many", "from 1 to 1024"),
        ("WMLIN_SHARD", "4/4", "use 0/4 to 3/4"),
        ("WMLIN_SHARD", "0/0", "from 1 to 4096 shards"),
        ("WMLIN_SHARD", "-1/4", "use i/n"),
        ("WMLIN_SHARD", "3", "use i/n"),
        ("WMLIN_MAX_EXECUTIONS", "-1", "whole number"),
        ("WMLIN_MAX_DURATION", "-1", "number of seconds"),
        ("WMLIN_MAX_DURATION", "nan", "number of seconds"),
        ("WMLIN_CHECKPOINT_INTERVAL", "1e99h", "number of seconds"),
        ("WMLIN_PROGRESS", "maybe", "use 1, true"),
    ] {
        let (text, _) = output(&[(name, value)]);
        assert!(text.contains(&format!("usage error: {name}=")) && text.contains(cause), "{text}");
    }
    for (builder, cause) in [
        (Builder::new().workers(0), "`workers(0)` is not valid"),
        (Builder::new().workers(usize::MAX), "from 1 to 1024"),
        (Builder::new().shard(2, 2), "`shard(2, 2)` is not valid: shards count from 0"),
        (Builder::new().shard(0, 0), "from 1 to 4096 shards"),
        (Builder::new().shard(0, 2).load_buffering(true), "load buffering cannot be divided"),
        (Builder::new().checkpoint("x").load_buffering(true), "load buffering cannot be saved"),
        (Builder::new().checkpoint(""), "cannot be used"),
    ] {
        assert_usage(builder.try_check(|| unreachable!()), cause);
    }
}
