//! Configuring and running a model.

use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

const DEFAULT_MAX_BRANCHES: usize = 1_000;

/// The options of a model. `WMLIN_*` variables, such as `WMLIN_MODEL` and `WMLIN_REPLAY`, apply too.
#[derive(Debug)]
#[non_exhaustive]
pub struct Builder {
    /// Not enforced: an execution may have 64 threads.
    pub max_threads: usize,
    /// `LOOM_MAX_BRANCHES`. wmlin ends endless loops in its own way, so this can only fail a model
    /// that sets it below the default of 1,000, and yields more often than that before any spawn.
    pub max_branches: usize,
    /// `LOOM_MAX_PERMUTATIONS`: stop after this many executions.
    pub max_permutations: Option<usize>,
    /// `LOOM_MAX_DURATION`, in seconds: stop after this long.
    pub max_duration: Option<Duration>,
    /// `LOOM_MAX_PREEMPTIONS`: explore what loom does with at most this many preemptions.
    pub preemption_bound: Option<usize>,
    /// `LOOM_CHECKPOINT_FILE`: resume from this file, and save there. It is deleted when the search
    /// finishes or fails; a failure prints a seed that replays it.
    pub checkpoint_file: Option<PathBuf>,
    /// `LOOM_CHECKPOINT_INTERVAL`. It has no effect: `WMLIN_CHECKPOINT_INTERVAL` sets a time.
    pub checkpoint_interval: usize,
    /// Each execution starts as if with [`stop_exploring`](crate::stop_exploring).
    pub expect_explicit_explore: bool,
    /// `LOOM_LOCATION`. It has no effect: a failure always shows the place of each access.
    pub location: bool,
    /// `LOOM_LOG`. It has no effect: a failure always shows its execution. See also `WMLIN_LOG`.
    pub log: bool,
}

fn number<T: FromStr>(name: &str) -> Option<T> {
    let value = std::env::var_os(name)?;
    let parsed = value.to_str().and_then(|text| text.trim().parse().ok());
    Some(parsed.unwrap_or_else(|| panic!("{name}={value:?} is not valid: use a whole number")))
}

impl Builder {
    /// The default options, as changed by the `LOOM_*` variables.
    ///
    /// # Panics
    ///
    /// If one of those that take a number has something else.
    pub fn new() -> Builder {
        Builder {
            max_threads: crate::MAX_THREADS,
            max_branches: number("LOOM_MAX_BRANCHES").unwrap_or(DEFAULT_MAX_BRANCHES),
            max_permutations: number("LOOM_MAX_PERMUTATIONS"),
            max_duration: number("LOOM_MAX_DURATION").map(Duration::from_secs),
            preemption_bound: number("LOOM_MAX_PREEMPTIONS"),
            checkpoint_file: std::env::var_os("LOOM_CHECKPOINT_FILE").map(PathBuf::from),
            checkpoint_interval: number("LOOM_CHECKPOINT_INTERVAL").unwrap_or(20_000),
            expect_explicit_explore: false,
            location: std::env::var_os("LOOM_LOCATION").is_some(),
            log: std::env::var_os("LOOM_LOG").is_some(),
        }
    }

    /// Sets the field of the same name.
    pub fn checkpoint_file(&mut self, file: &str) -> &mut Self {
        self.checkpoint_file = Some(file.into());
        self
    }

    /// Explores `f`, and says on standard error if the search was not exhaustive.
    ///
    /// # Panics
    ///
    /// If the model fails.
    #[track_caller]
    pub fn check<F>(&self, f: F)
    where
        F: Fn() + Sync + Send + 'static,
    {
        let mut checker = wmlin::Builder::__for_loom();
        // Only a search over schedules can leave a part out, and this saves finding that out.
        if let Some(bound) =
            self.preemption_bound.or(self.expect_explicit_explore.then_some(usize::MAX))
        {
            checker = checker.preemption_bound(bound);
        }
        if let Some(executions) = self.max_permutations {
            checker = checker.max_executions(executions.max(1) as u64);
        }
        if let Some(duration) = self.max_duration {
            checker = checker.max_duration(duration);
        }
        if let Some(path) = &self.checkpoint_file {
            checker = checker.checkpoint(path);
        }
        let limit = Some(self.max_branches).filter(|&limit| limit < DEFAULT_MAX_BRANCHES);
        checker.check(|| {
            branches::start_counting(limit);
            if self.expect_explicit_explore {
                crate::stop_exploring();
            }
            f();
        });
    }
}

impl Default for Builder {
    fn default() -> Self {
        Self::new()
    }
}

/// Explores `f` with the options of [`Builder::new`].
#[track_caller]
pub fn model<F>(f: F)
where
    F: Fn() + Sync + Send + 'static,
{
    Builder::new().check(f);
}

/// The part of `max_branches` that can be enforced. Once there is a second thread, wmlin runs a
/// waiting loop for many more turns than loom does, so their counts say nothing about each other.
pub(crate) mod branches {
    use std::cell::Cell;

    // All the threads of an execution share one OS thread.
    std::thread_local!(static LEFT: Cell<Option<usize>> = const { Cell::new(None) });

    pub(super) fn start_counting(limit: Option<usize>) {
        LEFT.set(limit);
    }

    pub(crate) fn stop_counting() {
        LEFT.set(None);
    }

    #[inline]
    #[track_caller]
    pub(crate) fn count() {
        if let Some(left) = LEFT.get() {
            LEFT.set(left.checked_sub(1));
            assert!(
                left > 0,
                "the model's only thread has yielded more often than `max_branches` allows"
            );
        }
    }
}
