//! Rewrites modules on all cores, through the caches.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, OnceLock};
use std::thread;

use crate::llvm::Llvm;
use crate::rewrite::{Options, Origin, back_off, rewrite};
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

/// The functions of one job that others should inline.
struct Extract<'a> {
    of: &'a [u8],
    symbols: String,
    bitcode: Vec<u8>,
}

/// The object of each job, in order.
pub fn make(
    setup: &Setup,
    c_functions: &BTreeSet<String>,
    jobs: &[Job<'_>],
) -> Result<Vec<PathBuf>> {
    let extracts: Vec<_> =
        on_all_cores(jobs, |job| extract(setup, job))?.into_iter().flatten().collect();
    on_all_cores(jobs, |job| make_one(setup, c_functions, &extracts, job))
}

fn on_all_cores<'a, T: Send + Sync>(
    jobs: &[Job<'a>],
    work: impl Fn(&Job<'a>) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let results: Vec<_> = jobs.iter().map(|_| OnceLock::new()).collect();
    // The largest go first, so that no core is left alone with one at the end.
    let mut queue: Vec<_> = jobs.iter().zip(&results).collect();
    queue.sort_by_key(|(job, _)| Reverse(job.bitcode.len()));
    let queue = Mutex::new(queue.into_iter());
    let next = || queue.lock().expect("taking a job cannot panic").next();
    let work = || {
        while let Some((job, result)) = next() {
            result.get_or_init(|| work(job));
        }
    };
    thread::scope(|scope| {
        let start =
            |_| thread::Builder::new().stack_size(STACK).spawn_scoped(scope, work).map(drop);
        (0..cores()).try_for_each(start).cannot("start", "a thread")
    })?;
    results.into_iter().map(|result| result.into_inner().expect("every job has run")).collect()
}

/// Bitcode holds its symbols as they are, so it need not be parsed to rule one out.
fn may_name(job: &Job<'_>, symbol: &str) -> bool {
    let (all, part) = (job.bitcode, symbol.as_bytes());
    // SAFETY: each pointer comes with its length.
    let find = || unsafe {
        libc::memmem(all.as_ptr().cast(), all.len(), part.as_ptr().cast(), part.len())
    };
    job.origin == Origin::Crate && !find().is_null()
}

fn extract<'a>(setup: &Setup, job: &Job<'a>) -> Result<Option<Extract<'a>>> {
    const FILES: [&str; 2] = ["symbols", "extract.bc"];
    if !back_off::SYMBOLS.iter().any(|symbol| may_name(job, symbol)) {
        return Ok(None);
    }
    let key = cache::key([setup.tools.as_bytes(), b"back-off", job.bitcode]);
    let folder = cache::entry(&setup.crate_objects, &key, |folder| {
        let extracted = back_off::extract(Llvm::load(&setup.llvm)?, job.bitcode);
        let (symbols, bitcode) = extracted.cannot("rewrite", job.file)?;
        std::fs::write(folder.join(FILES[0]), symbols.join("\n")).cannot("write", folder)?;
        std::fs::write(folder.join(FILES[1]), bitcode).cannot("write", folder)
    })?;
    let symbols = std::fs::read_to_string(folder.join(FILES[0])).cannot("read", &folder)?;
    let bitcode = std::fs::read(folder.join(FILES[1])).cannot("read", &folder)?;
    Ok(Some(Extract { of: job.bitcode, symbols, bitcode }))
}

fn make_one(
    setup: &Setup,
    c_functions: &BTreeSet<String>,
    extracts: &[Extract<'_>],
    job: &Job<'_>,
) -> Result<PathBuf> {
    let is_called = |it: &&Extract<'_>| {
        !std::ptr::eq(it.of, job.bitcode) && it.symbols.lines().any(|symbol| may_name(job, symbol))
    };
    let imports: Vec<_> = extracts.iter().filter(is_called).map(|it| &it.bitcode[..]).collect();
    let (cache, workspace) = match job.origin {
        Origin::Std => (&setup.std_objects, ""),
        _ => (&setup.crate_objects, setup.workspace.as_str()),
    };
    let options = Options { origin: job.origin, c_functions, workspace };
    let settings = format!("{options:?}");
    let key = cache::key(
        [setup.tools.as_bytes(), settings.as_bytes(), job.bitcode].iter().chain(&imports),
    );
    let folder = cache::entry(cache, &key, |folder| {
        let llvm = Llvm::load(&setup.llvm)?;
        let object = rewrite(llvm, job.bitcode, &imports, &options).cannot("rewrite", job.file)?;
        std::fs::write(folder.join(OBJECT), object).cannot("write", folder)
    })?;
    Ok(folder.join(OBJECT))
}
