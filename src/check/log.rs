//! `WMLIN_LOG`: each search at `info`, each execution at `debug`, and its events at `trace`.

use super::env::Env;
use tracing::level_filters::LevelFilter;
use tracing::subscriber::DefaultGuard;

pub(super) fn level(env: &mut Env) -> Option<LevelFilter> {
    env.parsed("WMLIN_LOG", |text| {
        text.parse().map_err(|_| "use one of off, error, warn, info, debug, trace".into())
    })
}

/// Prints this OS thread's events, the test's own too, while the guard lives.
pub(super) fn install(level: LevelFilter) -> DefaultGuard {
    let subscriber = tracing_subscriber::fmt()
        .with_max_level(level)
        .with_test_writer()
        .without_time()
        .with_target(false);
    tracing::subscriber::set_default(subscriber.finish())
}
