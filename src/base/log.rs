//! What wmlin tells the user while it runs.
//!
//! `WMLIN_LOG` shows each search at `info`, each execution at `debug`, and its events at `trace`.

use super::Site;
use std::fmt;
use std::io::Write;

/// Writes to the real standard error, since `cargo test` swallows `eprintln!` if the test passes.
pub(crate) fn write_stderr(text: &str) {
    // With nowhere to write, there is nobody to tell.
    let _ = std::io::stderr().write_all(text.as_bytes());
}

pub(crate) fn notice(message: fmt::Arguments<'_>, site: Site) {
    #[cfg(wmlin_object)]
    if super::result::tell("notice", format_args!("{site}: {message}")) {
        return;
    }
    write_stderr(&format!("wmlin: {site}: {message}\n"));
}

/// `tracing`'s macro for `$level`, or nothing without that feature.
macro_rules! log {
    ($level:ident, $($text:tt)*) => {{
        #[cfg(feature = "tracing")]
        tracing::$level!($($text)*);
        #[cfg(not(feature = "tracing"))]
        let _unused = || format!($($text)*);
    }};
}
pub(crate) use log;

/// Prints this OS thread's events, the test's own too, while the result lives.
#[cfg(feature = "tracing")]
pub(crate) fn install(level: &str) -> Option<impl Sized + use<>> {
    let level: tracing::level_filters::LevelFilter = level.parse().ok()?;
    let subscriber = tracing_subscriber::fmt().with_max_level(level).with_test_writer();
    Some(tracing::subscriber::set_default(subscriber.without_time().with_target(false).finish()))
}

#[cfg(not(feature = "tracing"))]
pub(crate) fn install(_level: &str) -> Option<()> {
    None
}

/// Lets `work` log on another OS thread as it would on this one.
pub(crate) fn inherited(work: impl Fn() + Sync) -> impl Fn() + Sync {
    #[cfg(feature = "tracing")]
    let work = {
        let log = tracing::dispatcher::get_default(Clone::clone);
        move || tracing::dispatcher::with_default(&log, &work)
    };
    work
}

/// The value of `WMLIN_LOG`, if it names a level.
pub(crate) fn level(text: &str) -> Result<String, String> {
    #[cfg(feature = "tracing")]
    if text.parse::<tracing::level_filters::LevelFilter>().is_err() {
        return Err("use one of off, error, warn, info, debug, trace".into());
    }
    // `tracing` takes 1 for `error`, at which wmlin prints nothing.
    Ok(if text == "1" { "info" } else { text }.into())
}
