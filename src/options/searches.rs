//! Which searches the options ask for.

use super::builder::Builder;
use crate::base::Site;
use crate::explore::Method;
use crate::front::FRONT_END;
use crate::linearize::{Criterion, Excuse, Excuses};
use crate::memory::MemoryModel;
use crate::runtime::{CallMode, Settings};
use crate::seed::Semantics;

impl Builder {
    /// Whether to explore load buffering on `Arm` and `Power`: executions in which a load reads a
    /// store that follows from its own thread's later stores. `WMLIN_LOAD_BUFFERING`.
    ///
    /// By default they are left out, the [`Report`](crate::Report) says whether there can be any,
    /// and [`check`](Self::check) prints a line if so. `false` leaves them out without that line.
    ///
    /// With no model named, `true` applies to the search under `Arm`, which one worker then makes.
    /// Naming `Sc`, `Tso` or `Rc11` with it is an error, and so is a preemption bound or sampling.
    /// So are shards, but for a scenario's, and a checkpoint, but for the loom facade's.
    pub fn load_buffering(mut self, explore: bool) -> Self {
        self.load_buffering.in_code = Some(explore);
        self
    }

    /// The searches to make, one for each memory model.
    pub(crate) fn searches(&self) -> Result<Vec<Semantics>, String> {
        use MemoryModel::{Arm, Rc11, Tso};
        if let Some(searches) = &self.only_searches {
            return Ok(searches.clone());
        }
        let (named, chosen) = (self.model.get(), self.criterion.get());
        if let (Some(Rc11), Some(criterion)) = (named, chosen)
            && criterion != Criterion::HappensBefore
        {
            return Err(format!(
                "the criterion {criterion} needs real time, which Rc11 does not have. \
                 Use HappensBefore, or a hardware model such as Tso or Arm."
            ));
        }
        self.check_load_buffering(named)?;
        let excuses = Excuses::NONE.with(self.excuses.iter().map(Excuse::key));
        let excuses =
            excuses.ok_or(format!("a check may have at most {} excuses", Excuses::MAX))?;
        let search = |model| Semantics {
            model,
            criterion: match (model, chosen) {
                (Rc11, Some(Criterion::Flushed | Criterion::FlushedInOrder)) => None,
                (Rc11, _) => Some(Criterion::HappensBefore),
                _ => chosen.or(Some(Criterion::Standard)),
            },
            excuses,
            spurious: self.spurious.get().unwrap_or(1),
            buffered_seq_cst: self.buffered_seq_cst,
            max_events: self.max_events,
        };
        let models = named.map_or(vec![Tso, Arm, Rc11], |model| vec![model]);
        Ok(models.into_iter().map(search).collect())
    }

    pub(crate) fn settings(&self, semantics: Semantics, site: Site) -> Settings {
        let (spin_limit, facade) = (self.spin_limit, self.facade);
        let method = match (self.samples, self.preemption_bound, self.load_buffering.get()) {
            (Some(samples), ..) => Method::Sampled { samples, seed: self.sample_seed },
            (_, Some(preemptions), _) => Method::Bounded { preemptions, as_loom: facade },
            (.., Some(true)) if semantics.model.is_out_of_order() => Method::LoadBuffering,
            _ => Method::Exhaustive,
        };
        let is_reduced = cfg!(wmlin_object) && method == Method::Exhaustive;
        let reductions = if is_reduced { self.reductions } else { Default::default() };
        let (calls, deadline, front_end) = (CallMode::Checked, None, FRONT_END);
        Settings {
            semantics,
            method,
            calls,
            spin_limit,
            reductions,
            facade,
            is_revised: true,
            deadline,
            front_end,
            site,
        }
    }

    pub(crate) fn without_riders(mut self) -> Builder {
        self.reductions.models = false;
        self
    }

    /// The same options for a whole search on one worker, with no bound or budget.
    pub(crate) fn whole(&self) -> Builder {
        let mut whole = Builder { samples: None, preemption_bound: None, ..self.quiet(None) };
        (whole.scale.workers, whole.backtraces) = (1, self.backtraces);
        whole
    }

    /// Says why load buffering cannot be explored, if it is wanted and cannot.
    fn check_load_buffering(&self, named: Option<MemoryModel>) -> Result<(), String> {
        let option = match (self.load_buffering.in_code, self.load_buffering.in_env) {
            (Some(true), _) => "`load_buffering(true)`",
            (None, Some(true)) => "WMLIN_LOAD_BUFFERING",
            _ => return Ok(()),
        };
        if let Some(model) = named.filter(|model| !model.is_out_of_order()) {
            return Err(format!(
                "{option} asks for load buffering, which {model} forbids. Use Arm or Power, or name no model."
            ));
        }
        if self.samples.is_some() || self.preemption_bound.is_some() {
            return Err(format!(
                "{option} asks for load buffering, which needs the exhaustive search: its executions \
                 follow no schedule. Remove the preemption bound or the sampling; a budget still works."
            ));
        }
        Ok(())
    }
}
