//! One search for three models.
//!
//! Whatever `Tso` or `Arm` allows, `Rc11` does too, and a run does not depend on the model. So their
//! searches *ride* on that one: each of its executions is judged under those of them that allow it.

use super::judge::{Halt, Test, is_rejected};
use super::replay::counterexample;
use crate::base::Site;
use crate::explore::{Method, first_race};
use crate::graph::EventId;
use crate::memory::{MemoryModel, Model};
use crate::options::Scale;
use crate::runtime::{Driver, Settings};
use crate::seed::Semantics;

/// What a search has come to as a rider.
#[derive(Clone, Copy)]
pub(super) struct Ride {
    pub semantics: Semantics,
    pub executions: u64,
    pub buffering_race: Option<[Site; 2]>,
}

/// The searches that can ride on the last of `searches`.
pub(super) fn of<'a>(scale: &Scale, searches: &'a [Settings], test: Test<'_>) -> &'a [Settings] {
    use MemoryModel::{Arm, Rc11, Tso};
    let may_ride = searches.iter().map(|it| it.semantics.model).eq([Tso, Arm, Rc11])
        && searches.iter().all(|it| it.reductions.models && it.method == Method::Exhaustive)
        && !scale.is_counted()
        && test.judge.is_none();
    &searches[..if may_ride { 2 } else { 0 }]
}

pub(super) struct Rider {
    pub ride: Ride,
    model: Box<dyn Model>,
}

impl Rider {
    pub fn new(ride: Ride) -> Rider {
        Rider { ride: Ride { executions: 0, ..ride }, model: ride.semantics.model.rules() }
    }

    /// Judges the complete execution that `driver` has just run.
    pub fn judge(&mut self, driver: &mut Driver, test: Test<'_>) -> Result<(), Halt> {
        let (exploration, Rider { ride, model }) = (driver.exploration(), self);
        let own_tags = exploration.search.graph_mut().retag(model.tags());
        let mut is_wrong = Ok(false);
        if model.allows_whole(exploration.search.graph()) {
            ride.executions += 1;
            if ride.semantics.model.is_out_of_order() && ride.buffering_race.is_none() {
                let graph = exploration.search.graph();
                ride.buffering_race = first_race(graph, &mut **model, EventId::FIRST);
            }
            is_wrong = is_rejected(exploration, &**model, ride.semantics);
        }
        exploration.search.graph_mut().retag(own_tags);
        if !is_wrong? {
            return Ok(());
        }
        let settings = exploration.settings;
        let mut seed = driver.finished().seed();
        seed.semantics = ride.semantics;
        Err(counterexample(seed, settings, test).map_or(Halt::NeedsOwnSearches, Halt::Fails))
    }
}
