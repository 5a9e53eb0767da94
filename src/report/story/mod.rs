//! An execution as a numbered list of steps, in words. The text and the picture both show it.

mod calls;
mod causes;
mod constraints;
mod fold;
mod locations;
mod narrator;
mod race;
mod sequence;
mod witness;

pub(super) use calls::{Rejected, StoryCall};
pub(super) use fold::nearest;

use crate::linearize::{Criterion, Rejection};
use crate::runtime::{Evidence, Finished};
use narrator::Narrator;

/// A story keeps so many steps: those nearest to its start, its end and its causes.
const MAX_STEPS: usize = 2_000;
const MAX_CAUSES: usize = 3;

/// Reports show these names, in lower case.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verb {
    Call,
    Return,
    Read,
    /// A store that is issued and flushed in one step.
    Write,
    Issue,
    Flush,
    Update,
    Fence,
    /// An operation of a lock, a channel or the like.
    Sync,
    Spawn,
    Join,
    Choice,
    /// An access to a cell or the like, which is shown only if it races.
    Race,
    Repeat,
    Stop,
}

impl Verb {
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

#[derive(Clone)]
pub(super) struct StoryStep {
    /// From 1. Steps that were not kept leave gaps.
    pub number: usize,
    pub thread: usize,
    pub verb: Verb,
    pub text: String,
    /// A few characters of `text`, for the picture.
    pub brief: String,
    pub place: String,
    /// The step whose store it reads, or flushes.
    pub source: Option<usize>,
    pub frames: Vec<String>,
    /// What its location is, if the front end can tell.
    pub legend: Option<String>,
}

impl StoryStep {
    fn new(thread: usize, verb: Verb, text: String, brief: String) -> StoryStep {
        let (number, place, source, frames, legend) = Default::default();
        StoryStep { number, thread, verb, text, brief, place, source, frames, legend }
    }
}

/// A way in which the execution is no plain interleaving.
#[derive(Clone)]
pub(super) struct Cause {
    pub text: String,
    /// What would rule it out, as a clause.
    pub remedy: String,
    /// The two accesses that are out of order.
    pub steps: [usize; 2],
}

#[derive(Clone)]
pub(super) struct Story {
    pub steps: Vec<StoryStep>,
    /// How many there are, kept or not.
    pub length: usize,
    /// Whether the steps are in the order of real time.
    pub timed: bool,
    /// Whether the steps show all that the failure needs, and it needs no weak memory.
    pub is_interleaving: bool,
    pub calls: Vec<StoryCall>,
    pub verdict: Option<Rejected>,
    pub causes: Vec<Cause>,
    pub untold_causes: usize,
    pub race: Option<race::RaceSteps>,
}

impl Story {
    /// Of the execution that has just run.
    pub fn new(
        execution: &Finished<'_>,
        rejected: Option<(&Rejection, Criterion)>,
        evidence: &Evidence,
    ) -> Story {
        let (graph, histories) = (execution.graph, execution.histories);
        let (racers, stores) = match evidence {
            Evidence::None | Evidence::TooLong => (None, &[][..]),
            Evidence::Race(racers) => (Some(**racers), &[][..]),
            Evidence::Order(stores) => (None, &stores[..]),
        };
        let witness::Witness { mut sequence, timed, violation, shows_history } =
            witness::choose(execution, rejected, stores);
        racers.iter().for_each(|racers| race::insert(execution, racers, &mut sequence.moments));
        let at = sequence.positions(graph.len(), histories.log.calls.len());
        let mut anomalies = causes::anomalies(graph, &sequence, &at);
        anomalies.extend(causes::overtakings(stores, &at).filter(|_| shows_history));
        let folded = fold::fold(graph, &sequence.moments);
        let numbered = calls::numbered(histories, rejected.map(|rejected| rejected.0));
        let mut narrator = Narrator::new(execution, &folded, &at, &numbered, timed);
        narrator.racers = racers;

        let causes: Vec<Cause> =
            anomalies.iter().take(MAX_CAUSES).map(|&anomaly| narrator.cause(anomaly)).collect();
        let verdict = rejected.zip(violation).map(|((rejection, criterion), violation)| {
            let excuses = execution.settings.semantics.excuses;
            Rejected::new(histories, rejection, criterion, excuses, violation)
        });
        let mut story = Story {
            steps: Vec::new(),
            length: narrator.length(),
            timed,
            is_interleaving: shows_history && causes.is_empty(),
            calls: narrator.calls.clone(),
            verdict,
            untold_causes: anomalies.len() - causes.len(),
            causes,
            race: racers.and_then(|racers| narrator.race(&racers)),
        };
        let focus: Vec<usize> = story.focus().map(|number| number - 1).collect();
        let kept = nearest(story.length, &focus, MAX_STEPS);
        story.steps = kept.into_iter().map(|line| narrator.step(line)).collect();
        story
    }

    /// The numbers of the steps that explain the most.
    pub fn focus(&self) -> impl Iterator<Item = usize> {
        let stuck = self.verdict.iter().flat_map(|verdict| verdict.stuck.iter().take(MAX_CAUSES));
        let ends = stuck.filter_map(|&(call, _)| self.calls[call].ended);
        self.blamed().chain(ends)
    }

    /// Where the step numbered `number` lies in `steps`, if it was kept.
    pub fn position(&self, number: usize) -> Option<usize> {
        self.steps.binary_search_by_key(&number, |step| step.number).ok()
    }

    pub fn is_blamed(&self, step: &StoryStep) -> bool {
        self.blamed().any(|number| number == step.number)
    }

    fn blamed(&self) -> impl Iterator<Item = usize> {
        let causes = self.causes.iter().flat_map(|cause| cause.steps);
        causes.chain(self.race.iter().flat_map(|race| race.steps))
    }
}

impl StoryCall {
    /// `Pop -> Some(1)`, each part cut to `limit` characters.
    pub fn summary(&self, limit: usize) -> String {
        let cut = |text| super::words::one_line(text, limit);
        match &self.ret {
            Some(ret) => format!("{} -> {}", cut(&self.op), cut(ret)),
            None => format!("{}, which has not returned", cut(&self.op)),
        }
    }
}
