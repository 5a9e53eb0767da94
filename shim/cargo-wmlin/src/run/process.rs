//! Runs one process in a group of its own, within limits of time and memory.

use std::fs;
use std::io::{self, PipeReader, Read};
use std::os::fd::AsRawFd;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus};
use std::time::{Duration, Instant};

use super::guard::Guard;

const TICK: Duration = Duration::from_millis(50);
/// How much is kept from the start of a process's output, and from its end.
const KEPT: usize = 64 << 10;

pub enum Ending {
    Exited(ExitStatus),
    TooSlow(Duration),
    TooLarge(u64),
    NotStarted(String),
}

pub struct Limits<'a> {
    pub time: Duration,
    /// Asked once the time is up.
    pub is_exempt_from_time: &'a dyn Fn() -> bool,
    /// Resident bytes, for each process.
    pub memory: u64,
}

/// Returns how it ended, and what it printed if that is captured.
pub fn run(
    command: Command,
    guard: &Guard,
    limits: &Limits<'_>,
    capture: bool,
) -> (Ending, String) {
    let program = command.get_program().display().to_string();
    let mut output = Output::default();
    let ending = start(command, capture, &mut output).and_then(|mut child| {
        guard.watch(child.id());
        let ending = watch(&mut child, limits, &mut output);
        guard.end(child.id());
        // It may have left its group.
        let _ = child.kill();
        child.wait()?;
        ending
    });
    let deadline = Instant::now() + 20 * TICK;
    while output.read(Duration::ZERO) && Instant::now() < deadline {}
    let failed = |cause| Ending::NotStarted(format!("cannot run {program}: {cause}"));
    (ending.unwrap_or_else(failed), output.into_text())
}

fn start(mut command: Command, capture: bool, output: &mut Output) -> io::Result<Child> {
    if capture {
        let (reader, writer) = io::pipe()?;
        command.stdout(writer.try_clone()?).stderr(writer);
        output.pipe = Some(reader);
    }
    let end_with_parent = || {
        // SAFETY: It takes no pointers.
        unsafe { libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL) };
        Ok(())
    };
    // SAFETY: The closure makes one system call, which is safe between fork and exec.
    unsafe { command.pre_exec(end_with_parent) }.process_group(0).spawn()
}

fn watch(child: &mut Child, limits: &Limits<'_>, output: &mut Output) -> io::Result<Ending> {
    let (start, mut is_exempt) = (Instant::now(), false);
    let (mut next_check, mut nap) = (start + TICK, Duration::from_micros(100));
    loop {
        if output.pipe.is_some() {
            output.read(TICK);
        } else {
            std::thread::sleep(nap);
            nap = TICK.min(2 * nap);
        }
        if let Some(status) = child.try_wait()? {
            return Ok(Ending::Exited(status));
        }
        if Instant::now() < next_check {
            continue;
        }
        next_check = Instant::now() + TICK;
        if largest_process(child.id()) > limits.memory {
            return Ok(Ending::TooLarge(limits.memory));
        }
        if !is_exempt && start.elapsed() > limits.time {
            is_exempt = (limits.is_exempt_from_time)();
            if !is_exempt {
                return Ok(Ending::TooSlow(limits.time));
            }
        }
    }
}

/// The resident bytes of a process or of a descendant, whichever has most.
fn largest_process(id: u32) -> u64 {
    const PAGE: u64 = 4096;
    let numbers = |path| -> Vec<u64> {
        let text = fs::read_to_string(path).unwrap_or_default();
        text.split_whitespace().filter_map(|number| number.parse().ok()).collect()
    };
    let own = numbers(format!("/proc/{id}/statm").into()).get(1).map_or(0, |pages| pages * PAGE);
    let threads = fs::read_dir(format!("/proc/{id}/task")).into_iter().flatten().flatten();
    let children = threads.flat_map(|thread| numbers(thread.path().join("children")));
    children.map(|child| largest_process(child as u32)).fold(own, u64::max)
}

/// The start and the end of what a process prints, since every execution prints again.
#[derive(Default)]
struct Output {
    pipe: Option<PipeReader>,
    bytes: Vec<u8>,
    left_out: usize,
}

impl Output {
    /// Waits for more, and tells whether any came.
    fn read(&mut self, patience: Duration) -> bool {
        let Some(pipe) = &mut self.pipe else { return false };
        let mut wanted = libc::pollfd { fd: pipe.as_raw_fd(), events: libc::POLLIN, revents: 0 };
        // SAFETY: The pointer is to one `pollfd`.
        if unsafe { libc::poll(&mut wanted, 1, patience.as_millis() as i32) } <= 0 {
            return false;
        }
        let mut buffer = [0; 16 << 10];
        let count = pipe.read(&mut buffer).unwrap_or(0);
        if count == 0 {
            self.pipe = None;
        }
        self.bytes.extend_from_slice(&buffer[..count]);
        if self.bytes.len() > 3 * KEPT {
            self.left_out += self.bytes.drain(KEPT..self.bytes.len() - KEPT).len();
        }
        count > 0
    }

    fn into_text(mut self) -> String {
        if self.left_out > 0 {
            let gap = format!("\n[{} bytes are left out]\n", self.left_out);
            self.bytes.splice(KEPT..KEPT, gap.into_bytes());
        }
        String::from_utf8_lossy(&self.bytes).into_owned()
    }
}
