//! The options for large searches.

use super::Progress;
use super::meter::Observer;
use super::runner::Shape;
use super::shard::Shard;
use crate::check::Builder;
use crate::check::env::Env;
use crate::runtime::Settings;
use std::panic::AssertUnwindSafe;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

const MAX_WORKERS: usize = 1024;
const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(10);

/// How much of a search to make, and with what means.
#[derive(Clone, Debug)]
pub(in crate::check) struct Scale {
    pub(super) max_executions: Option<u64>,
    pub max_duration: Option<Duration>,
    pub(super) workers: usize,
    pub shard: Shard,
    pub(super) progress: bool,
    pub(super) observer: Option<Observer>,
    pub(super) checkpoint: Option<PathBuf>,
    pub(super) checkpoint_interval: Duration,
}

impl Scale {
    pub fn from_env(env: &mut Env) -> Scale {
        Scale {
            max_executions: env.number("WMLIN_MAX_EXECUTIONS", 0..=u64::MAX),
            max_duration: env.parsed("WMLIN_MAX_DURATION", duration),
            workers: env.number("WMLIN_WORKERS", 1..=MAX_WORKERS).unwrap_or(1),
            shard: env.parsed("WMLIN_SHARD", str::parse).unwrap_or(Shard::WHOLE),
            progress: env.flag("WMLIN_PROGRESS").unwrap_or(true),
            observer: None,
            checkpoint: env.path("WMLIN_CHECKPOINT"),
            checkpoint_interval: env
                .parsed("WMLIN_CHECKPOINT_INTERVAL", duration)
                .unwrap_or(CHECKPOINT_INTERVAL),
        }
    }

    /// One whole search in silence, with no budget but `time`.
    pub fn for_probing(&self, time: Option<Duration>) -> Scale {
        Scale {
            max_executions: None,
            max_duration: time,
            shard: Shard::WHOLE,
            progress: false,
            observer: None,
            checkpoint: None,
            ..*self
        }
    }

    /// Why these options do not go with each other or with `searches`, if they do not.
    pub fn validate(&self, searches: &[Settings]) -> Result<(), String> {
        let (workers, Shard { index, count }) = (self.workers, self.shard);
        if !(1..=MAX_WORKERS).contains(&workers) {
            return Err(format!(
                "`workers({workers})` is not valid: use a number from 1 to {MAX_WORKERS}"
            ));
        }
        self.shard
            .checked()
            .map_err(|why| format!("`shard({index}, {count})` is not valid: {why}"))?;
        match searches.iter().find_map(|search| Shape::of(search).obstacle()) {
            Some(cause) if count > 1 => Err(format!(
                "a search with {cause} cannot be divided into shards. Remove one of the two."
            )),
            _ => Ok(()),
        }
    }
}

pub(in crate::check) fn duration(text: &str) -> Result<Duration, String> {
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
    /// Stops after this many executions, over all memory models. `WMLIN_MAX_EXECUTIONS`.
    ///
    /// If any were left, the report is not exhaustive.
    pub fn max_executions(mut self, executions: u64) -> Self {
        self.scale.max_executions = Some(executions);
        self
    }

    /// Starts no more executions after this time, over all memory models. `WMLIN_MAX_DURATION`,
    /// in seconds or with a unit: `90`, `500ms`, `10m`, `1.5h`.
    ///
    /// If any were left, the report is not exhaustive. The first execution always starts. One that
    /// is still running is abandoned once it has run for half a second, unless there is a checkpoint.
    pub fn max_duration(mut self, duration: Duration) -> Self {
        self.scale.max_duration = Some(duration);
        self
    }

    /// Explores on this many threads; by default one. `WMLIN_WORKERS`.
    ///
    /// Executions then run side by side, so the test must keep no state of its own in std statics.
    /// A search with a preemption bound stays on one thread.
    pub fn workers(mut self, threads: usize) -> Self {
        self.scale.workers = threads;
        self
    }

    /// Explores only part `index` of `count`, counting from 0. `WMLIN_SHARD`, as `index/count`.
    ///
    /// The parts are disjoint, of about one size, and together the whole search. They need no
    /// contact with each other. The report of a part is not exhaustive.
    pub fn shard(mut self, index: usize, count: usize) -> Self {
        self.scale.shard = Shard { index, count };
        self
    }

    /// Whether a check that takes over two seconds shows its progress on standard error; by
    /// default it does. `WMLIN_PROGRESS`.
    pub fn progress(mut self, show: bool) -> Self {
        self.scale.progress = show;
        self
    }

    /// Calls `observer` from the start of the check, at least once in 256 executions. It is called
    /// between executions, by one worker at a time, and should be quick.
    pub fn on_progress(mut self, observer: impl Fn(&Progress) + Send + Sync + 'static) -> Self {
        self.scale.observer = Some(Observer(Arc::new(AssertUnwindSafe(Box::new(observer)))));
        self
    }

    /// Resumes from the file at `path` if it exists, and saves there now and then and when a budget
    /// runs out. The file is deleted when the search finishes or fails. `WMLIN_CHECKPOINT`.
    ///
    /// A file that is damaged or belongs to another check is an error. If `path` is a directory or
    /// ends with a slash, each check keeps a file of its own in it.
    pub fn checkpoint(mut self, path: impl Into<PathBuf>) -> Self {
        self.scale.checkpoint = Some(path.into());
        self
    }

    /// The time between checkpoints; by default 10 seconds. `WMLIN_CHECKPOINT_INTERVAL`.
    pub fn checkpoint_interval(mut self, interval: Duration) -> Self {
        self.scale.checkpoint_interval = interval;
        self
    }
}
