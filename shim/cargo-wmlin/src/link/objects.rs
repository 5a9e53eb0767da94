//! Rewrites modules on all cores, through the caches.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, OnceLock};
use std::thread;

use crate::llvm::Llvm;
use crate::rewrite::{Options, Origin, rewrite};
use crate::support::setup::Setup;
use crate::support::{Context, Result, cache, cores};

/// LLVM recurses deeply on large functions.
const STACK: usize = 64 << 20;
const OBJECT: &str = "rewritten.o";

pub struct Job<'a> {
    pub file: &'a Path,
    pub bitcode: &'a [u8],
    pub origin: Origin,
}

/// The object of each job, in order.
pub fn make(
    setup: &Setup,
    c_functions: &BTreeSet<String>,
    jobs: &[Job<'_>],
) -> Result<Vec<PathBuf>> {
    let results: Vec<_> = jobs.iter().map(|_| OnceLock::new()).collect();
    // The largest go first, so that no core is left alone with one at the end.
    let mut queue: Vec<_> = jobs.iter().zip(&results).collect();
    queue.sort_by_key(|(job, _)| Reverse(job.bitcode.len()));
    let queue = Mutex::new(queue.into_iter());
    let next = || queue.lock().expect("taking a job cannot panic").next();
    let work = || {
        while let Some((job, result)) = next() {
            result.get_or_init(|| make_one(setup, c_functions, job));
        }
    };
    thread::scope(|scope| {
        let start =
            |_| thread::Builder::new().stack_size(STACK).spawn_scoped(scope, work).map(drop);
        (0..cores()).try_for_each(start).cannot("start", "a thread")
    })?;
    results.into_iter().map(|result| result.into_inner().expect("every job has run")).collect()
}

fn make_one(setup: &Setup, c_functions: &BTreeSet<String>, job: &Job<'_>) -> Result<PathBuf> {
    let (cache, workspace) = match job.origin {
        Origin::Std => (&setup.std_objects, ""),
        _ => (&setup.crate_objects, setup.workspace.as_str()),
    };
    let options = Options { origin: job.origin, c_functions, workspace };
    let key = cache::key([setup.tools.as_bytes(), format!("{options:?}").as_bytes(), job.bitcode]);
    let folder = cache::entry(cache, &key, |folder| {
        let llvm = Llvm::load(&setup.llvm)?;
        let object = rewrite(llvm, job.bitcode, &options).cannot("rewrite", job.file)?;
        std::fs::write(folder.join(OBJECT), object).cannot("write", folder)
    })?;
    Ok(folder.join(OBJECT))
}
