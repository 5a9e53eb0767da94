//! Checks the clients of a scenario in turn.

use super::Choices;
use super::series::Series;
use super::space::{Size, Space, permutations};
use super::subject::Subject;
use crate::base::log::log;
use crate::base::{NotExhaustive, Site};
use crate::drive::Test;
use crate::explore::{Method, Random};
use crate::options::{Builder, Scale};
use crate::report::{CheckResult, Client, Clients, Failure, Report, counted};
use crate::runtime::{FailureKind, payload_text};
use crate::seed::{Plan, Semantics};
use crate::tools::explore::require_no_model;
use crate::tools::survey::OtherClients;
use std::ops::ControlFlow::{self, Break, Continue};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

/// The states of the specification in which to look for blocking before a client runs, and then
/// if it has got stuck. Only a client with dozens of calls has more than the first.
const FIRST_LOOK: usize = 20_000;
const SECOND_LOOK: usize = 2_000_000;

/// Sampling gives up when so many clients in a row are skipped.
const MAX_REDRAWS: u32 = 100_000;

/// When one client has taken this long, all get a few samples, for at most twice as long.
const PATIENCE: Duration = Duration::from_secs(1);
const SAMPLES_EACH: u64 = 40;

/// One check of one scenario.
pub(super) struct ScenarioCheck<'a> {
    pub options: &'a Builder,
    pub subject: &'a dyn Subject,
    pub choices: &'a Choices,
    pub space: Space,
    pub series: Series,
    pub site: Site,
    /// The fewest calls of a client that was skipped since it can block.
    pub least_blocking: usize,
}

/// Why a client is not run.
#[derive(Clone, Copy)]
pub(super) enum Skip {
    Disallowed,
    Blocking,
}

pub(super) struct FailingClient {
    pub plan: Plan,
    pub failure: Failure,
}

/// Why no more clients are checked.
pub(super) enum Interruption {
    Fails(FailingClient),
    /// The options or the specification are at fault, and not a client.
    Refused(Failure),
    Spent,
}

/// What has been checked so far.
#[derive(Default)]
struct Checked {
    report: Report,
    clients: Clients,
    /// The clients that are not skipped, in all shards.
    candidates: u64,
    /// Whether all have been sampled, and whether that has found the failure.
    has_swept: bool,
    is_out_of_turn: bool,
}

pub(super) fn check(
    options: &Builder,
    subject: &dyn Subject,
    choices: &Choices,
    site: Site,
) -> CheckResult {
    let result = start(options, subject, choices, site);
    #[cfg(wmlin_object)]
    crate::tools::plain::note(&result);
    result
}

fn start(options: &Builder, subject: &dyn Subject, choices: &Choices, site: Site) -> CheckResult {
    require_no_model(site);
    subject.validate(options).map_err(Failure::usage)?;
    let space = Space { roles: subject.rules(), size: choices.size };
    options.validate().and_then(|()| space.validate()).map_err(Failure::usage)?;
    if choices.samples == Some(0) {
        return Err(Failure::usage("`sample_clients(0)` would check nothing".into()));
    }
    let first = options.searches().map_err(Failure::usage)?[0].model;
    let series = Series::new(&options.scale, first, site).map_err(Failure::usage)?;
    let least_blocking = usize::MAX;
    let mut run = ScenarioCheck { options, subject, choices, space, series, site, least_blocking };
    let only = choices.only.as_ref().map(|client| run.accept(client)).transpose()?;
    if let Some(text) = &options.seed {
        return run.replay_given(text, only.as_ref());
    }
    if let Some(failure) = run.replay_from_env(only.as_ref()) {
        return Err(failure);
    }
    match only {
        Some(plan) => run.check_alone(&plan),
        None => run.check_all(),
    }
}

impl ScenarioCheck<'_> {
    /// The plan of a client that the user has written.
    fn accept(&self, client: &Client) -> Result<Plan, Failure> {
        let refusal =
            |why| Failure::usage(format!("the client `{client}` cannot be checked: {why}"));
        let Size { threads, calls, .. } = Size::LARGEST;
        if !(1..=threads).contains(&client.threads()) || client.calls() > calls {
            return Err(refusal(format!(
                "it must have 1 to {threads} threads, and at most {calls} calls"
            )));
        }
        let plan = self.plan_of(client).map_err(refusal)?;
        let why = match self.space.objection(&plan) {
            Some(why) => why,
            None => match self.skip(&plan, SECOND_LOOK)? {
                None => return Ok(plan),
                Some(Skip::Disallowed) => "a role's `only_if` rules it out".into(),
                Some(Skip::Blocking) => "it can block under the specification".into(),
            },
        };
        Err(refusal(why))
    }

    /// Whether `plan` is one of the clients that are run, if it is small enough.
    pub fn is_runnable(&self, plan: &Plan) -> bool {
        self.space.objection(plan).is_none() && matches!(self.skip(plan, FIRST_LOOK), Ok(None))
    }

    fn skip(&self, plan: &Plan, states: usize) -> Result<Option<Skip>, Failure> {
        if !self.subject.is_allowed(plan) {
            return Ok(Some(Skip::Disallowed));
        }
        let blocks = catch_unwind(AssertUnwindSafe(|| self.subject.can_block(plan, states)));
        let blocks = blocks.map_err(|payload| {
            let client = self.client_of(plan);
            let message = format!(
                "the specification panicked on the calls of `{client}`:\n{}\nIt must answer each \
                 operation in each state. To say that an operation must wait, implement \
                 `NondetSpec` and return no outcome.",
                payload_text(&*payload)
            );
            Failure::usage(message).with_kind(FailureKind::Panic).with_client(client)
        })?;
        Ok((blocks == Some(true)).then_some(Skip::Blocking))
    }

    /// Why `plan` is skipped, if it is.
    pub fn screen(&mut self, plan: &Plan) -> ControlFlow<Interruption, Option<Skip>> {
        if self.series.spent().is_some() {
            return Break(Interruption::Spent);
        }
        let skip = self.skip(plan, FIRST_LOOK);
        if let Ok(Some(Skip::Blocking)) = skip {
            self.least_blocking = self.least_blocking.min(plan.size());
        }
        skip.map_or_else(|failure| Break(Interruption::Refused(failure)), Continue)
    }

    pub fn explore(&self, options: &Builder, plan: &Plan) -> CheckResult {
        self.explore_among(options, plan, None)
    }

    pub fn explore_among(
        &self,
        options: &Builder,
        plan: &Plan,
        others: Option<&OtherClients<'_>>,
    ) -> CheckResult {
        let test = self.subject.test(plan, self.site);
        self.subject.review(plan, options.explore_among(Test::new(&*test, self.site), others))
    }

    /// Explores one client for at most `time`. `None` if it turns out to be one that can block.
    pub fn explore_client(
        &mut self,
        plan: &Plan,
        time: Option<Duration>,
    ) -> ControlFlow<Interruption, Option<Report>> {
        let options = self.series.next(self.options, time);
        self.explore_client_with(&options, plan)
    }

    fn explore_client_with(
        &mut self,
        options: &Builder,
        plan: &Plan,
    ) -> ControlFlow<Interruption, Option<Report>> {
        match self.explore(options, plan) {
            Ok(report) => {
                self.series.count(report.executions(), plan.size());
                Continue(Some(report))
            }
            Err(failure) if failure.seed().is_empty() => Break(Interruption::Refused(failure)),
            Err(failure) => {
                let is_stuck =
                    matches!(failure.kind(), FailureKind::Deadlock | FailureKind::Livelock);
                if is_stuck && matches!(self.skip(plan, SECOND_LOOK), Ok(Some(_))) {
                    self.least_blocking = self.least_blocking.min(plan.size());
                    return Continue(None);
                }
                Break(Interruption::Fails(FailingClient { plan: plan.clone(), failure }))
            }
        }
    }

    /// Explores one client to its end. A slow one must not hide the bugs of those after it.
    fn explore_in_turn(
        &mut self,
        plan: &Plan,
        checked: &mut Checked,
    ) -> ControlFlow<Interruption, Option<Report>> {
        let Scale { bugs_first, max_executions, shard, .. } = self.options.scale;
        let method = self.options.settings(Semantics::BASE, self.site).method;
        let is_whole = method == Method::Exhaustive && max_executions.is_none() && shard.count == 1;
        if bugs_first && is_whole && !checked.has_swept {
            let first = self.explore_client(plan, Some(PATIENCE))?;
            if first.as_ref().is_none_or(|it| !it.ran_out_of_time) || self.series.spent().is_some()
            {
                return Continue(first);
            }
            checked.has_swept = true;
            if let Break(found @ Interruption::Fails(_)) = self.sample_each() {
                checked.is_out_of_turn = true;
                return Break(found);
            }
        }
        self.explore_client(plan, None)
    }

    fn sample_each(&mut self) -> ControlFlow<Interruption> {
        let (space, end) = (self.space.clone(), self.series.elapsed() + 2 * PATIENCE);
        let mut sample = |plan: &Plan| {
            let Some(left) = end.checked_sub(self.series.elapsed()) else {
                return Break(Interruption::Spent);
            };
            if self.screen(plan)?.is_some() {
                return Continue(());
            }
            let options = self.series.next(self.options, Some(left)).sample(SAMPLES_EACH);
            match self.explore_client_with(&options, plan) {
                // An unfair sample may reach a limit that the search keeps clear of.
                Break(Interruption::Fails(it)) if it.failure.kind() == FailureKind::Limit => {
                    Continue(())
                }
                flow => flow.map_continue(drop),
            }
        };
        (1..=space.size.calls).try_for_each(|calls| space.each(calls, &mut sample))
    }

    fn check_alone(&self, plan: &Plan) -> CheckResult {
        let mut options = self.options.clone();
        (options.env_seed, options.env_client) = (None, None);
        self.finish_one(plan, self.explore(&options, plan))
    }

    /// The result of a scenario, from that of the only client that was run.
    pub fn finish_one(&self, plan: &Plan, result: CheckResult) -> CheckResult {
        let mut report = result.map_err(|failure| self.describe(plan, failure, ""))?;
        report.clients = Some(Clients { checked: 1, ..Clients::default() });
        Ok(report)
    }

    /// Checks, skips or leaves to another shard one client. Says whether it was a candidate.
    fn take(&mut self, plan: &Plan, checked: &mut Checked) -> ControlFlow<Interruption, bool> {
        if let Some(skip) = self.screen(plan)? {
            match skip {
                Skip::Disallowed => checked.clients.disallowed += 1,
                Skip::Blocking => checked.clients.blocking += 1,
            }
            return Continue(false);
        }
        let shard = self.options.scale.shard;
        checked.candidates += 1;
        if (checked.candidates - 1) % shard.count as u64 == shard.index as u64 {
            log!(info, "client {}", self.client_of(plan));
            match self.explore_in_turn(plan, checked)? {
                Some(its) => {
                    checked.report.absorb(its);
                    checked.clients.checked += 1;
                }
                None => checked.clients.blocking += 1,
            }
        }
        Continue(true)
    }

    fn take_all(&mut self, checked: &mut Checked) -> ControlFlow<Interruption> {
        match self.choices.samples {
            Some(samples) => self.sample(samples, checked),
            None => self.enumerate(checked),
        }
    }

    fn enumerate(&mut self, checked: &mut Checked) -> ControlFlow<Interruption> {
        checked.clients.size = Some(self.space.size.to_string());
        let space = self.space.clone();
        (1..=space.size.calls).try_for_each(|calls| {
            let flow = space.each(calls, |plan| {
                self.take(plan, checked)?;
                checked.clients.symmetric =
                    checked.clients.symmetric.saturating_add(permutations(plan));
                Continue(())
            });
            if let Break(Interruption::Spent) = flow {
                let calls = counted(calls, "call");
                checked.report.add_reason(format_args!("it stopped at the clients of {calls}"));
            }
            flow
        })
    }

    fn sample(&mut self, samples: u64, checked: &mut Checked) -> ControlFlow<Interruption> {
        checked.report.add_reason(format_args!("clients of {} were sampled", self.space.size));
        let (mut random, mut redraws) = (Random(self.options.sample_seed), 0);
        while checked.candidates < samples && redraws < MAX_REDRAWS {
            let plan = self.space.draw(&mut random);
            redraws = if self.take(&plan, checked)? { 0 } else { redraws + 1 };
        }
        if redraws > 0 {
            checked.report.add_reason("sampling gave up, since nearly every client is skipped");
        }
        Continue(())
    }

    /// For the survey: `first`, and then all the clients, under other `options`.
    pub fn check_again(&self, options: &Builder, first: &Plan) -> CheckResult {
        let model = options.searches().map_err(Failure::usage)?[0].model;
        let series = Series::new(&options.scale, model, self.site).map_err(Failure::usage)?;
        let mut run = ScenarioCheck { options, series, space: self.space.clone(), ..*self };
        let mut checked = Checked::default();
        let flow = match run.take(first, &mut checked) {
            Continue(_) => run.take_all(&mut checked),
            Break(interruption) => Break(interruption),
        };
        match flow {
            Break(Interruption::Fails(FailingClient { failure, .. }))
            | Break(Interruption::Refused(failure)) => return Err(failure),
            Break(Interruption::Spent) => checked.report.add_reason(NotExhaustive::TimeBudget),
            Continue(()) => {}
        }
        checked.report.ran_out_of_time = run.series.spent().is_some();
        Ok(checked.report)
    }

    fn check_all(&mut self) -> CheckResult {
        let (mut checked, shard) = (Checked::default(), self.options.scale.shard);
        let _log = self.options.open_log();
        let flow = self.take_all(&mut checked);
        let Checked { mut report, clients, candidates, is_out_of_turn, .. } = checked;
        let budget = match flow {
            Continue(()) => None,
            Break(Interruption::Spent) => self.series.spent(),
            Break(Interruption::Refused(failure)) => return Err(failure),
            Break(Interruption::Fails(found)) => {
                let is_first =
                    self.choices.samples.is_none() && shard.count == 1 && !is_out_of_turn;
                return Err(self.shrink(found, is_first.then(|| report.is_exhaustive())));
            }
        };
        if clients.checked == 0 {
            let why = match budget {
                Some(budget) => budget.to_string(),
                None if candidates > 0 && shard.count > 1 => {
                    format!("shard {shard} has none of the {candidates}. Use fewer shards")
                }
                None => format!(
                    "of those of {}, {} can block under the specification and `only_if` rules out {}",
                    self.space.size, clients.blocking, clients.disallowed
                ),
            };
            return Err(Failure::usage(format!("no client was checked: {why}")));
        }
        budget.into_iter().for_each(|budget| report.add_reason(budget));
        if shard.count > 1 {
            report.add_reason(format_args!("this is only shard {shard} of the clients"));
        }
        report.clients = Some(clients);
        Ok(report)
    }
}
