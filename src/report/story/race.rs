//! The two accesses of a data race, among the steps.

use super::narrator::Narrator;
use super::sequence::Moment;
use crate::graph::{EventId, Format, Kind};
use crate::runtime::{Finished, Racer};

#[derive(Clone)]
pub(in crate::report) struct RaceSteps {
    pub steps: [usize; 2],
    /// What would order the two, if a load connects their threads.
    pub remedy: Option<String>,
}

/// Puts the first racer after what precedes it in its thread, and the second at the end.
pub(super) fn insert(execution: &Finished<'_>, racers: &[Racer; 2], moments: &mut Vec<Moment>) {
    let (graph, calls, first) = (execution.graph, &execution.histories.log.calls, &racers[0]);
    let is_before = |call: usize, point: u32| {
        calls[call].thread == first.thread && point < u32::from(first.points)
    };
    let precedes = |moment: &Moment| match *moment {
        Moment::Invoke(call) => is_before(call, calls[call].invoked),
        Moment::Respond(call) => is_before(call, calls[call].responded),
        Moment::Perform(id) | Moment::Issue(id) => {
            graph[id].thread() == first.thread && graph[id].index < first.position
        }
        Moment::Flush(_) | Moment::Race(_) => false,
    };
    if !first.is_event {
        let after = moments.iter().rposition(precedes).map_or(0, |last| last + 1);
        let is_flush = |moment: &&Moment| matches!(moment, Moment::Flush(_));
        let flushes = moments[after..].iter().take_while(is_flush).count();
        moments.insert(after + flushes, Moment::Race(0));
    }
    moments.extend((!racers[1].is_event).then_some(Moment::Race(1)));
}

impl Narrator<'_> {
    pub fn race(&self, racers: &[Racer; 2]) -> Option<RaceSteps> {
        let (graph, [first, second]) = (self.graph, racers);
        let step = |which: usize| {
            let Racer { thread, position, is_event, .. } = racers[which];
            match is_event {
                true => graph.thread(thread).get(position as usize).map(|&id| self.number(id)),
                false => self.number_at(self.at.raced[which]),
            }
            .filter(|&number| number > 0)
        };
        let connects = |&&read: &&EventId| {
            let source = graph.get(graph[read].source);
            graph[read].kind == Kind::Read
                && graph[read].op.format != Format::Hidden
                && graph[read].site.class().is_none_or(|class| class == 0)
                && source
                    .is_some_and(|it| it.thread() == first.thread && it.index >= first.position)
        };
        let mut earlier = graph.thread(second.thread).iter().take(second.position as usize);
        let read = earlier.rfind(connects).filter(|_| first.thread != second.thread);
        let remedy = read.and_then(|&read| self.to_synchronise(read));
        Some(RaceSteps { steps: [step(0)?, step(1)?], remedy })
    }
}
