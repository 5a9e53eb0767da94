//! The option of load buffering, and the notice of a race.

use super::Builder;
use super::run::notice;
use crate::graph::Site;
use crate::memory::MemoryModel;
use crate::report::{LoadBufferingRace, Report};
use crate::runtime::Scope;
use std::sync::{Mutex, PoisonError};

impl Builder {
    /// Whether to explore load buffering on `Arm` and `Power`: executions in which a load reads a
    /// store that follows from its own thread's later stores. `WMLIN_LOAD_BUFFERING`.
    ///
    /// By default they are left out, the [`Report`] says whether there can be any, and
    /// [`check`](Self::check) prints a line if so. `false` leaves them out without that line.
    ///
    /// With no model named, `true` applies to the `Arm` leg. Naming `Sc`, `Tso` or `Rc11` with it is
    /// an error, and so is a preemption bound, sampling, a shard or a checkpoint. One worker
    /// makes the whole search.
    pub fn load_buffering(mut self, explore: bool) -> Self {
        self.load_buffering.in_code = Some(explore);
        self
    }

    /// Says why load buffering cannot be explored, if it is wanted and cannot.
    pub(super) fn check_load_buffering(&self, named: Option<MemoryModel>) -> Result<(), String> {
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
        if self.scope() != Scope::All {
            return Err(format!(
                "{option} asks for load buffering, which needs the exhaustive search: its executions \
                 follow no schedule. Remove the preemption bound or the sampling; a budget still works."
            ));
        }
        Ok(())
    }

    /// Tells of a race, once in a process for each load, unless the user has made a choice.
    pub(super) fn tell_of_race(&self, report: &Report, site: Site) {
        static TOLD: Mutex<Vec<LoadBufferingRace>> = Mutex::new(Vec::new());
        let has_chosen = self.load_buffering.in_code.or(self.load_buffering.in_env).is_some();
        let Some(race) = report.load_buffering_race().filter(|_| !has_chosen) else {
            return;
        };
        let mut told = TOLD.lock().unwrap_or_else(PoisonError::into_inner);
        if told.iter().all(|earlier| earlier.load() != race.load()) {
            told.push(race.clone());
            notice(format_args!("{race}"), site);
        }
    }
}
