//! Defaults from `WMLIN_*` environment variables.

use crate::base::log::write_stderr;
use crate::runtime::Reductions;
use crate::seed::{ClientSeed, Seed};
use std::ffi::OsString;
use std::fmt::Debug;
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::sync::Once;

/// Reads variables, keeping the first complaint.
#[derive(Default)]
pub(crate) struct Env {
    error: Option<String>,
    known: Vec<&'static str>,
}

/// Case, and the separators in `flushed_in_order`, do not matter.
fn normalised(text: &str) -> String {
    text.chars().filter(|c| !matches!(c, '_' | '-' | ' ')).flat_map(char::to_lowercase).collect()
}

impl Env {
    fn raw(&mut self, name: &'static str) -> Option<OsString> {
        self.known.push(name);
        std::env::var_os(name)
    }

    pub fn path(&mut self, name: &'static str) -> Option<PathBuf> {
        self.raw(name).filter(|path| !path.is_empty()).map(PathBuf::from)
    }

    /// The first complaint. Once in a process, it also tells of variables that nothing has read.
    pub fn finish(self) -> Option<String> {
        static TOLD: Once = Once::new();
        TOLD.call_once(|| {
            let names = std::env::vars_os().filter_map(|(name, _)| name.into_string().ok());
            for name in names.filter(|name| name.starts_with("WMLIN_")) {
                if !self.known.contains(&name.as_str()) {
                    let known = self.known.join(", ").replace("WMLIN_", "");
                    let text = format!(
                        "wmlin: {name:?} is not a variable of wmlin, and is ignored. After WMLIN_ may come {known}\n"
                    );
                    write_stderr(&text);
                }
            }
        });
        self.error
    }

    /// An empty value counts as unset.
    pub fn parsed<T>(
        &mut self,
        name: &'static str,
        parse: impl FnOnce(&str) -> Result<T, String>,
    ) -> Option<T> {
        let value = self.raw(name)?;
        let text = value.to_string_lossy();
        let text = Some(text.trim()).filter(|text| !text.is_empty())?;
        let complain = |why| {
            self.error = self.error.take().or(Some(format!("{name}={text:?} is not valid: {why}")))
        };
        parse(text).map_err(complain).ok()
    }

    pub fn one_of<T: Copy + Debug>(&mut self, name: &'static str, choices: &[T]) -> Option<T> {
        self.parsed(name, |text| {
            let names: Vec<_> = choices.iter().map(|it| format!("{it:?}").to_lowercase()).collect();
            let found = names.iter().position(|name| normalised(name) == normalised(text));
            found.map(|at| choices[at]).ok_or_else(|| {
                format!("use one of {} (case and underscores do not matter)", names.join(", "))
            })
        })
    }

    pub fn number<T>(&mut self, name: &'static str, range: RangeInclusive<T>) -> Option<T>
    where
        T: std::str::FromStr + PartialOrd + std::fmt::Display,
    {
        self.parsed(name, |text| {
            let number = text.replace('_', "").parse().ok().filter(|number| range.contains(number));
            number.ok_or_else(|| {
                format!("use a whole number from {} to {}", range.start(), range.end())
            })
        })
    }

    /// The seed in `WMLIN_REPLAY`, which is of a plain model or of a scenario.
    pub fn seed(&mut self) -> (Option<Seed>, Option<ClientSeed>) {
        let read = |text: &str| match ClientSeed::is_meant(text) {
            // It names a run of a plain test, which reads it itself.
            #[cfg(wmlin_object)]
            _ if let Some(seed) = crate::seed::StreamSeed::read(text) => seed.map(|_| (None, None)),
            true => text.parse().map(|seed| (None, Some(seed))),
            false => text.parse().map(|seed| (Some(seed), None)),
        };
        let garbled = |why| format!("the seed is garbled: {why}");
        self.parsed("WMLIN_REPLAY", |text| read(text).map_err(garbled)).unwrap_or_default()
    }

    pub fn flag(&mut self, name: &'static str) -> Option<bool> {
        let complaint = "use 1, true, on or yes; or 0, false, off or no";
        self.parsed(name, |text| flag(text).ok_or_else(|| complaint.into()))
    }

    /// A flag for all of them, or a list.
    pub fn reductions(&mut self, name: &'static str) -> Option<Reductions> {
        self.parsed(name, |text| {
            let mut chosen = Reductions::default();
            if let Some(is_on) = flag(text) {
                return Ok(if is_on { Reductions::ALL } else { chosen });
            }
            for word in text.split(',') {
                *match normalised(word).as_str() {
                    "idle" => &mut chosen.idle,
                    "backoff" => &mut chosen.back_off,
                    "retries" => &mut chosen.retries,
                    "bounded" => &mut chosen.bounded,
                    "undone" => &mut chosen.undone,
                    "counts" => &mut chosen.counts,
                    "models" => &mut chosen.models,
                    "twins" => &mut chosen.twins,
                    "start" => &mut chosen.start,
                    _ => Err("use 1 or 0, or some of idle, back-off, retries, bounded, undone, \
                              counts, models, twins and start, with commas")?,
                } = true;
            }
            Ok(chosen)
        })
    }
}

fn flag(text: &str) -> Option<bool> {
    match normalised(text).as_str() {
        "1" | "true" | "on" | "yes" => Some(true),
        "0" | "false" | "off" | "no" => Some(false),
        _ => None,
    }
}
