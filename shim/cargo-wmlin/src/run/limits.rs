//! How long a test may take before the tool gives up on the runtime's own budget.

use std::time::Duration;

use crate::support::Result;

const BUDGET: Duration = Duration::from_secs(10);
const ADVICE_BUDGET: Duration = Duration::from_secs(30);
/// The runtime ends the execution that it is in, and may then draw a picture, on a busy machine.
const MARGIN: Duration = Duration::from_secs(10);

/// `variable` looks in the test's environment.
pub fn time_limit(variable: impl Fn(&str) -> Option<String>) -> Result<Duration> {
    let read = |name, default| match variable(name).filter(|text| !text.trim().is_empty()) {
        None => Ok(default),
        Some(text) => duration(&text).ok_or_else(|| {
            format!(
                "{name} is {text:?}; use a number of seconds, or one such as 500ms, 10m or 1.5h"
            )
        }),
    };
    let mut budget = read("WMLIN_MAX_DURATION", BUDGET)?;
    let is_on = |text: String| ["1", "true", "on", "yes"].contains(&&*text.trim().to_lowercase());
    if variable("WMLIN_ADVICE").is_some_and(is_on) {
        budget = budget.saturating_add(read("WMLIN_ADVICE_DURATION", ADVICE_BUDGET)?);
    }
    Ok(budget.saturating_add(budget / 2).saturating_add(MARGIN))
}

/// Reads a duration as wmlin does.
pub fn duration(text: &str) -> Option<Duration> {
    let text = text.trim().to_ascii_lowercase();
    let mut units = [("ms", 0.001), ("s", 1.0), ("m", 60.0), ("h", 3600.0)].into_iter();
    let with_unit = units.find_map(|(unit, seconds)| Some((text.strip_suffix(unit)?, seconds)));
    let (number, seconds) = with_unit.unwrap_or((&text, 1.0));
    Duration::try_from_secs_f64(number.trim().parse::<f64>().ok()? * seconds).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn seconds(variables: &[(&str, &str)]) -> Result<u64> {
        let find = |name: &str| variables.iter().find(|one| one.0 == name).map(|one| one.1.into());
        time_limit(find).map(|limit| limit.as_secs())
    }

    #[test]
    fn the_limit_follows_both_budgets() {
        assert_eq!(seconds(&[]), Ok(25));
        assert_eq!(seconds(&[("WMLIN_MAX_DURATION", "2m"), ("WMLIN_ADVICE", "0")]), Ok(190));
        assert_eq!(seconds(&[("WMLIN_ADVICE", "yes")]), Ok(70));
        assert!(seconds(&[("WMLIN_MAX_DURATION", "-1")]).unwrap_err().contains("WMLIN_MAX"));
    }
}
