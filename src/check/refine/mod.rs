//! Object refinement: a client observes nothing of an implementation that it cannot of the
//! specification.
//!
//! The specification's side is searched first. The implementation's side is then an ordinary
//! check, of a test that fails on any other observation.

mod allowed;
mod observation;

use super::Builder;
use super::advice::Subject;
use crate::explore::{Seed, Semantics};
use crate::graph::Site;
use crate::report::{Failure, Report};
use crate::runtime::client::{self, Side};
use crate::runtime::{self, Driver, FailureKind, Fit};
use allowed::Allowed;
use observation::{Value, observe, unsteady};
use std::fmt::Debug;
use std::hash::Hash;
use std::panic::Location;
use std::sync::{Arc, Mutex};

/// How often the specification may give a thread one idle answer, unless the implementation does more.
const PATIENCE: u32 = 3;
const MAX_PATIENCE: u32 = 64;

/// A returned value that the specification's side did not find.
struct Miss<O> {
    seed: String,
    value: O,
    /// See [`Allowed::lacking_patience`].
    patience: Option<u32>,
}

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
        let site = Location::caller();
        let check = |options: &Builder| options.explore_refinement(&client, site);
        self.advised(check(self), Subject::refinement(&check), site)
    }

    pub(super) fn explore_refinement<O: Debug + Eq + Hash + Send + Sync + 'static>(
        &self,
        client: &(dyn Fn() -> O + Sync),
        site: Site,
    ) -> Result<Report, Failure> {
        let mut options = self.clone();
        options.criterion.in_env = None;
        if let Some(criterion) = options.criterion.in_code {
            return Err(Failure::usage(format!(
                "a refinement check judges no histories, so the criterion {criterion} means nothing \
                 to it. Leave it out, or check the same client with `check`."
            )));
        }
        options
            .refine(PATIENCE, &|| self.advising.run(client), site)
            .map_err(|f| self.illustrate(f))
    }

    fn refine<O: Value>(
        &self,
        patience: u32,
        client: &(dyn Fn() -> O + Sync),
        site: Site,
    ) -> Result<Report, Failure> {
        let legs = self.search_specification(patience, client, site)?;
        let misses = Arc::new(Mutex::new(Vec::new()));
        let test = || {
            let semantics = client::begin(Side::Implementation);
            let value = client();
            // Only a seed from the environment, meant for another test, can have no leg.
            let Some(allowed) = legs.iter().find(|leg| leg.semantics == semantics) else {
                return;
            };
            let (allowed, misses) = (Arc::clone(allowed), Arc::clone(&misses));
            client::judge_by(move |execution| {
                let fault = allowed.judge(&value, execution)?;
                let patience = allowed.lacking_patience(execution);
                let miss = Miss { seed: execution.seed().to_string(), value, patience };
                misses.lock().expect("never poisoned").push(miss);
                Some(fault)
            });
        };
        let failure = match self.explore(&test, site) {
            Err(failure) => failure,
            passed => return passed,
        };
        let misses = std::mem::take(&mut *misses.lock().expect("never poisoned"));
        let Some(miss) = misses.into_iter().find(|miss| miss.seed == failure.seed()) else {
            return Err(failure);
        };
        match miss.patience {
            Some(needed) if needed <= MAX_PATIENCE => self.refine(needed, client, site),
            _ if failure.kind() != FailureKind::NotRefinement => Err(failure),
            _ => Err(self.unless_steady(miss, client, site).unwrap_or(failure)),
        }
    }

    /// One search for each that the implementation's side may make. None if the options are bad,
    /// which that side reports.
    fn search_specification<O: Value>(
        &self,
        patience: u32,
        client: &dyn Fn() -> O,
        site: Site,
    ) -> Result<Vec<Arc<Allowed<O>>>, Failure> {
        if runtime::in_model() || self.validate().is_err() {
            return Ok(Vec::new());
        }
        let search =
            |semantics| Allowed::search(self, semantics, patience, client, site).map(Arc::new);
        if let Some(seed) = &self.seed {
            return seed.parse::<Seed>().into_iter().map(|seed| search(seed.semantics)).collect();
        }
        let legs: Vec<Semantics> = self.legs().unwrap_or_default();
        let mut allowed = legs.iter().copied().map(search).collect::<Result<Vec<_>, _>>()?;
        let from_env = self.env_seed.as_ref().map(|seed| seed.semantics).filter(|semantics| {
            !legs.contains(semantics) && self.model.in_code.is_none_or(|m| m == semantics.model)
        });
        allowed.extend(from_env.and_then(|semantics| search(semantics).ok()));
        Ok(allowed)
    }

    /// The failure of a client that returns something else when the execution of `miss` runs again.
    fn unless_steady<O: Value>(
        &self,
        miss: Miss<O>,
        client: &dyn Fn() -> O,
        site: Site,
    ) -> Option<Failure> {
        let seed: Seed = miss.seed.parse().ok()?;
        let settings = self.settings(seed.semantics, site);
        let mut driver = Driver::for_seed(seed, settings, false);
        let again = observe(&mut driver, Side::Implementation, client).map(|again| again.value);
        let execution = driver.execution();
        (execution.fit != Fit::None && again.as_ref().ok() != Some(&miss.value)).then(|| {
            Failure::of(execution, unsteady(&format!("{:?}", miss.value), again), miss.seed)
        })
    }
}
