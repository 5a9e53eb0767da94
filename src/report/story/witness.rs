//! Chooses the order in which an execution is told.
//!
//! One graph has many histories. A rejected one is told in an order whose own history has no
//! linearization, and which leans on weak memory no more than that needs.

use super::constraints::Constraints;
use super::sequence::{Sequence, sequence};
use crate::graph::{EventId, Kind, NONE};
use crate::linearize::{CallSet, Criterion, MANY_CALLS, Rejection, Violation};
use crate::runtime::Finished;
use std::panic::{AssertUnwindSafe, catch_unwind};

pub(super) struct Witness {
    pub sequence: Sequence,
    pub timed: bool,
    /// For a rejection, how the history of `sequence` fails.
    pub violation: Option<Violation>,
    /// False if the failure needs real time, and `sequence` could not be made to have it.
    pub shows_history: bool,
}

pub(super) fn choose(
    execution: &Finished<'_>,
    rejected: Option<(&Rejection, Criterion)>,
    stores: &[EventId],
) -> Witness {
    let mut all = Constraints::new(execution, true);
    if all.timed {
        all.order_stores(stores);
    }
    let in_real_time = rejected.filter(|(rejection, criterion)| {
        !rejection.cyclic && *criterion != Criterion::HappensBefore
    });
    if let Some((rejection, criterion)) = in_real_time.filter(|_| all.timed) {
        let histories = Histories { execution, rejection, criterion };
        if let Some((sequence, violation)) = histories.failing(all.clone()) {
            let violation = Some(violation);
            return Witness { sequence, timed: true, violation, shows_history: true };
        }
    }
    let violation = rejected.map(|(rejection, _)| rejection.violation.clone());
    let told = sequence(&all);
    let shows_history =
        in_real_time.is_none() && (stores.len() < 2 || all.timed && told.is_faithful);
    if told.is_faithful {
        return Witness { sequence: told, timed: all.timed, violation, shows_history };
    }
    let sequence = sequence(&Constraints::new(execution, false));
    Witness { sequence, timed: false, violation, shows_history }
}

struct Histories<'a> {
    execution: &'a Finished<'a>,
    rejection: &'a Rejection,
    criterion: Criterion,
}

impl Histories<'_> {
    fn failing(&self, mut all: Constraints<'_>) -> Option<(Sequence, Violation)> {
        let counted = self.execution.histories.log.counted_for(self.rejection.object);
        all.hold_calls(&counted, self.execution.settings.semantics.unbuffered());
        for (alone, earlier) in &self.rejection.alone {
            for &other in self.rejection.calls.iter().chain(&self.rejection.excused) {
                if earlier.contains(&other) {
                    all.order_calls(other, *alone, true);
                } else if other != *alone {
                    all.order_calls(*alone, other, false);
                }
            }
        }
        let mut needed = self.rejection.violation.precedes.clone();
        if needed.len() <= MANY_CALLS {
            if let Some(found) = self.told(&all) {
                return Some(found);
            }
            self.drop_needless(&mut needed);
        }
        let calls = &self.rejection.calls;
        for (later, earlier) in needed.iter().enumerate() {
            // Calls are numbered thread by thread, and a response follows those before it.
            let is_last = |&call: &usize| {
                !(earlier.contains(call + 1) && self.thread(call + 1) == self.thread(call))
            };
            for call in earlier.iter() {
                let flushed = self.waits_for_stores(call, later);
                if flushed || is_last(&call) {
                    all.order_calls(calls[call], calls[later], flushed);
                }
            }
        }
        self.told(&all)
    }

    fn thread(&self, call: usize) -> usize {
        self.execution.histories.log.calls[self.rejection.calls[call]].thread
    }

    /// Whether `earlier` precedes `later` only once its stores are visible.
    fn waits_for_stores(&self, earlier: usize, later: usize) -> bool {
        match self.criterion {
            Criterion::FlushedInOrder => self.thread(earlier) != self.thread(later),
            criterion => criterion == Criterion::Flushed,
        }
    }

    /// `None` too if the specification panics in this other history.
    fn violation(&self, precedes: &[CallSet]) -> Option<Violation> {
        let judge = || self.execution.histories.violation(self.rejection, precedes);
        catch_unwind(AssertUnwindSafe(judge)).ok().flatten()
    }

    fn drop_needless(&self, precedes: &mut [CallSet]) {
        for later in 0..precedes.len() {
            for earlier in precedes[later].clone().iter() {
                if self.thread(earlier) != self.thread(later) {
                    precedes[later].remove(earlier);
                    if self.violation(precedes).is_none() {
                        precedes[later].insert(earlier);
                    }
                }
            }
        }
    }

    /// The order that `all` gives, if its history fails.
    fn told(&self, all: &Constraints<'_>) -> Option<(Sequence, Violation)> {
        let told = Some(sequence(all)).filter(|told| told.is_faithful)?;
        let (graph, log) = (self.execution.graph, &self.execution.histories.log.calls);
        let (at, calls) = (told.positions(graph.len(), log.len()), &self.rejection.calls);
        let end = |&call: &usize| {
            let logged = &log[call];
            if logged.ret == NONE {
                return [NONE; 2];
            }
            let body = &graph.thread(logged.thread)[logged.start as usize..logged.end as usize];
            let stores = body.iter().filter(|&&id| graph[id].kind == Kind::Write);
            let flushed = stores.map(|&id| at.flushed[id.index()]);
            [at.responded[call], flushed.fold(at.responded[call], u32::max)]
        };
        let ends: Vec<_> = calls.iter().map(end).collect();
        let before = |later: usize| {
            let has_ended = |&earlier: &usize| {
                ends[earlier][usize::from(self.waits_for_stores(earlier, later))]
                    < at.invoked[calls[later]]
            };
            (0..calls.len()).filter(has_ended).collect()
        };
        let precedes: Vec<CallSet> = (0..calls.len()).map(before).collect();
        Some((told, self.violation(&precedes)?))
    }
}
