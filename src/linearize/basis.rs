//! The order that calls are held to, which follows from the criterion.

use super::Criterion;
use super::cache::Relations;
use super::call_log::{CallLog, LoggedCall};
use super::timeline::Timeline;
use crate::graph::{Graph, NONE};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Basis {
    Timeline { flushed: bool, in_order: bool },
    HappensBefore,
    ProgramOrder,
    Nothing,
}

impl Basis {
    pub fn of(criterion: Criterion, cyclic: bool) -> Basis {
        match (criterion, cyclic) {
            (Criterion::HappensBefore, _) | (Criterion::Standard, true) => Basis::HappensBefore,
            (Criterion::FlushedInOrder, true) => Basis::ProgramOrder,
            (Criterion::Flushed, true) => Basis::Nothing,
            (_, false) => Basis::Timeline {
                flushed: criterion != Criterion::Standard,
                in_order: criterion == Criterion::FlushedInOrder,
            },
        }
    }

    /// Tells which calls precede `call` in every history. A pending one precedes none.
    #[inline(always)]
    pub fn precedes<'a>(
        self,
        graph: &'a Graph,
        call: &'a LoggedCall,
    ) -> impl Fn(&LoggedCall) -> bool + 'a {
        let in_order = !matches!(self, Basis::Nothing | Basis::Timeline { in_order: false, .. });
        let view = (self == Basis::HappensBefore)
            .then(|| graph.happens_before(graph.thread(call.thread)[call.start as usize - 1]));
        move |other| {
            other.ret != NONE
                && (in_order && other.thread == call.thread && other.invoked < call.invoked
                    || view.is_some_and(|view| other.end < view[other.thread]))
        }
    }

    /// Fills `relations` for `calls`. `stamps` is scratch space.
    pub fn relate(
        self,
        graph: &Graph,
        timeline: &Timeline,
        log: &CallLog,
        calls: &[usize],
        stamps: &mut Vec<u32>,
        relations: &mut Relations,
    ) {
        relations.reset(matches!(self, Basis::Timeline { .. }), calls.len());
        let calls = || calls.iter().map(|&c| &log.calls[c]);
        for call in calls() {
            relations.push_call(call.op, call.ret);
            relations.push_set(calls().map(self.precedes(graph, call)));
            if let Basis::Timeline { flushed, .. } = self {
                timeline.before_end(graph, call, flushed, stamps);
                relations.push_set(calls().map(|other| other.invoked < stamps[other.thread]));
            }
        }
    }
}
