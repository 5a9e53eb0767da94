//! The options for large searches.

use super::builder::{Builder, within};
use super::env::Env;
use crate::base::setters;
use crate::report::Progress;
use crate::runtime::Settings;
use std::fmt;
use std::panic::AssertUnwindSafe;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

const MAX_WORKERS: usize = 1024;
const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(10);

/// Wrapped so that a `Builder` can still be used inside `catch_unwind`.
#[derive(Clone)]
pub(crate) struct Observer(pub Arc<AssertUnwindSafe<Box<Callback>>>);

type Callback = dyn Fn(&Progress) + Send + Sync;

impl fmt::Debug for Observer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Observer")
    }
}

const MAX_SHARDS: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Shard {
    pub index: usize,
    pub count: usize,
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Shard, String> {
        let parse = |(index, count): (&str, &str)| {
            Some(Shard { index: index.trim().parse().ok()?, count: count.trim().parse().ok()? })
        };
        let shard = text.split_once('/').and_then(parse);
        shard.ok_or("use i/n for shard i of n, from 0/16 to 15/16 for example")?.checked()
    }
}

impl Shard {
    pub const WHOLE: Shard = Shard { index: 0, count: 1 };

    pub fn checked(self) -> Result<Shard, String> {
        if !(1..=MAX_SHARDS).contains(&self.count) {
            return Err(format!("use from 1 to {MAX_SHARDS} shards"));
        }
        if self.index >= self.count {
            let (last, count) = (self.count - 1, self.count);
            return Err(format!("shards count from 0, so use 0/{count} to {last}/{count}"));
        }
        Ok(self)
    }
}

/// How much of a search to make, and with what means.
#[derive(Clone, Debug)]
pub(crate) struct Scale {
    pub max_executions: Option<u64>,
    pub max_duration: Option<Duration>,
    pub workers: usize,
    pub shard: Shard,
    pub bugs_first: bool,
    pub progress: bool,
    pub observer: Option<Observer>,
    pub checkpoint: Option<PathBuf>,
    pub checkpoint_interval: Duration,
}

impl Scale {
    pub fn from_env(env: &mut Env) -> Scale {
        Scale {
            max_executions: env.number("WMLIN_MAX_EXECUTIONS", 0..=u64::MAX),
            max_duration: env.parsed("WMLIN_MAX_DURATION", duration),
            workers: env.number("WMLIN_WORKERS", 1..=MAX_WORKERS).unwrap_or(1),
            shard: env.parsed("WMLIN_SHARD", str::parse).unwrap_or(Shard::WHOLE),
            bugs_first: env.flag("WMLIN_BUGS_FIRST").unwrap_or(true),
            progress: env.flag("WMLIN_PROGRESS").unwrap_or(true),
            observer: None,
            checkpoint: env.path("WMLIN_CHECKPOINT"),
            checkpoint_interval: env
                .parsed("WMLIN_CHECKPOINT_INTERVAL", duration)
                .unwrap_or(CHECKPOINT_INTERVAL),
        }
    }

    /// One whole search in silence, with no budget but `time`.
    pub fn quiet(&self, time: Option<Duration>) -> Scale {
        Scale {
            max_executions: None,
            max_duration: time,
            shard: Shard::WHOLE,
            bugs_first: false,
            progress: false,
            observer: None,
            checkpoint: None,
            ..*self
        }
    }

    /// Whether the user has said just which executions of a search are to run.
    pub fn is_counted(&self) -> bool {
        self.max_executions.is_some() || self.shard.count > 1 || self.checkpoint.is_some()
    }

    /// Why these options do not go with each other or with `searches`, if they do not.
    pub fn validate(&self, searches: &[Settings]) -> Result<(), String> {
        within("workers", self.workers, 1..=MAX_WORKERS)?;
        let Shard { index, count } = self.shard;
        let invalid = |why| format!("`shard({index}, {count})` is not valid: {why}");
        self.shard.checked().map_err(invalid)?;
        match searches.iter().find_map(|search| search.method.obstacle()) {
            Some(cause) if count > 1 => Err(format!(
                "a search with {cause} cannot be divided into shards. Remove one of the two."
            )),
            _ => Ok(()),
        }
    }
}

pub(crate) fn duration(text: &str) -> Result<Duration, String> {
    let text = text.to_ascii_lowercase();
    let (number, seconds) = [("ms", 0.001), ("s", 1.0), ("m", 60.0), ("h", 3600.0)]
        .into_iter()
        .find_map(|(unit, seconds)| Some((text.strip_suffix(unit)?, seconds)))
        .unwrap_or((&text, 1.0));
    let number = number.trim().parse::<f64>().ok();
    number.and_then(|number| Duration::try_from_secs_f64(number * seconds).ok()).ok_or_else(|| {
        "use a number of seconds, or a number and one of ms, s, m and h, such as 90, 1.5h or 500ms"
            .into()
    })
}

impl Builder {
    setters! {
        /// Stops after this many executions, over all memory models. `WMLIN_MAX_EXECUTIONS`.
        ///
        /// If any were left, the report is not exhaustive.
        pub fn max_executions(executions: u64) => .scale.max_executions = Some(executions);

        /// Starts no more executions after this time, over all memory models. `WMLIN_MAX_DURATION`,
        /// in seconds or with a unit: `90`, `500ms`, `10m`, `1.5h`.
        ///
        /// If any were left, the report is not exhaustive. The first execution always starts. One
        /// that is still running is abandoned once it has run for half a second, unless there is a
        /// checkpoint.
        pub fn max_duration(duration: Duration) => .scale.max_duration = Some(duration);

        /// Explores on this many threads; by default one. `WMLIN_WORKERS`.
        ///
        /// Executions then run side by side, so the test must keep no state of its own in std
        /// statics.
        pub fn workers(threads: usize) => .scale.workers = threads;

        /// Explores only part `index` of `count`, counting from 0. `WMLIN_SHARD`, as `index/count`.
        ///
        /// The parts are disjoint, of about one size, and together the whole search. They need no
        /// contact with each other. The report of a part is not exhaustive. Under a preemption bound
        /// the parts overlap.
        pub fn shard(index: usize, count: usize) => .scale.shard = Shard { index, count };

        /// Whether a search that takes more than a moment pauses now and then for random executions,
        /// which find most bugs much sooner; by default it does. `WMLIN_BUGS_FIRST`.
        ///
        /// They run in a forked process, on Unix alone, so neither the report nor the test's own
        /// memory shows those that pass. Turn this off for a test that changes files. The estimate
        /// under a preemption bound forks too, and goes off with it.
        pub fn bugs_first(sample: bool) => .scale.bugs_first = sample;

        /// Whether a check that takes over two seconds shows its progress on standard error; by
        /// default it does. `WMLIN_PROGRESS`.
        pub fn progress(show: bool) => .scale.progress = show;
    }

    /// Calls `observer` from the start of the check, at least once in 256 executions. It is called
    /// between executions, by one worker at a time, and should be quick.
    pub fn on_progress(mut self, observer: impl Fn(&Progress) + Send + Sync + 'static) -> Self {
        self.scale.observer = Some(Observer(Arc::new(AssertUnwindSafe(Box::new(observer)))));
        self
    }

    setters! {
        /// Resumes from the file at `path` if it exists, and saves there now and then and when a
        /// budget runs out. The file is deleted when the search finishes or fails.
        /// `WMLIN_CHECKPOINT`.
        ///
        /// A file that is damaged or belongs to another check is an error. If `path` is a directory
        /// or ends with a slash, each check keeps a file of its own in it.
        pub fn checkpoint(path: impl Into<PathBuf>) => .scale.checkpoint = Some(path.into());

        /// The time between checkpoints; by default 10 seconds. `WMLIN_CHECKPOINT_INTERVAL`.
        pub fn checkpoint_interval(interval: Duration) => .scale.checkpoint_interval = interval;
    }
}
