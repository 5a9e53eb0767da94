use crate::child::command;
use crate::common::{Scratch, assert_usage, check_tickets, distinct, rc11, ticket_orders, tickets};
use std::fs;
use std::io::{BufRead, BufReader};
use std::process::Stdio;
use std::sync::atomic::Ordering::Relaxed;
use wmlin::sync::atomic::AtomicUsize;
use wmlin::{Builder, MemoryModel, Report, thread};

/// Resumes `step` executions at a time until the file is gone.
fn in_steps(builder: Builder, each: usize, step: u64) -> (Report, Vec<u64>) {
    let (scratch, mut seen) = (Scratch::new(), Vec::new());
    let builder = builder.checkpoint(scratch.file()).max_executions(step);
    for steps in 1.. {
        let (report, outcomes) = check_tickets(&builder, each);
        seen.extend(outcomes);
        if scratch.files() == 0 {
            return (report, seen);
        }
        assert_eq!((report.executions(), report.is_exhaustive()), (steps * step, false));
        assert!(report.to_string().contains("the rest is saved in"), "{report}");
    }
    unreachable!()
}

#[test]
fn a_search_in_steps_is_the_whole_search() {
    let all = Builder::new;
    for (builder, each, step) in [
        (all(), 1, 1),
        (all(), 2, 90),
        (all(), 3, 701),
        (all().workers(3), 3, 701),
        (all().on_progress(|_| ()), 3, 701),
    ] {
        let (report, seen) = in_steps(builder, each, step);
        assert!(report.is_exhaustive(), "{report}");
        assert_eq!([report.executions(), 3 * distinct(seen)], [3 * ticket_orders(each); 2]);
    }
}

#[test]
fn shards_and_samples_resume_too() {
    for (builder, step) in [(rc11().shard(1, 3), 100), (rc11().sample(500).workers(2), 64)] {
        let (whole, all) = check_tickets(&builder, 3);
        let (report, seen) = in_steps(builder, 3, step);
        assert_eq!((report.to_string(), distinct(seen)), (whole.to_string(), distinct(all)));
    }
}

#[test]
fn a_gap_is_remembered() {
    static COUNT: AtomicUsize = AtomicUsize::new(0);
    static DONE: AtomicUsize = AtomicUsize::new(0);
    let test = || {
        let other = thread::spawn(|| DONE.store(1, Relaxed));
        while DONE.load(Relaxed) == 0 {
            COUNT.fetch_add(1, Relaxed);
            thread::yield_now();
        }
        other.join().unwrap();
    };
    let (scratch, whole) = (Scratch::new(), Builder::new().try_check(test).unwrap());
    let builder = Builder::new().checkpoint(scratch.file()).max_executions(2);
    let mut reports = std::iter::repeat_with(|| builder.try_check(test).unwrap());
    let last = reports.find(|_| scratch.files() == 0).unwrap();
    assert!(whole.executions() > 6 && !whole.is_exhaustive(), "{whole}");
    assert_eq!(last.to_string(), whole.to_string());
}

/// Runs the child until it hangs and is killed, or ends. Returns its report if it ended.
fn run_child(variables: &[(&str, &str)], seen: &mut Vec<u64>) -> Option<String> {
    let mut child = command(variables).arg("--nocapture").stdout(Stdio::piped()).spawn().unwrap();
    let mut report = None;
    for line in BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap) {
        match line.split_once(' ') {
            Some(("outcome", outcome)) => seen.extend(outcome.parse::<u64>()),
            Some(("no" | "usage", _)) => report = Some(line),
            _ if line == "hanging" => child.kill().unwrap(),
            _ => {}
        }
    }
    child.wait().unwrap();
    report
}

#[test]
fn a_killed_search_resumes_with_nothing_lost_or_counted_twice() {
    for (workers, shards) in [("1", &["0/1"][..]), ("3", &["0/1"]), ("2", &["0/2", "1/2"])] {
        let (mut seen, mut executions) = (Vec::new(), 0);
        for shard in shards {
            let scratch = Scratch::new();
            let file = scratch.file();
            let variables = [
                ("WMLIN_CHECKPOINT", file.to_str().unwrap()),
                ("WMLIN_CHECKPOINT_INTERVAL", "0"),
                ("WMLIN_WORKERS", workers),
                ("WMLIN_SHARD", shard),
                ("EACH", "3"),
                ("LIST", "1"),
                ("HANG_AT", "1100"),
            ];
            // The first checkpoint follows the first execution; when the others come is up to the clock.
            assert_eq!(run_child(&variables, &mut seen), None);
            assert!(file.exists());
            let report = (0..3).find_map(|_| run_child(&variables, &mut seen));
            let report = report.or_else(|| run_child(&variables[..6], &mut seen)).unwrap();
            assert_eq!(report.contains("not exhaustive"), shards.len() > 1, "{report}");
            executions += report.split(' ').nth(3).unwrap().parse::<u64>().expect(&report);
            assert!(!file.exists());
        }
        assert_eq!([executions, 3 * distinct(seen)], [3 * ticket_orders(3); 2]);
    }
}

#[test]
fn a_failure_after_resuming_is_found_and_deletes_the_file() {
    let (scratch, (_, order)) = (Scratch::new(), check_tickets(&rc11(), 2));
    let (builder, test) = (rc11().checkpoint(scratch.file()), || assert_ne!(tickets(2), order[80]));
    builder.clone().max_executions(50).try_check(test).unwrap();
    let failure = builder.try_check(test).unwrap_err();
    assert_eq!(failure.seed(), rc11().try_check(test).unwrap_err().seed());
    assert_eq!(scratch.files(), 0);
}

/// A checkpoint after 50 executions of `tickets(2)`.
fn saved() -> (Scratch, Builder, Vec<u8>) {
    let scratch = Scratch::new();
    let builder = rc11().checkpoint(scratch.file());
    check_tickets(&builder.clone().max_executions(50), 2);
    let bytes = fs::read(scratch.file()).unwrap();
    (scratch, builder, bytes)
}

#[test]
fn a_damaged_file_is_refused_and_left_alone() {
    let (scratch, builder, good) = saved();
    let refused = |bytes: &[u8], cause: &str| {
        fs::write(scratch.file(), bytes).unwrap();
        assert_usage(builder.try_check(|| unreachable!()), cause);
        assert_eq!((fs::read(scratch.file()).unwrap(), scratch.files()), (bytes.to_vec(), 1));
    };
    refused(b"", "is empty");
    refused(b"{\"branches\": []}", "no checkpoint");
    refused(b"wmlin checkpoint 2\n", "has format version 2");
    for at in 20..good.len() - 1 {
        refused(&good[..at], "is damaged");
        let mut changed = good.clone();
        changed[at] ^= 1;
        refused(&changed, "is damaged");
    }
}

#[test]
fn a_foreign_file_is_refused_and_left_alone() {
    let (scratch, builder, good) = saved();
    let with = || builder.clone();
    for (other, cause) in [
        (with().memory_model(MemoryModel::Tso), "models it has Rc11, and this check has Tso"),
        (with().spurious(1), "spurious"),
        (with().max_events(1000), "other options"),
        (with().spin_limit(9), "spin_limit"),
        (with().shard(0, 2), "shard it has 0/1"),
        (with().sample(10), "scope"),
    ] {
        assert_usage(other.try_check(|| _ = tickets(2)), cause);
    }
    assert_usage(builder.try_check(|| _ = tickets(3)), "belongs to another test");
    // This one differs only after its first execution.
    let first = check_tickets(&rc11(), 2).1[0];
    let runs = std::sync::atomic::AtomicUsize::new(0);
    let later = || match runs.fetch_add(1, Relaxed) {
        0 => assert_eq!(tickets(2), first),
        _ => wmlin::sync::atomic::fence(std::sync::atomic::Ordering::SeqCst),
    };
    assert_usage(builder.try_check(later), "executions that this test does not have");
    assert_eq!(fs::read(scratch.file()).unwrap(), good);
    assert!(check_tickets(&builder, 2).0.is_exhaustive());
}

#[test]
fn a_path_that_cannot_be_written_fails_at_once() {
    let scratch = Scratch::new();
    let builder = rc11().checkpoint(scratch.0.join("missing/file"));
    assert_usage(builder.try_check(|| unreachable!()), "cannot be written");
}

#[test]
fn a_file_serves_one_check_and_a_directory_many() {
    let scratch = Scratch::new();
    let builder = rc11().checkpoint(scratch.file());
    let second = || assert_usage(builder.try_check(|| ()), "in use by another check");
    builder.check(|| std::thread::scope(|scope| scope.spawn(second).join().unwrap()));

    let builder = rc11().checkpoint(&scratch.0).max_executions(60);
    for (files, executions) in [(2, 60), (0, 90)] {
        let first = builder.try_check(|| _ = tickets(2)).unwrap();
        let second = builder.try_check(|| _ = tickets(2)).unwrap();
        assert_eq!([first.executions(), second.executions()], [executions; 2]);
        assert_eq!(scratch.files(), files);
    }
}

#[test]
fn through_the_facade_load_buffering_runs_on_without_its_checkpoint() {
    let (scratch, options) = (Scratch::new(), Builder::__for_loom().memory_model(MemoryModel::Arm));
    let options = options.load_buffering(true);
    let (report, _) = check_tickets(&options.clone().checkpoint(scratch.file()), 2);
    assert_eq!(report.executions(), check_tickets(&options, 2).0.executions());
}

/// The sample holds 130 executions of `tickets(2)` under the default options.
#[test]
fn a_stored_checkpoint_of_version_1_resumes() {
    let (scratch, sample) = (Scratch::new(), include_str!("../data/version-1.checkpoint"));
    for text in [sample.to_string(), format!("\u{feff}{}", sample.replace('\n', "\r\n"))] {
        fs::write(scratch.file(), text).unwrap();
        let (report, seen) = check_tickets(&Builder::new().checkpoint(scratch.file()), 2);
        assert_eq!(report.executions(), 270);
        assert!((140..160).contains(&seen.len()), "{} runs", seen.len());
        assert!(!report.is_exhaustive() && report.to_string().contains("another build"));
    }
}

#[test]
fn a_test_that_only_asserts_something_else_does_not_resume_the_file() {
    let (scratch, (_, order)) = (Scratch::new(), check_tickets(&rc11(), 2));
    let builder = rc11().checkpoint(scratch.file());
    builder.clone().max_executions(50).try_check(|| _ = tickets(2)).unwrap();
    assert_usage(builder.try_check(|| assert_ne!(tickets(2), order[20])), "another test");
    assert_eq!(scratch.files(), 1);
}

/// The first release wrote the sample after 17 of its 40 executions.
#[test]
fn a_stored_checkpoint_resumes_with_the_loops_and_boxes_of_its_release() {
    let (scratch, test) = (Scratch::new(), crate::back_off::back_off);
    fs::write(scratch.file(), include_str!("../data/version-1-loops.checkpoint")).unwrap();
    let builder = rc11().spurious(1).checkpoint(scratch.file());
    assert_eq!(builder.clone().max_executions(5).try_check(test).unwrap().executions(), 22);
    assert_eq!((builder.try_check(test).unwrap().executions(), scratch.files()), (40, 0));
}

#[test]
fn a_search_that_follows_back_off_resumes_whole_and_keeps_its_assumption() {
    let (scratch, test) = (Scratch::new(), crate::back_off::back_off);
    let builder = Builder::new().checkpoint(scratch.file()).max_executions(17);
    let mut reports = std::iter::repeat_with(|| builder.try_check(test).unwrap());
    let resumed = reports.find(|_| scratch.files() == 0).unwrap();
    assert_eq!(resumed.to_string(), Builder::new().try_check(test).unwrap().to_string());
    assert!(resumed.is_exhaustive() && resumed.to_string().contains("assumed"), "{resumed}");
}
