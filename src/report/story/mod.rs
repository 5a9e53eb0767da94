//! An execution as a numbered list of steps, in words. The text and the picture both show it.

mod calls;
mod causes;
mod constraints;
mod fold;
mod narrator;
mod sequence;
mod witness;

pub(super) use calls::{Call, Verdict};
pub(super) use fold::nearest;

use crate::linearize::{Criterion, Rejection};
use crate::runtime::Execution;
use narrator::Narrator;

/// A story keeps so many steps: those nearest to its start, its end and its causes.
const MAX_STEPS: usize = 2_000;
const MAX_CAUSES: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq)]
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
    Repeat,
    Stop,
}

impl Verb {
    pub fn name(self) -> &'static str {
        match self {
            Self::Call => "call",
            Self::Return => "return",
            Self::Read => "read",
            Self::Write => "write",
            Self::Issue => "issue",
            Self::Flush => "flush",
            Self::Update => "update",
            Self::Fence => "fence",
            Self::Sync => "sync",
            Self::Spawn => "spawn",
            Self::Join => "join",
            Self::Choice => "choice",
            Self::Repeat => "repeat",
            Self::Stop => "stop",
        }
    }
}

#[derive(Clone)]
pub(super) struct Step {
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
}

/// A way in which the execution is no plain interleaving.
#[derive(Clone)]
pub(super) struct Cause {
    pub text: String,
    /// What would rule it out, as a clause.
    pub remedy: String,
    /// The store that was missed and the access that missed it, or the access that went early and
    /// the one that it passed.
    pub steps: [usize; 2],
    pub is_early: bool,
}

#[derive(Clone)]
pub(super) struct Story {
    pub steps: Vec<Step>,
    /// How many there are, kept or not.
    pub length: usize,
    /// Whether the steps are in the order of real time.
    pub timed: bool,
    /// Whether the steps show all that the failure needs, and it needs no weak memory.
    pub is_interleaving: bool,
    pub calls: Vec<Call>,
    pub verdict: Option<Verdict>,
    pub causes: Vec<Cause>,
    pub untold_causes: usize,
}

impl Story {
    /// Of the execution that has just run.
    pub fn new(execution: &Execution, rejected: Option<(&Rejection, Criterion)>) -> Story {
        let (graph, ledger) = (execution.graph(), &execution.ledger);
        let witness::Witness { sequence, timed, violation, shows_history } =
            witness::choose(execution, rejected);
        let at = sequence.positions(graph.len(), ledger.log.calls.len());
        let anomalies = causes::anomalies(graph, &sequence, &at);
        let folded = fold::fold(graph, &sequence.moments);
        let numbered = calls::numbered(ledger, rejected.map(|rejected| rejected.0));
        let narrator = Narrator::new(execution, &folded, &at, &numbered, timed);

        let causes: Vec<Cause> =
            anomalies.iter().take(MAX_CAUSES).map(|&anomaly| narrator.cause(anomaly)).collect();
        let verdict = rejected.zip(violation).map(|((rejection, criterion), violation)| {
            Verdict::new(ledger, rejection, criterion, violation)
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
        self.causes.iter().flat_map(|cause| cause.steps).chain(ends)
    }

    /// Where the step numbered `number` lies in `steps`, if it was kept.
    pub fn position(&self, number: usize) -> Option<usize> {
        self.steps.binary_search_by_key(&number, |step| step.number).ok()
    }

    pub fn is_blamed(&self, step: &Step) -> bool {
        self.causes.iter().any(|cause| cause.steps.contains(&step.number))
    }
}

impl Call {
    /// `Pop -> Some(1)`, each part cut to `limit` characters.
    pub fn summary(&self, limit: usize) -> String {
        let cut = |text| super::words::one_line(text, limit);
        match &self.ret {
            Some(ret) => format!("{} -> {}", cut(&self.op), cut(ret)),
            None => format!("{}, which has not returned", cut(&self.op)),
        }
    }
}
