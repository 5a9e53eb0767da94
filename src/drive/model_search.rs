//! One search under one memory model, from its start or its checkpoint to its end or its budget's.

use super::checkpoint::{Checkpoint, Tally, Unfinished, outline, rebuild, rebuild_stacks};
use super::estimate::estimate;
use super::judge::{Counterexample, Halt, Test};
use super::probes::runs_left;
use super::riders::Ride;
use super::runner::{Runner, SharedSearch};
use super::{Meter, workers};
use crate::base::log::log;
use crate::base::{NotExhaustive, lock};
use crate::explore::{Claims, Work};
use crate::options::{Scale, Shard};
use crate::report::Failure;
use crate::runtime::{Retreat, Settings};
use std::collections::VecDeque;

/// At most one part in so many of the time goes into checkpoints.
const TIME_PER_CHECKPOINT: u32 = 10;

/// Why a search ended without a tally.
pub(crate) enum Stop {
    Fails(Box<Counterexample>),
    /// The options or the checkpoint cannot be used.
    Refused(Failure),
    /// A budget ran out before it began.
    Unreached(NotExhaustive),
    /// See [`Halt::NeedsSchedules`].
    NeedsSchedules,
    NeedsOwnSearches,
    /// See [`Halt::Retreats`]. It has the hash of the shard plan, if that was finished.
    Retreats(Retreat, Option<u64>),
}

/// What a search did, and the budget that cut it short if one did.
type Searched = Result<(Tally, Option<NotExhaustive>), Stop>;

impl From<Halt> for Stop {
    fn from(halt: Halt) -> Stop {
        match halt {
            Halt::Fails(found) => Stop::Fails(found),
            Halt::Overdue => Stop::Unreached(NotExhaustive::TimeBudget),
            Halt::NeedsSchedules => Stop::NeedsSchedules,
            Halt::NeedsOwnSearches => Stop::NeedsOwnSearches,
            Halt::Retreats(retreat) => Stop::Retreats(retreat, None),
        }
    }
}

pub(crate) struct ModelSearch<'a> {
    pub scale: &'a Scale,
    /// This search and those after it.
    pub open: &'a [Settings],
    pub riders: &'a [Settings],
    /// What those have come to.
    pub rides: &'a mut Vec<Ride>,
    pub meter: &'a mut Meter,
    pub checkpoint: Option<&'a mut Checkpoint>,
}

/// What is left of a search, and what was carried into it.
#[derive(Default)]
struct Remaining {
    left: VecDeque<Work>,
    /// Runs of the shard plan that are yet to be counted.
    owed: u64,
    carried: Tally,
}

impl Remaining {
    fn tally(&self, runner: &mut Runner<'_>, meter: &Meter) -> Tally {
        runner.publish();
        let executions = meter.current - u64::from(runner.ended_on_a_guess);
        let mut tally = Tally { executions, ..self.carried.clone() };
        tally.not_exhaustive.extend(lock(&runner.shared.not_exhaustive).iter());
        tally.assumptions.extend(lock(&runner.shared.assumptions).iter().cloned());
        if tally.race.is_empty() {
            tally.race.extend(lock(&runner.shared.race).iter().flatten().map(ToString::to_string));
        }
        tally
    }

    fn halted(&self, halt: Halt, runner: &mut Runner<'_>, meter: &Meter) -> Searched {
        match halt {
            Halt::Overdue => Ok((self.tally(runner, meter), Some(NotExhaustive::TimeBudget))),
            Halt::Retreats(retreat) => Err(Stop::Retreats(retreat, Some(self.carried.plan))),
            halt => Err(halt.into()),
        }
    }
}

impl ModelSearch<'_> {
    pub fn search(mut self, settings: Settings, test: Test<'_>) -> Searched {
        // A checkpoint cannot hold half an execution.
        let deadline = self.meter.deadline().filter(|_| self.checkpoint.is_none());
        let settings = Settings { deadline, ..settings };
        let mut saved = self.checkpoint.as_mut().and_then(|file| file.take_unfinished());
        let mut retreats = saved.as_ref().map_or(Vec::new(), |saved| saved.retreats.clone());
        let mut share = (self.scale.shard, 0);
        loop {
            let shared = SharedSearch::new(settings, test, retreats.clone(), self.riders);
            let was_saved = saved.as_ref().map(|saved| saved.tally.plan);
            match self.attempt(&shared, saved.take(), share) {
                Err(Stop::Retreats(retreat, plan)) => {
                    log!(debug, "the search starts again: {retreat:x?}");
                    retreats.push(retreat);
                    // The other shards may never meet the cause, and so go on with another tree.
                    share = plan.or(was_saved).map_or(share, |plan| (Shard::WHOLE, plan));
                }
                ended => {
                    self.rides.clone_from(&lock(&shared.rides));
                    return ended;
                }
            }
        }
    }

    /// Searches under the premises of `shared`. `plan` is that of a shard which must now make all.
    fn attempt(
        &mut self,
        shared: &SharedSearch<'_>,
        saved: Option<Unfinished>,
        (shard, plan): (Shard, u64),
    ) -> Searched {
        let SharedSearch { settings, test, .. } = *shared;
        let runner = &mut Runner::new(shared);
        let mut whole = runner.save();
        whole.numbers = shard.share_of(whole.numbers);
        whole.stack.iter_mut().for_each(|stack| stack.keep_shard(shard.index, shard.count));
        let (is_tree, is_stack) = (whole.subtrees.is_some(), whole.stack.is_some());
        let done = saved.as_ref().map_or(0, |saved| saved.tally.executions);
        let total = Some(whole.numbers.end - whole.numbers.start).filter(|&total| total > 0);
        self.meter.begin_search(settings.semantics.model, done, total);
        let mut state = match saved {
            Some(unfinished) => self.resume(unfinished, whole, runner)?,
            None => self.begin(whole, (shard, plan), runner)?,
        };
        if is_tree || is_stack && self.scale.bugs_first {
            self.meter.start_estimating();
        }
        let workers = if settings.method.obstacle().is_some() { 1 } else { self.scale.workers };
        #[cfg(wmlin_object)]
        let workers = workers::only_one(workers, test.site);
        state.owed -= self.meter.count(state.owed);
        loop {
            // With the budget spent this runs nothing, but it finds out whether anything is left.
            if let Err(halt) = workers::work(runner, workers, &mut state.left, self.meter) {
                return state.halted(halt, runner, self.meter);
            }
            let is_done = state.left.is_empty() && state.owed == 0;
            let cut = self.meter.spent().filter(|_| !is_done);
            if cut.is_some() || !is_done && self.meter.wants_checkpoint() {
                self.save(&mut state, runner)?;
            }
            if is_done || cut.is_some() {
                let tally = state.tally(runner, self.meter);
                if let Some(checkpoint) = self.checkpoint.as_mut().filter(|_| is_done) {
                    checkpoint.add_finished(tally.clone());
                }
                return Ok((tally, cut));
            }
            self.meter.sample(self.open, test).map_err(Stop::Fails)?;
            if self.meter.wants_estimate() && is_stack {
                let done = self.meter.current;
                self.meter
                    .revise(runs_left(runner, &mut state.left, done).map(|it| it + done as f64));
            } else if self.meter.wants_estimate() {
                match estimate(runner, &mut state.left, self.meter) {
                    Ok(total) => self.meter.revise(total),
                    Err(halt) => return state.halted(halt, runner, self.meter),
                }
            }
        }
    }

    fn begin(
        &mut self,
        whole: Work,
        (shard, plan): (Shard, u64),
        runner: &mut Runner<'_>,
    ) -> Result<Remaining, Stop> {
        let mut state =
            Remaining { carried: Tally { plan, ..Tally::default() }, ..Remaining::default() };
        if let Some(reason) = self.meter.spent() {
            if let Some(checkpoint) = &mut self.checkpoint {
                checkpoint.write(None, runner.shared.test.body).map_err(Stop::Refused)?;
            }
            return Err(Stop::Unreached(reason));
        }
        state.left = match whole.subtrees {
            Some(tree) if shard != Shard::WHOLE => {
                // A checkpoint cannot hold half a plan, so then it is always finished.
                let share = shard.plan(tree, runner, self.meter, self.checkpoint.is_none())?;
                let share = share.ok_or(Stop::Unreached(NotExhaustive::TimeBudget))?;
                (state.owed, state.carried.plan) = (share.executions, share.plan);
                share.work.into()
            }
            _ => [whole].into(),
        };
        Ok(state)
    }

    fn resume(
        &mut self,
        saved: Unfinished,
        whole: Work,
        runner: &mut Runner<'_>,
    ) -> Result<Remaining, Stop> {
        let Unfinished { tally, owed, known_loops, tree, samples, stacks, .. } = saved;
        *lock(&runner.shared.known_loops) = known_loops;
        let erratic = tally.not_exhaustive.contains(&NotExhaustive::Departure);
        let work = match (whole.subtrees, whole.stack) {
            (Some(root), _) => rebuild(root, &tree, runner, erratic)?,
            (_, Some(root)) => Some(rebuild_stacks(root, &stacks, runner)?),
            _ => Some(samples.into_iter().map(Work::from).collect()),
        };
        let Some(work) = work else {
            let why = "names executions that this test does not have. It belongs to another test, \
                       or this one has changed or is not deterministic";
            return Err(Stop::Refused(self.checkpoint.as_ref().expect("a file").refusal(why)));
        };
        Ok(Remaining { left: work.into(), owed, carried: tally })
    }

    fn save(&mut self, state: &mut Remaining, runner: &mut Runner<'_>) -> Result<(), Stop> {
        let Some(checkpoint) = &mut self.checkpoint else { return Ok(()) };
        let started = self.meter.read_clock();
        let tree = outline(state.left.iter().flat_map(|work| &work.subtrees), runner.search());
        let numbered = state.left.iter().filter(|work| !work.numbers.is_empty());
        let samples = numbered.map(|work| work.numbers.clone()).collect();
        let (mut claims, mut stacks) = (Claims::default(), Vec::new());
        for work in state.left.iter_mut().filter(|work| work.stack.is_some()) {
            // One that was just shared has yet to find its next run.
            runner.load(work, usize::MAX);
            let has_runs = runner.next();
            *work = runner.save();
            stacks
                .extend(work.stack.as_mut().filter(|_| has_runs).map(|it| it.outline(&mut claims)));
        }
        let (tally, known_loops) =
            (state.tally(runner, self.meter), lock(&runner.shared.known_loops).clone());
        let retreats = runner.shared.retreats.clone();
        let unfinished =
            Unfinished { tally, owed: state.owed, known_loops, retreats, tree, samples, stacks };
        checkpoint.write(Some(unfinished), runner.shared.test.body).map_err(Stop::Refused)?;
        let now = self.meter.read_clock();
        let wait = self.scale.checkpoint_interval.max((now - started) * TIME_PER_CHECKPOINT);
        self.meter.next_checkpoint = Some(now.saturating_add(wait));
        Ok(())
    }
}
