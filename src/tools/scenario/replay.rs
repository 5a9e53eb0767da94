//! Running one execution of one client from its seed.

use super::search::ScenarioCheck;
use super::space::Size;
use crate::drive::Test;
use crate::drive::replay::{MISFIT, from_env, garbled, misfit, tell_of_unused_seed};
use crate::report::{CheckResult, Failure};
use crate::seed::{ClientSeed, Plan, Seed};

impl ScenarioCheck<'_> {
    /// Whether `plan` is the `only` client, or else one of those up to `size`.
    fn has(&self, plan: &Plan, only: Option<&Plan>, size: Size) -> bool {
        only.map_or_else(|| size.holds(plan) && self.is_runnable(plan), |only| only == plan)
    }

    /// A seed given in the code, which must fit. It brings its size, as it does its options.
    pub fn replay_given(&self, text: &str, only: Option<&Plan>) -> CheckResult {
        if text.parse::<Seed>().is_ok() {
            return Err(misfit(text));
        }
        let ClientSeed { plan, execution } = text.parse().map_err(|why| garbled(text, why))?;
        if !self.has(&plan, only, Size::LARGEST) {
            return Err(misfit(text));
        }
        let options = self.options.clone().replay(&execution.to_string());
        match self.explore(&options, &plan) {
            Err(failure) if failure.seed().is_empty() => Err(misfit(text)),
            result => self.finish_one(&plan, result),
        }
    }

    /// The failure that `WMLIN_REPLAY` names, if it is set and belongs to this scenario.
    pub fn replay_from_env(&self, only: Option<&Plan>) -> Option<Failure> {
        let mut options = self.options.clone();
        match options.env_client.take() {
            Some(ClientSeed { plan, execution }) if self.has(&plan, only, self.space.size) => {
                options.env_seed = Some(execution);
                let test = self.subject.test(&plan, self.site);
                let failure = from_env(&options, Test::new(&*test, self.site))?;
                return Some(self.describe(&plan, failure, ""));
            }
            None if options.env_seed.is_none() => {}
            _ => tell_of_unused_seed(MISFIT, self.site),
        }
        None
    }
}
