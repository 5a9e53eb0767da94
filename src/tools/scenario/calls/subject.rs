//! The subject of `Calls`.

use super::serial::{Observed, OneAtATime, Player, Step, Text};
use crate::base::Site;
use crate::linearize::Excuse;
use crate::options::Builder;
use crate::report::{CheckResult, Failure};
use crate::runtime::FailureKind;
use crate::seed::{Plan, PlannedCall};
use crate::tools::scenario::blocking::can_block;
use crate::tools::scenario::cast::{Cast, Script};
use crate::tools::scenario::space::Rules;
use crate::tools::scenario::subject::Subject;
use std::cell::{Cell, RefCell};
use std::sync::Arc;

/// Each state is a run of the object, and so fewer are looked at than of a written specification.
const COST_OF_A_STATE: usize = 16;

const MUST_BE_DETERMINISTIC: &str = "`Calls` takes the object, run one call at a time, as the \
    specification, so the same calls must give the same results. Keep clocks, random numbers, \
    addresses and statics out of them, and set `spurious(0)` if a weak compare-exchange shows in \
    one. Or give a `Scenario` a `NondetSpec` that allows each result.";

pub(super) struct OwnSpecification<T> {
    cast: Arc<Cast<T, Step, Text>>,
    /// The role whose threads share the object, if there is one.
    shared: Option<usize>,
    observed: RefCell<Arc<Observed>>,
    is_confirmed: Cell<bool>,
}

impl<T: 'static> OwnSpecification<T> {
    pub fn new(
        cast: Cast<T, Step, Text>,
        shared: Option<usize>,
        options: &Builder,
        site: Site,
    ) -> Self {
        let (cast, is_confirmed) = (Arc::new(cast), Cell::new(false));
        let players = Arc::clone(&cast);
        let play = move |roles: &[usize], steps: &[Step], note: &dyn Fn(&Text)| {
            players.with_handles(roles, |handles| {
                steps.iter().for_each(|step| note(&handles[step.handle].borrow_mut()(step)));
            });
        };
        let observed = Observed::new(Arc::new(Player::new(Box::new(play), options, site)));
        OwnSpecification { cast, shared, observed: RefCell::new(observed), is_confirmed }
    }

    /// The client, and the state in which it starts.
    fn script(&self, plan: &Plan) -> (Script<Step>, OneAtATime) {
        let (mut script, mut roles) = (self.cast.script(plan), Vec::new());
        // One handle serves for all who share the object, so that more clients have states in common.
        let serial = |&role: &usize| {
            let known = roles.iter().position(|&other| other == role && self.shared == Some(role));
            known.unwrap_or_else(|| {
                roles.push(role);
                roles.len() - 1
            })
        };
        let handles: Vec<usize> = script.handles.iter().map(serial).collect();
        for call in script.parts.iter_mut().flatten() {
            (call.op.handle, call.site) = (handles[call.handle], call.op.site);
        }
        (script, Observed::start(&mut self.observed.borrow_mut(), roles))
    }
}

impl<T: 'static> Subject for OwnSpecification<T> {
    fn rules(&self) -> Vec<Rules> {
        self.cast.rules()
    }

    fn text(&self, call: PlannedCall) -> String {
        self.cast.op(&call).text
    }

    fn is_allowed(&self, plan: &Plan) -> bool {
        self.cast.is_allowed(plan)
    }

    fn can_block(&self, plan: &Plan, states: usize) -> Option<bool> {
        if !plan.calls().any(|call| self.cast.op(call).may_block) {
            return Some(false);
        }
        let (script, start) = self.script(plan);
        can_block(&start, &script.parts, states / COST_OF_A_STATE)
    }

    fn test<'a>(&'a self, plan: &Plan, site: Site) -> Box<dyn Fn() + Sync + 'a> {
        let (script, start) = self.script(plan);
        self.cast.test(script, start, site)
    }

    fn check_in_code(&self, builder: &str, itself: &str) -> String {
        format!("let options = {builder};\n    {itself}.options(options).check()")
    }

    fn validate(&self, options: &Builder) -> Result<(), String> {
        if self.cast.roles.is_empty() {
            return Err("there is nothing to call: add operations with `op` or `role`".into());
        }
        let steps = self.cast.roles.iter().flat_map(|role| &role.ops).map(|op| op(1));
        let names = Vec::from_iter(steps.map(|step| Excuse::name_of(&step.text).to_string()));
        match options.excuses.iter().find(|excuse| !names.contains(&excuse.op)) {
            Some(excuse) => Err(format!("`{excuse}` names no operation; they are {names:?}")),
            None => Ok(()),
        }
    }

    fn review(&self, plan: &Plan, result: CheckResult) -> CheckResult {
        let (observed, kind) = (self.observed.borrow(), result.as_ref().err().map(Failure::kind));
        let may_waver =
            matches!(kind, Some(FailureKind::NotLinearizable | FailureKind::Nondeterminism));
        if may_waver && !self.is_confirmed.replace(true) {
            observed.confirm();
        }
        if let Some(how) = observed.player.wavering.get() {
            let message = format!(
                "the object is not deterministic on one thread:\n  {how}.\n{MUST_BE_DETERMINISTIC}"
            );
            return Err(Failure::usage(message).with_kind(FailureKind::Nondeterminism));
        }
        result.map_err(|failure| match failure.kind() {
            FailureKind::Deadlock | FailureKind::Livelock if plan.threads.len() == 1 => failure
                .with_section(
                    "If a call may wait for a later one, add it with `blocking_op`.".into(),
                ),
            _ => failure,
        })
    }
}
