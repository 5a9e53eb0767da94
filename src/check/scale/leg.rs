//! One search under one memory model, from its start or its checkpoint to its end or its budget's.

use super::estimate::estimate;
use super::record::{Tally, Unfinished};
use super::runner::{Found, Halt, Job, Runner, Shape, Work, lock};
use super::shard::Shard;
use super::{Checkpoint, Meter, Scale, crew, restore};
use crate::report::Failure;
use crate::runtime::{Gap, Settings};
use std::collections::VecDeque;

/// At most one part in so many of the time goes into checkpoints.
const TIME_PER_CHECKPOINT: u32 = 10;

/// Why a search ended without a tally.
pub(in crate::check) enum Stop {
    Fails(Box<Found>),
    /// The options or the checkpoint cannot be used.
    Refused(Failure),
    /// A budget ran out before it began.
    Unreached(Gap),
}

impl From<Halt> for Stop {
    fn from(halt: Halt) -> Stop {
        match halt {
            Halt::Fails(found) => Stop::Fails(found),
            Halt::Overdue => Stop::Unreached(Gap::TimeBudget),
        }
    }
}

pub(in crate::check) struct Leg<'a> {
    pub scale: &'a Scale,
    pub meter: &'a mut Meter,
    pub checkpoint: Option<&'a mut Checkpoint>,
}

/// What is left of a search, and what was carried into it.
#[derive(Default)]
struct State {
    pool: VecDeque<Work>,
    /// Runs of the shard plan that are yet to be counted.
    owed: u64,
    carried: Tally,
}

impl State {
    fn tally(&self, runner: &mut Runner<'_>, meter: &Meter) -> Tally {
        runner.publish();
        let executions = meter.current - u64::from(runner.ended_on_a_guess);
        let mut tally = Tally { executions, ..self.carried.clone() };
        tally.gaps.extend(lock(&runner.job.gaps).iter().map(Gap::to_string));
        if tally.race.is_empty() {
            tally.race.extend(lock(&runner.job.race).iter().flatten().map(ToString::to_string));
        }
        tally
    }

    fn halted(
        &self,
        halt: Halt,
        runner: &mut Runner<'_>,
        meter: &Meter,
    ) -> Result<(Tally, Option<Gap>), Stop> {
        match halt {
            Halt::Fails(found) => Err(Stop::Fails(found)),
            Halt::Overdue => Ok((self.tally(runner, meter), Some(Gap::TimeBudget))),
        }
    }
}

impl Leg<'_> {
    /// Returns what it did, and the budget that cut it short if one did.
    pub fn search(
        mut self,
        settings: Settings,
        test: &(dyn Fn() + Sync),
    ) -> Result<(Tally, Option<Gap>), Stop> {
        let (lessons, gaps, race) = Default::default();
        // A checkpoint cannot hold half an execution.
        let deadline = self.meter.deadline().filter(|_| self.checkpoint.is_none());
        let job = Job { settings, test, deadline, lessons, gaps, race };
        let (shape, runner) = (Shape::of(&settings), &mut Runner::new(&job));
        let mut state = match self.checkpoint.as_mut().and_then(|file| file.take_unfinished()) {
            Some(unfinished) => self.resume(unfinished, runner)?,
            None => self.begin(runner)?,
        };
        if shape == Shape::Tree {
            self.meter.start_estimating();
        }
        let workers = if shape.obstacle().is_some() { 1 } else { self.scale.workers };
        state.owed -= self.meter.count(state.owed);
        loop {
            // With the budget spent this runs nothing, but it finds out whether anything is left.
            if let Err(halt) = crew::work(runner, workers, &mut state.pool, self.meter) {
                return state.halted(halt, runner, self.meter);
            }
            let is_done = state.pool.is_empty() && state.owed == 0;
            let cut = self.meter.spent().filter(|_| !is_done);
            if cut.is_some() || !is_done && self.meter.wants_checkpoint() {
                self.save(&state, runner)?;
            }
            if is_done || cut.is_some() {
                let tally = state.tally(runner, self.meter);
                if let Some(checkpoint) = self.checkpoint.filter(|_| is_done) {
                    checkpoint.add_finished(tally.clone());
                }
                return Ok((tally, cut));
            }
            if self.meter.wants_estimate() {
                match estimate(runner, &mut state.pool, self.meter) {
                    Ok(total) => self.meter.revise(total),
                    Err(halt) => return state.halted(halt, runner, self.meter),
                }
            }
        }
    }

    fn begin_metering(&mut self, settings: &Settings, done: u64) {
        let total = match Shape::of(settings) {
            Shape::Samples(total) => Some(self.scale.shard.samples(total)),
            _ => None,
        };
        let total = total.map(|samples| samples.end - samples.start);
        self.meter.begin_search(settings.semantics.model, done, total);
    }

    fn begin(&mut self, runner: &mut Runner<'_>) -> Result<State, Stop> {
        let (shard, mut state) = (self.scale.shard, State::default());
        if let Some(gap) = self.meter.spent() {
            if let Some(checkpoint) = &mut self.checkpoint {
                checkpoint.write(None, runner.job.test).map_err(Stop::Refused)?;
            }
            return Err(Stop::Unreached(gap));
        }
        self.begin_metering(&runner.job.settings, 0);
        state.pool = match Shape::of(&runner.job.settings) {
            Shape::Whole(_) => [Work::Whole].into(),
            Shape::Samples(total) => [Work::Samples(shard.samples(total))].into(),
            Shape::Tree if shard == Shard::WHOLE => [Work::Tree(runner.root())].into(),
            Shape::Tree => {
                // A checkpoint cannot hold half a plan, so then it is always finished.
                let share = shard.plan(runner, self.meter, self.checkpoint.is_none())?;
                let share = share.ok_or(Stop::Unreached(Gap::TimeBudget))?;
                (state.owed, state.carried.plan) = (share.executions, share.plan);
                share.work.into()
            }
        };
        Ok(state)
    }

    fn resume(&mut self, saved: Unfinished, runner: &mut Runner<'_>) -> Result<State, Stop> {
        let Unfinished { tally, owed, lessons, tree, samples } = saved;
        self.begin_metering(&runner.job.settings, tally.executions);
        *lock(&runner.job.lessons) = lessons;
        let work = match Shape::of(&runner.job.settings) {
            Shape::Tree => {
                restore::rebuild(&tree, runner, tally.gaps.contains(&Gap::Departure.to_string()))?
            }
            _ => Some(samples.into_iter().map(Work::Samples).collect()),
        };
        let Some(work) = work else {
            let why = "names executions that this test does not have. It belongs to another test, \
                       or this one has changed or is not deterministic";
            return Err(Stop::Refused(self.checkpoint.as_ref().expect("a file").refusal(why)));
        };
        Ok(State { pool: work.into(), owed, carried: tally })
    }

    fn save(&mut self, state: &State, runner: &mut Runner<'_>) -> Result<(), Stop> {
        let Some(checkpoint) = &mut self.checkpoint else {
            return Ok(());
        };
        let started = self.meter.read_clock();
        let tree = restore::outline(state.pool.iter().filter_map(Work::as_part), runner.search());
        let range =
            |work: &Work| if let Work::Samples(all) = work { Some(all.clone()) } else { None };
        let samples = state.pool.iter().filter_map(range).collect();
        let (tally, lessons) = (state.tally(runner, self.meter), lock(&runner.job.lessons).clone());
        let unfinished = Unfinished { tally, owed: state.owed, lessons, tree, samples };
        checkpoint.write(Some(unfinished), runner.job.test).map_err(Stop::Refused)?;
        let now = self.meter.read_clock();
        let wait = self.scale.checkpoint_interval.max((now - started) * TIME_PER_CHECKPOINT);
        self.meter.next_checkpoint = Some(now.saturating_add(wait));
        Ok(())
    }
}
