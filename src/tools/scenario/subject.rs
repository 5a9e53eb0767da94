//! What the numbers of a plan mean in one scenario. The search knows none of its types.

use super::Scenario;
use super::blocking::can_block;
use super::space::Rules;
use crate::base::Site;
use crate::linearize::NondetSpec;
use crate::options::Builder;
use crate::report::CheckResult;
use crate::seed::{Plan, PlannedCall};

pub(super) trait Subject {
    fn rules(&self) -> Vec<Rules>;

    /// The `Debug` text of the operation.
    fn text(&self, call: PlannedCall) -> String;

    /// Whether the calls of each handle keep to their role's protocols.
    fn is_allowed(&self, plan: &Plan) -> bool;

    /// See [`can_block`].
    fn can_block(&self, plan: &Plan, states: usize) -> Option<bool>;

    /// The client as a model.
    fn test<'a>(&'a self, plan: &Plan, site: Site) -> Box<dyn Fn() + Sync + 'a>;

    /// The code that checks it, given the expressions for a builder and for itself.
    fn check_in_code(&self, builder: &str, itself: &str) -> String;

    fn validate(&self, _options: &Builder) -> Result<(), String> {
        Ok(())
    }

    /// Has the last word on the result of a client.
    fn review(&self, _plan: &Plan, result: CheckResult) -> CheckResult {
        result
    }
}

impl<T: 'static, S: NondetSpec> Subject for Scenario<T, S> {
    fn rules(&self) -> Vec<Rules> {
        self.cast.rules()
    }

    fn text(&self, call: PlannedCall) -> String {
        format!("{:?}", self.cast.op(&call))
    }

    fn is_allowed(&self, plan: &Plan) -> bool {
        self.cast.is_allowed(plan)
    }

    fn can_block(&self, plan: &Plan, states: usize) -> Option<bool> {
        can_block(&self.spec, &self.cast.script(plan).parts, states)
    }

    fn test<'a>(&'a self, plan: &Plan, site: Site) -> Box<dyn Fn() + Sync + 'a> {
        self.cast.test(self.cast.script(plan), self.spec.clone(), site)
    }

    fn check_in_code(&self, builder: &str, itself: &str) -> String {
        format!("{builder}\n        .check_scenario(&{itself})")
    }
}
