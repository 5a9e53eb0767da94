//! CPU time (user plus system) and peak memory.

use std::process::Command;

#[derive(Clone, Copy)]
pub struct Measurement {
    pub executions: u64,
    pub seconds: f64,
    pub peak_mib: f64,
}

fn usage(who: libc::c_int) -> (f64, f64) {
    // SAFETY: `rusage` is plain numbers, and the call fills it in.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(who, &mut usage);
        usage
    };
    let seconds = |time: libc::timeval| time.tv_sec as f64 + time.tv_usec as f64 / 1e6;
    let kib = usage.ru_maxrss as f64 / if cfg!(target_os = "macos") { 1024.0 } else { 1.0 };
    (seconds(usage.ru_utime) + seconds(usage.ru_stime), kib / 1024.0)
}

/// Linux's `getrusage` counts what the parent held when it started this process, too.
fn own_peak_mib() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kib = status.split_once("VmHWM:")?.1.split_whitespace().next()?;
    Some(kib.parse::<f64>().ok()? / 1024.0)
}

/// Times `search`, which returns its number of executions.
pub fn here(search: impl FnOnce() -> u64) -> Measurement {
    let (before, _) = usage(libc::RUSAGE_SELF);
    let executions = search();
    let (after, peak_mib) = usage(libc::RUSAGE_SELF);
    Measurement {
        executions,
        seconds: after - before,
        peak_mib: own_peak_mib().unwrap_or(peak_mib),
    }
}

/// Runs `command` to its end, and returns its output and CPU time.
pub fn command(command: &mut Command) -> (String, f64) {
    let (before, _) = usage(libc::RUSAGE_CHILDREN);
    let output = command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    let text = [output.stdout, output.stderr].concat();
    let text = String::from_utf8_lossy(&text).into_owned();
    assert!(output.status.success(), "{command:?} failed:\n{text}");
    (text, usage(libc::RUSAGE_CHILDREN).0 - before)
}

/// Runs one workload in a new process, so that it starts cold and its peak memory is its own.
/// `checker` is `loom`, or a memory model.
pub fn in_new_process(checker: &str, workload: &str, size: usize) -> Measurement {
    let mut child = Command::new(std::env::current_exe().expect("the benchmark's own path"));
    Measurement::read(&command(child.args(["--one", checker, workload, &size.to_string()])).0)
}

/// The median of five runs by time.
pub fn median(mut run: impl FnMut() -> Measurement) -> Measurement {
    let mut runs: [Measurement; 5] = std::array::from_fn(|_| run());
    runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    runs[2]
}

/// The fastest of seven runs of each case. The cases take turns, so that a slow spell of the
/// machine hits them alike.
pub fn fastest<T, const N: usize>(
    cases: [T; N],
    run: impl Fn(&T) -> Measurement,
) -> [Measurement; N] {
    let mut best = cases.each_ref().map(&run);
    for _ in 1..7 {
        for (best, case) in best.iter_mut().zip(&cases) {
            *best = std::cmp::min_by(*best, run(case), |a, b| a.seconds.total_cmp(&b.seconds));
        }
    }
    best
}

pub fn geometric_mean(ratios: &[f64]) -> f64 {
    (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp()
}

impl Measurement {
    /// For the parent process.
    pub fn print(&self) {
        println!("{} {} {}", self.executions, self.seconds, self.peak_mib);
    }

    pub fn read(text: &str) -> Self {
        let numbers: Vec<f64> = text.split_whitespace().map_while(|it| it.parse().ok()).collect();
        let [executions, seconds, peak_mib] = numbers[..] else { panic!("unexpected: {text}") };
        Measurement { executions: executions as u64, seconds, peak_mib }
    }

    pub fn microseconds_each(&self) -> f64 {
        self.seconds * 1e6 / self.executions as f64
    }
}
