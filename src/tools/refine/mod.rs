//! Object refinement: a client observes nothing of an implementation that it cannot of the
//! specification.
//!
//! The specification's side is searched first. The implementation's side is then an ordinary
//! check, of a test that fails on any other observation.

mod allowed;
#[cfg(wmlin_object)]
mod kept;
mod observation;

use super::advice::Advisee;
use crate::base::{Site, lock};
use crate::drive::Test;
use crate::front::calls::set_returned;
use crate::options::Builder;
use crate::report::{CheckResult, Failure, Report};
use crate::runtime::{CallMode, FailureKind, Finished, port};
use crate::seed::{Seed, Semantics};
use allowed::Allowed;
use observation::{Observable, returned, unsteady};
use std::fmt::Debug;
use std::hash::Hash;
use std::sync::Mutex;

/// How often the specification may give a thread one idle answer, unless the implementation does more.
const REFUSALS: u32 = 3;
const MAX_REFUSALS: u32 = 64;

impl Builder {
    /// Checks that `client` returns nothing with the implementation that it could not return with
    /// the specification, under the same memory model.
    ///
    /// The client makes its calls through [`Recorder`](crate::Recorder)s. It is first explored with
    /// each call as one atomic step of the specification, whose body does not run, and then as it
    /// stands. Histories are not judged. The order of writes to [`watch`]ed atomics is compared too.
    ///
    /// Bounds, budgets, sampling and the report concern the implementation's side. The other side
    /// is always searched whole.
    ///
    /// ```
    /// use wmlin::specs::{Counter, CounterOp::FetchAdd};
    /// use wmlin::sync::atomic::{AtomicI64, Ordering::SeqCst};
    /// use wmlin::{Builder, Recorder, thread};
    ///
    /// static NEXT: AtomicI64 = AtomicI64::new(0);
    ///
    /// Builder::new().check_refinement(|| {
    ///     let counter = Recorder::new(Counter::default());
    ///     let ticket = move || counter.call(FetchAdd(1), || Some(NEXT.fetch_add(1, SeqCst)));
    ///     let other = thread::spawn(ticket.clone());
    ///     (ticket(), other.join().unwrap())
    /// });
    /// ```
    ///
    /// # Panics
    ///
    /// If the check fails, with the text of the [`Failure`].
    ///
    /// [`watch`]: crate::sync::atomic::AtomicU32::watch
    #[track_caller]
    pub fn check_refinement<F, O>(&self, client: F) -> Report
    where
        F: Fn() -> O + Send + Sync,
        O: Debug + Eq + Hash + Send + Sync + 'static,
    {
        self.conclude(self.try_check_refinement(client))
    }

    /// As [`check_refinement`](Self::check_refinement), but returns the first failure as a value.
    #[track_caller]
    pub fn try_check_refinement<F, O>(&self, client: F) -> Result<Report, Failure>
    where
        F: Fn() -> O + Send + Sync,
        O: Debug + Eq + Hash + Send + Sync + 'static,
    {
        let site = Site::caller();
        let check = |options: &Builder| options.explore_refinement(&client, site);
        self.advised(check(self), Advisee::refinement(&check), site)
    }

    pub(super) fn explore_refinement<O: Observable>(
        &self,
        client: &(dyn Fn() -> O + Sync),
        site: Site,
    ) -> CheckResult {
        let mut options = self.clone();
        options.criterion.in_env = None;
        if let Some(criterion) = options.criterion.in_code {
            return Err(Failure::usage(format!(
                "a refinement check judges no histories, so the criterion {criterion} means nothing \
                 to it. Leave it out, or check the same client with `check`."
            )));
        }
        let result = cfg_select! {
            wmlin_object => {{
                let body = || set_returned(kept::Kept::of(self.with_overrides(client)));
                let result = options.refine::<kept::Kept>(REFUSALS, Test::new(&body, site));
                result.inspect_err(super::plain::note_if_unsupported)
            }}
            _ => {{
                let body = || set_returned(Box::new(self.with_overrides(client)));
                options.refine::<O>(REFUSALS, Test::new(&body, site))
            }}
        };
        result.map_err(|failure| self.illustrate(failure))
    }

    fn refine<O: Observable>(&self, max_refusals: u32, client: Test<'_>) -> CheckResult {
        let sides = self.search_specification::<O>(max_refusals, client)?;
        // The seeds of executions that only a search with so many refusals can judge.
        let undecided = Mutex::new(Vec::new());
        let judge = |execution: &Finished<'_>, fault| {
            let value: O = match returned(execution, fault) {
                Ok(value) => value,
                Err(fault) => return Some(fault),
            };
            // Only a seed from the environment, meant for another test, can have no side.
            let allowed = sides.iter().find(|it| it.semantics == execution.settings.semantics)?;
            let fault = allowed.judge(&value, execution)?;
            let needed = allowed.refusals_lacking(execution).filter(|&it| it <= MAX_REFUSALS);
            lock(&undecided).extend(needed.map(|it| (execution.seed().to_string(), it)));
            let is_verdict = fault.kind == FailureKind::NotRefinement;
            is_verdict.then(|| unsteady(execution, &value, client.body)).flatten().or(Some(fault))
        };
        let result = self.explore(Test { judge: Some((CallMode::Unchecked, &judge)), ..client });
        result.or_else(|failure| {
            let undecided = undecided.into_inner().expect("never poisoned");
            match undecided.into_iter().find(|(seed, _)| seed == failure.seed()) {
                Some((_, needed)) => self.refine::<O>(needed, client),
                None => Err(failure),
            }
        })
    }

    /// One search for each that the implementation's side may make. None if the options are bad,
    /// which that side reports.
    fn search_specification<O: Observable>(
        &self,
        max_refusals: u32,
        client: Test<'_>,
    ) -> Result<Vec<Allowed<O>>, Failure> {
        if port::in_model() || self.validate().is_err() {
            return Ok(Vec::new());
        }
        let search = |semantics| Allowed::search(self, semantics, max_refusals, client);
        if let Some(seed) = &self.seed {
            return seed.parse::<Seed>().into_iter().map(|seed| search(seed.semantics)).collect();
        }
        let searches: Vec<Semantics> = self.searches().unwrap_or_default();
        let mut allowed = searches.iter().copied().map(search).collect::<Result<Vec<_>, _>>()?;
        let from_env = self.env_seed.as_ref().map(|seed| seed.semantics).filter(|semantics| {
            !searches.contains(semantics) && self.model.in_code.is_none_or(|m| m == semantics.model)
        });
        allowed.extend(from_env.and_then(|semantics| search(semantics).ok()));
        Ok(allowed)
    }
}
