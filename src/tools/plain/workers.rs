//! Workers are processes, since a test's statics are real. Each makes a shard of the search.

use super::outcome::Outcome;
use super::search::PlainSearch;
use crate::base::result::tell;
use crate::options::Builder;
use crate::runtime::FailureKind;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};

/// What the workers share. Zeros are its start.
struct Sums {
    has_failed: AtomicBool,
    passed: AtomicU64,
    exhausted: AtomicU64,
    executions: AtomicU64,
}

fn shared_sums() -> Option<&'static Sums> {
    let (access, flags) =
        (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_SHARED | libc::MAP_ANONYMOUS);
    // SAFETY: a new mapping is zeroed, and this one is never unmapped.
    unsafe {
        let memory = libc::mmap(std::ptr::null_mut(), size_of::<Sums>(), access, flags, -1, 0);
        (memory != libc::MAP_FAILED).then(|| &*memory.cast())
    }
}

pub(super) fn check(mut options: Builder) -> Outcome {
    let count = std::mem::replace(&mut options.scale.workers, 1);
    let mut search = match PlainSearch::new(options) {
        Ok(search) => search,
        Err(message) => {
            return Outcome::Fails {
                kind: FailureKind::Usage,
                seed: String::new(),
                message,
                executions: 0,
            };
        }
    };
    // The first run also shows whether the test starts models of its own.
    if let Some(outcome) = search.begin() {
        return outcome;
    }
    let sums = (count > 1 && search.can_divide()).then(shared_sums).flatten();
    let Some(sums) = sums else {
        if count > 1 {
            tell("notice", "this search cannot be divided, so it has one worker");
        }
        return search.finish();
    };
    let mut children = Vec::new();
    for index in 0..count {
        // SAFETY: this process has one thread.
        match unsafe { libc::fork() } {
            0 => work(search.share(index, count), sums),
            child @ 1.. => children.push(child),
            _ => break,
        }
    }
    wait(&children, sums);
    let is_exhaustive = sums.exhausted.load(SeqCst) == count as u64;
    let executions = sums.executions.load(SeqCst);
    match sums.passed.load(SeqCst) == count as u64 {
        true => Outcome::Passes { executions, is_exhaustive, why: String::new() },
        false => {
            Outcome::refusal("a worker could not be started, or ended without a verdict".into())
        }
    }
}

fn work(search: PlainSearch, sums: &Sums) -> ! {
    match search.finish() {
        Outcome::Passes { executions, is_exhaustive, .. } => {
            sums.executions.fetch_add(executions, SeqCst);
            sums.exhausted.fetch_add(is_exhaustive.into(), SeqCst);
            sums.passed.fetch_add(1, SeqCst);
        }
        failure if !sums.has_failed.swap(true, SeqCst) => failure.finish(),
        _ => {}
    }
    // SAFETY: the parent reports.
    unsafe { libc::_exit(0) }
}

/// Returns when all have passed. A worker that fails has told the tool itself.
fn wait(children: &[i32], sums: &Sums) {
    let mut status = 0;
    // SAFETY: these calls concern only this process's own children, and then the process itself.
    unsafe {
        while status == 0 && libc::wait(&mut status) > 0 {}
        if status != 0 {
            // One that has been waited for already may have given up its number.
            for &child in
                children.iter().filter(|&&it| libc::waitpid(it, &mut 0, libc::WNOHANG) == 0)
            {
                libc::kill(child, libc::SIGKILL);
            }
            if sums.has_failed.load(SeqCst) {
                libc::_exit(1);
            }
        }
    }
}
