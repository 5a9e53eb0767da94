//! The options for large searches.

use super::Builder;
use super::env::Env;
use std::time::Duration;

/// How much of a search to make, and with what means.
#[derive(Clone, Debug, Default)]
pub(super) struct Scale {
    pub max_executions: Option<u64>,
    pub max_duration: Option<Duration>,
}

impl Scale {
    pub fn from_env(env: &mut Env) -> Scale {
        Scale {
            max_executions: env.number("WMLIN_MAX_EXECUTIONS", 0..=u64::MAX),
            max_duration: env.parsed("WMLIN_MAX_DURATION", duration),
        }
    }
}

fn duration(text: &str) -> Result<Duration, String> {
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
    /// If any were left, the report is not exhaustive. The first execution always runs.
    pub fn max_duration(mut self, duration: Duration) -> Self {
        self.scale.max_duration = Some(duration);
        self
    }
}
