//! Defaults from `WMLIN_*` environment variables.

use std::fmt::Debug;
use std::ops::RangeInclusive;

/// Reads variables, keeping the first complaint.
#[derive(Default)]
pub(super) struct Env {
    pub error: Option<String>,
}

/// Case, and the separators in `flushed_in_order`, do not matter.
fn normalised(text: &str) -> String {
    text.chars().filter(|c| !matches!(c, '_' | '-' | ' ')).flat_map(char::to_lowercase).collect()
}

impl Env {
    /// An empty value counts as unset.
    pub fn parsed<T>(
        &mut self,
        name: &str,
        parse: impl FnOnce(&str) -> Result<T, String>,
    ) -> Option<T> {
        let value = std::env::var_os(name)?;
        let text = value.to_string_lossy();
        let text = Some(text.trim()).filter(|text| !text.is_empty())?;
        let complain = |why| {
            self.error = self.error.take().or(Some(format!("{name}={text:?} is not valid: {why}")))
        };
        parse(text).map_err(complain).ok()
    }

    pub fn one_of<T: Copy + Debug>(&mut self, name: &str, choices: &[T]) -> Option<T> {
        self.parsed(name, |text| {
            let found = choices
                .iter()
                .find(|choice| normalised(&format!("{choice:?}")) == normalised(text));
            found.copied().ok_or_else(|| {
                let names: Vec<_> = choices.iter().map(|choice| format!("{choice:?}")).collect();
                format!(
                    "use one of {} (case and underscores do not matter)",
                    names.join(", ").to_lowercase()
                )
            })
        })
    }

    pub fn number<T>(&mut self, name: &str, range: RangeInclusive<T>) -> Option<T>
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

    pub fn flag(&mut self, name: &str) -> Option<bool> {
        self.parsed(name, |text| match normalised(text).as_str() {
            "1" | "true" | "on" | "yes" => Ok(true),
            "0" | "false" | "off" | "no" => Ok(false),
            _ => Err("use 1, true, on or yes; or 0, false, off or no".into()),
        })
    }
}
